import pytest

from noisyrel.models.command.reading.outputs import OutputReader
from noisyrel.study.output_spec import OutputSpec


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The output's value, or its fault. `read.source` is where the last value stood."""
    path = tmp_path_factory.mktemp("attempt") / "out"

    def read(content, binary=False, **spec):
        path.unlink(missing_ok=True)
        reader = OutputReader({"y": OutputSpec(file="out", **spec)}, path.parent, ["y"] * binary)
        content(path) if callable(content) else path.write_bytes(content.encode())
        outputs, faults = reader.read()
        read.source = reader.sources.get("y")
        return outputs["y"] if outputs else f"{faults['y'].status}: {faults['y'].detail}"

    return read
