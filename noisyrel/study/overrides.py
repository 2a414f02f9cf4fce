"""Changes to a study from outside its file, as in `--set noise.alpha=0.01`."""

import copy
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import quote
from noisyrel.formats.yaml.document import parse_document
from noisyrel.formats.yaml.source import KeyPath

# Setting one of these replaces the other, as the two say the same thing in different ways.
_ALTERNATIVES = {"alpha": "sigma", "sigma": "alpha", "std": "cov", "cov": "std"}
_ALTERNATIVES |= {"beta": "pf", "pf": "beta"}
_ALTERNATIVES |= {"mean": "fractile", "fractile": "mean"}


def parse_override(assignment: str) -> tuple[str, Any]:
    """`a.b=1` as ("a.b", 1). A value may be a YAML list or section; `null` removes the key."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not text or not all(key.split(".")):
        raise InvalidInputError(
            f"{quote(assignment)} is not KEY=VALUE. Write, for example, noise.alpha=0.01, "
            "or noise=null to remove a key."
        )
    if text[0] in "[{'\"" and not text.startswith("{{"):
        return key, parse_document(text, Path(f"the value of {key}"))[0]
    try:
        return key, json.loads(text, parse_constant=str)
    except ValueError:
        return key, text


def apply_overrides(tree: dict[str, Any], overrides: Mapping[str, Any]) -> frozenset[KeyPath]:
    """Change `tree` in place, and return the keys whose values no longer come from the file."""
    changed: set[KeyPath] = set()
    for dotted_key, value in overrides.items():
        *parents, last = keys = tuple(dotted_key.split("."))
        section = tree
        for depth, parent in enumerate(parents, 1):
            if section.get(parent) is None:
                section[parent] = {}
                changed.add(keys[:depth])
            section = section[parent]
            if keys[:depth] == ("copula",) and isinstance(section, list):
                # Its blocks are set by their places, as in copula.0.kendall.
                section = {str(place): block for place, block in enumerate(section)}
                changed.add(("copula",))
                if keys[depth] not in section or len(keys) < 3:
                    raise InvalidInputError(
                        f"cannot set {quote(dotted_key)}: copula is a list of {len(section)} "
                        "blocks. Name a key of one, from 0, as in copula.0.kendall."
                    )
            if not isinstance(section, dict):
                raise InvalidInputError(
                    f"cannot set {quote(dotted_key)}: {'.'.join(keys[:depth])} has no keys of "
                    "its own. Set it as a whole."
                )
        changed.add(keys)
        if value is None and last in section:
            del section[last]
            continue
        earlier, section[last] = section.get(last), copy.deepcopy(value)
        if parents == ["inputs"] and isinstance(earlier, dict) and isinstance(value, dict):
            # Another distribution is meant in the input's own unit, unless it states one.
            section[last] = {key: earlier[key] for key in earlier if key == "unit"} | section[last]
        is_of_input = len(parents) == 2 and parents[0] == "inputs"
        has_alternatives = is_of_input or parents in (["noise"], ["target"])
        other = _ALTERNATIVES.get(last)
        if has_alternatives and other and (*parents, other) not in changed:
            section.pop(other, None)
    return frozenset(changed)
