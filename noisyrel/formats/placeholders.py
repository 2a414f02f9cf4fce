"""The {{name}} and {{name:format}} marks in a command and in its templates."""

import re
from collections.abc import Collection

from noisyrel.formats.text import did_you_mean, listing, quote

PLACEHOLDER = re.compile(r"\{\{[ \t]*(?P<name>[^\s{}:]+)[ \t]*(?::(?P<format>[^{}\n]*?) ?)?\}\}")
# Nested braces with a comma or a colon in them, as in C, Lua or JSON, are the solver's own.
_LOOKALIKE = re.compile(r"\{\{[^{}\n,:]*\}\}")


def check_placeholders(
    text: str, inputs: Collection[str], reads: Collection[str] | None = None
) -> None:
    """Raise ValueError, with the remedy, for the first mark that could not be filled in."""
    samples = dict.fromkeys(inputs, 1.0) | {"seed": 1, "study_dir": "."}

    def fault(mark: re.Match[str], message: str) -> ValueError:
        line = text.count("\n", 0, mark.start()) + 1
        place = f"line {line}: " if "\n" in text.strip() else ""
        return ValueError(f"{place}{quote(mark[0])} {message}")

    for mark in PLACEHOLDER.finditer(text):
        name = mark["name"]
        if name not in samples:
            advice = did_you_mean(name, samples) or (
                f" The names are {listing(samples)}. For two literal braces, write `{{ {{`."
            )
            raise fault(mark, f"names no input.{advice}")
        if reads is not None and name in inputs and name not in reads:
            raise fault(mark, f"is an input that `reads` does not list. Add {name} there.")
        if not _can_format(samples[name], mark["format"] or ""):
            raise fault(mark, "has an invalid format. Write one such as .6e or 12.4f.")
    for mark in _LOOKALIKE.finditer(text):
        if not PLACEHOLDER.fullmatch(mark[0]):
            raise fault(mark, "must hold one name and no arithmetic, as in {{x1}} or {{x1:.6e}}.")


def _can_format(sample: object, form: str) -> bool:
    # A width of thousands is a slip, and would take that much memory.
    if re.search(r"\d{4}", form):
        return False
    try:
        format(sample, form)
    except ValueError:
        return False
    return True
