"""Where each key of a study came from, so that every message can point at it."""

from dataclasses import dataclass, field
from pathlib import Path

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import printable

# The way from the top of a study to one value: ("inputs", "R", "truncate", 0).
KeyPath = tuple[str | int, ...]


class KeyFault(ValueError):
    """Raised by a validator; `keys` lead from the validated section to the value at fault."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


@dataclass(frozen=True)
class Source:
    """A study's file and lines. Two studies that differ only in these are equal."""

    path: Path = field(default=Path("study.yaml"), compare=False)
    lines: dict[KeyPath, int] = field(default_factory=dict, compare=False)
    overridden: frozenset[KeyPath] = field(default=frozenset(), compare=False)

    def invalid(self, keys: str | KeyPath, message: str) -> InvalidInputError:
        """The error for the value at `keys`. A missing key is placed at its section's line."""
        keys = tuple(keys.split(".")) if isinstance(keys, str) else keys
        enclosing = [keys[:length] for length in range(len(keys), -1, -1)]
        if any(section in self.overridden for section in enclosing):
            place = f"{self.path}, as set on the command line"
        else:
            line = next((self.lines[section] for section in enclosing if section in self.lines), 0)
            place = f"{self.path}, line {line}" if line else str(self.path)
        return InvalidInputError(": ".join(filter(None, (place, dotted(keys), message))))


def dotted(keys: KeyPath) -> str:
    """`inputs.R.truncate[0]`."""
    parts = (f"[{key}]" if isinstance(key, int) else f".{printable(key[:60])}" for key in keys)
    return "".join(parts).removeprefix(".")
