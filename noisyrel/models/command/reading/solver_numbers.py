"""Read a number from a solver's output: all of it and rightly, or not at all."""

import codecs
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from noisyrel.formats.text import quote

# Fortran writes D or Q for E, may drop the zero before the point, and leaves the letter out before
# an exponent of three digits.
_NUMBER = re.compile(
    r"""(?P<mantissa>[-+]?(?:\d+\.?\d*|(?<!\.)\.\d+))
        (?:[EDQ](?P<exponent>[-+]?\d+)|(?P<bare_exponent>[-+]\d{3})(?![\d.]))?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
# Asterisks are a Fortran field that overflowed; 1.#INF and its kin come from old Windows runtimes.
NOT_FINITE = r"(?i:\*{2,}|[-+]?(?:nan[qs]?(?:\(\w*\))?|inf(?:inity)?|1\.\#\w+)(?!\w))"
_NUMBER_CHARACTERS = "0123456789+-.EeDdQq"
_LONGEST_NUMBER = 400  # %f of the largest float, with room to spare.
TRUTH_VALUES = {"true": 1.0, "false": 0.0, ".true.": 1.0, ".false.": 0.0}
_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\(B)")

Parser = Callable[[str], float]


class OutputError(Exception):
    """No usable number. `status` is the kind of failure that the evaluation is recorded with."""

    def __init__(self, message: str, status: str = "no_output") -> None:
        super().__init__(message)
        self.status = status


class Numbers(list[float]):
    """`source` says where in the file the number at an index stands."""

    def __init__(self, values: Iterable[float], source: Callable[[int], str]) -> None:
        super().__init__(values)
        self.source = source


def describe_line(number: int, text: str) -> str:
    return f"line {number}, {quote(' '.join(text[:1000].split()), 70)}"


def describe_line_at(text: str, offset: int) -> str:
    """The line that holds this character; of a long one, the part around it."""
    start = max(text.rfind("\n", 0, offset) + 1, offset - 50)
    rest = text[start : offset + 200].partition("\n")[0]
    is_part = start > 0 and text[start - 1] != "\n"
    return describe_line(text.count("\n", 0, offset) + 1, "..." * is_part + rest)


def without_escapes(text: str) -> str:
    """Without the codes with which a program colours a terminal."""
    return _ESCAPE.sub("", text)


def read_text(path: Path, last_bytes: int | None = None) -> str:
    """A solver's file, or its end, with plain line ends and minus signs."""
    with path.open("rb") as file:
        mark = file.read(2)
        size = file.seek(0, 2)
        start = 0 if last_bytes is None else max(0, size - last_bytes) // 2 * 2
        file.seek(start)
        content = file.read()
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(mark)
    text = content.decode(encoding or "utf-8", errors="replace").removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("−", "-")


def parse_number(text: str) -> float:
    """The finite number that is the whole of `text`, blanks aside."""
    text = text.strip()
    if number := _NUMBER.fullmatch(text):
        value = _value(number)
        # 12-100 is a range or a date: Fortran's mantissa always has a point.
        if "." in number["mantissa"] or not number["bare_exponent"]:
            if math.isfinite(value):
                return value
            raise OutputError(f"{_show(text)} is too large for a float", "nan")
    if re.fullmatch(NOT_FINITE, text):
        raise OutputError(f"{_show(text)} is not a finite number", "nan")
    if text.lower() in TRUTH_VALUES:
        raise OutputError(
            f"{_show(text)} is not a number. If true means that the design held, add `binary`"
        )
    raise OutputError(f"{_show(text)} is not a number")


def parse_binary(text: str) -> float:
    """A `binary` output, which may also be true or false, or Fortran's T or F."""
    word = {"t": "true", "f": "false"}.get(text.strip().lower(), text.strip().lower())
    return TRUTH_VALUES[word] if word in TRUTH_VALUES else parse_number(text)


def parse_element(text: str) -> float:
    """Of an array. What is not finite is read as a gap, so that the other elements are kept."""
    try:
        return parse_number(text)
    except OutputError as error:
        if error.status != "nan":
            raise
        return math.nan


def last_line_number(text: str, parse: Parser = parse_number) -> float:
    """The number that is the last line with anything on it."""
    if not (text := without_escapes(text)).strip():
        raise OutputError("it is empty")
    return parse(text.rstrip().rpartition("\n")[2])


def matched_numbers(
    text: str, pattern: str, needed: slice, may_be_cut: bool, parse: Parser = parse_number
) -> Numbers:
    """The first group of the `needed` matches. With `may_be_cut`, their lines must be finished."""
    # Only a pattern that needs the colour codes is shown them.
    if "\x1b" in text and re.search(pattern, plain := without_escapes(text), re.MULTILINE):
        text = plain
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    taken = matches[needed]
    if not taken or any(match[1] is None for match in taken):
        raise OutputError(f"nothing matches the pattern '{pattern}'")
    values = [parse(match[1]) for match in taken]
    for match, value in zip(taken, values, strict=True):
        if re.search(r"\d", match[1]):
            _require_whole(text, match, value)

    # A pattern that admits digits only passes over a step that diverged, or was cut off, and
    # would return another step in its place.
    if label := text[taken[-1].start() : taken[-1].start(1)].split():
        broken = r"\s*".join(map(re.escape, label)) + rf"\s*({NOT_FINITE}|[-+.]*\Z)"
        start = taken[0].end() if needed.start == -1 else 0
        # A label such as a step's number can also be the last digits of the last value.
        last_value = range(*matches[-1].span(1))
        read = {match.start(1) for match in taken}
        steps = (s for s in re.compile(broken).finditer(text, start) if s.start(1) not in read)
        step = next((each for each in steps if each.start() not in last_value), None)
        if step and (needed.stop is None or step.start() < taken[-1].start()):
            parse_number(step[1])

    # A file of one line is often written without a line end; in a longer one, it is a sign.
    if may_be_cut and "\n" in text and taken[-1].end(1) == len(text):
        raise OutputError(
            f"the file stops at {_show(taken[-1][1])} with no line end, so the number may be "
            "cut short"
        )
    return Numbers(values, lambda index: describe_line_at(text, taken[index].start(1)))


def _require_whole(text: str, match: re.Match[str], value: float) -> None:
    """Refuse a group that took a part of a number, as `([\\d.]+)` does from -1.5D-03."""
    start = match.start(1) + len(match[1]) - len(match[1].lstrip())
    end = start + len(match[1].strip())
    before, after = text[max(0, start - _LONGEST_NUMBER) : start], text[end : end + _LONGEST_NUMBER]
    low = start - len(before) + len(before.rstrip(_NUMBER_CHARACTERS))
    high = end + len(after) - len(after.lstrip(_NUMBER_CHARACTERS))
    # Fixed-width fields can touch, so the stretch may hold several numbers.
    touched = [n for n in _NUMBER.finditer(text, low, high) if n.start() < end and n.end() > start]
    is_whole = len(touched) == 1 and _value(touched[0]) == value
    # A cut exponent, the 1 of 1.#INF, or a decimal comma that the pattern did not ask for.
    tail = re.match(r"[EeDdQq][-+]?(?!\w)|[-+]\Z|\.?#\w+", after)
    if match.end() == end and "." not in match[1]:
        tail = tail or re.match(r",\d+(?![\d.,])", after)
    if tail or not is_whole:
        whole = text[low : max(high, end + tail.end() if tail else end)]
        raise OutputError(
            f"the pattern's group holds {_show(match[1])}, which is only a part of {_show(whole)}; "
            r"(\S+) takes a whole number"
        )


def _value(number: re.Match[str]) -> float:
    return float(f"{number['mantissa']}e{number['exponent'] or number['bare_exponent'] or 0}")


def _show(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "...")
