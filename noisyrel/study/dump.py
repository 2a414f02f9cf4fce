"""Write a study back as YAML, with its defaults filled in."""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from noisyrel.study.inputs.input_files import names_files
from noisyrel.study.limit_state import KEYS_OF_KIND
from noisyrel.study.schema import Study

_NEEDS_NO_QUOTES = re.compile(r"\w[\w./+*() -]*")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    # Double quotes escape whatever our forgiving reader would otherwise tidy up.
    style = None if _NEEDS_NO_QUOTES.fullmatch(text) else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _represent_text)


def dump_study(study: Study, saved_in: Path | None = None) -> str:
    """YAML that loads as the same study from any folder, or from the folder `saved_in`."""
    tree = study.model_dump(mode="json", exclude_none=True)
    if not study.asynchronous:  # so that the text of a stored run stays as it is
        del tree["asynchronous"]
    kind = study.limit_state.kind
    tree["limit_state"] = {
        key: value
        for key, value in tree["limit_state"].items()
        if key in KEYS_OF_KIND[kind] and (value not in ([], {}) or key == "reads")
    }
    if study.limit_state.outputs and kind in ("python", "external"):
        tree["limit_state"]["outputs"] = list(study.limit_state.outputs)
    if study.noise is not None and study.noise.sigma is None and study.noise.alpha is None:
        del tree["noise"]["add"]
    if study.data is not None and study.data.is_relative_to(study.folder):
        tree["data"] = str(study.data.relative_to(study.folder))
    if saved_in is not None:
        tree["folder"] = os.path.relpath(study.folder, saved_in.resolve())
    has_files = study.data is not None or names_files(study.inputs, study.copula)
    if tree["folder"] == "." or (kind in ("expression", "external") and not has_files):
        del tree["folder"]
    return yaml.dump(
        tree,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=1_000_000,
    )
