"""The lists that --seeds, --sweep and --at take."""

import re
from collections.abc import Container
from math import prod

from noisyrel.errors import InvalidInputError
from noisyrel.formats.typed_numbers import read_number

MAX_SEEDS = 10_000
MAX_SETTINGS = 1_000

_RANGE = re.compile(r"\s*([0-9]{1,18})\s*(?:[-–]\s*([0-9]{1,18})\s*)?")


def parse_seeds(text: str) -> list[int]:
    """`1-3,7` as [1, 2, 3, 7]. A seed that is named twice counts once."""
    seeds: list[int] = []
    for part in text.split(","):
        match = _RANGE.fullmatch(part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InvalidInputError(
                f"--seeds {text}: write whole numbers and rising ranges, as in 1-50 or 1,4,7-9."
            )
        if len(seeds) + len(span) > MAX_SEEDS:
            raise InvalidInputError(f"--seeds {text}: more than the limit of {MAX_SEEDS:,} seeds.")
        seeds += span
    return list(dict.fromkeys(seeds))


def parse_sweeps(texts: list[str], fixed: Container[str] = ()) -> dict[str, list[str]]:
    """`K=1,3` as {"K": ["1", "3"]}. The keys in `fixed` were given to --set already."""
    sweeps: dict[str, list[str]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = _split(listed)
        if not key or not all(values):
            raise InvalidInputError(f"--sweep {text}: write a key and its values, as in K=1,3,10.")
        if key == "seed":
            raise InvalidInputError(f"--sweep {text}: use --seeds {listed} instead.")
        if key in sweeps or key in fixed:
            raise InvalidInputError(f"--sweep {text}: {key} is given twice. Keep one of them.")
        sweeps[key] = list(dict.fromkeys(values))
    if prod(map(len, sweeps.values())) > MAX_SETTINGS:
        raise InvalidInputError(f"--sweep: more than the limit of {MAX_SETTINGS:,} combinations.")
    return sweeps


def parse_values(text: str) -> list[float]:
    """`0.2,0.4` as [0.2, 0.4]."""
    values = [read_number(part.strip(), ".") for part in text.split(",")]
    if len(values) > MAX_SETTINGS:
        raise InvalidInputError(f"--at: more than the limit of {MAX_SETTINGS:,} values.")
    if None in values:
        raise InvalidInputError(f"--at {text}: write numbers between commas, as in 0.2,0.4.")
    return [value for value in values if value is not None]


def _split(text: str) -> list[str]:
    """Split at the commas outside brackets, so that a value may be a list or a section."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
