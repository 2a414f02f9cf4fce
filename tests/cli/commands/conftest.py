import json
import sys
from types import SimpleNamespace

import pytest

from noisyrel.cli.app import main


@pytest.fixture
def noisyrel(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def noisyrel(*arguments):
        monkeypatch.setattr(sys, "argv", ["noisyrel", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        out, err = capfd.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=end.value.code, out=out, err=err, json=document)

    return noisyrel
