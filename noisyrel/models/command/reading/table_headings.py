"""Which of the lines above a table's rows give a label to each column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from noisyrel.formats.tables.units import units_in
from noisyrel.models.command.reading.table_lines import Line, kind_of, words_of

_LINES_SEARCHED = 30
# Words with single blanks between them.
_PHRASE = re.compile(r"\S+(?: \S+)*")


@dataclass(frozen=True)
class Labels:
    """One line of a heading, with a label for each column; "" where it has none."""

    texts: tuple[str, ...]
    line: Line = field(compare=False)

    @property
    def units(self) -> list[str]:
        """Empty unless this is a line of units."""
        return units if any(units := units_in(self.texts)) else []

    @property
    def is_whole(self) -> bool:
        """Whether it could be a heading by itself, unlike `@Loc 1` under a single name."""
        return sum(map(bool, self.texts)) >= min(2, len(self.texts))

    @property
    def has_number(self) -> bool:
        return any(kind_of(text) == "n" for text in self.texts)

    def shares_label(self, other: "Labels") -> bool:
        return any(a and a == b for a, b in zip(self.texts, other.texts, strict=False))


def heading_of(above: Sequence[Line], row: Line) -> list[Labels]:
    """The lines of the heading, from the top. Notes may stand between them and the first `row`."""
    heading: list[Labels] = []
    for line in reversed(above[-_LINES_SEARCHED:]):
        names = [labels for labels in heading if labels.is_whole and not labels.units]
        if not line.cells and names:
            break
        if not line.is_layout and (texts := _labels(line, row)):
            labels = Labels(tuple(texts), line)
            # The same name again is from a repeated heading, or from that of an empty table.
            if any(map(labels.shares_label, names)):
                break
            heading.insert(0, labels)
    return heading if any(labels.is_whole for labels in heading) else []


def full_names(heading: list[Labels]) -> tuple[str, ...]:
    """Each column's labels, joined from the top, without the lines of units."""
    lines = [labels.texts for labels in heading if not labels.units or labels is heading[0]]
    return tuple(" ".join(filter(None, texts)) for texts in zip(*lines, strict=False))


def _labels(line: Line, row: Line) -> list[str] | None:
    for texts in _splits(line):
        if len(texts) == len(row.cells):
            return texts
        if row.fields and len(texts) == len(row.fields):
            return [label for each in map(_of_components, texts, row.fields) for label in each]
    if line.is_note:
        return None
    if not row.is_delimited:
        return _aligned(line, row)
    # Either line may end with spare delimiters, and a row may leave its last cells out.
    texts, filled = next(_splits(line)), len(row.shape.rstrip("e"))
    return texts if len(texts) >= max(filled, 2) and not row.fields else None


def _of_components(label: str, size: int) -> list[str]:
    """Over a vector, `(Fx Fy Fz)` names each component, and `U` all of them."""
    names = label.strip("()").split() if label.startswith("(") else []
    return names if len(names) == size > 1 else [label] * size


def _splits(line: Line) -> Iterator[list[str]]:
    """The ways to split a heading, the surest first."""
    text = line.uncommented
    if line.is_delimited:
        first, *others = map(str, line.cells)
        yield [first.lstrip("#%!/ ") if line.is_comment else first, *others]
        if line.sheet.delimiter != "\t":
            return
    if quoted := re.findall(r'"([^"]*)"', text):
        yield quoted
    if line.is_note:
        return
    yield _PHRASE.findall(text)
    yield words_of(text)
    yield re.findall(r"(?:@\w+ \d+|\S+)(?: [(\[][^)\]]*[)\]])?", text)  # M [kN m]
    yield re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", text)  # Tip sag (mm)
    yield [part.strip() for part in text.split(",")]


def _aligned(line: Line, row: Line) -> list[str] | None:
    """In columns of fixed width, each label is over its column, and some columns may have none."""
    spans = [word.span() for word in re.finditer(r"\S+", row.text)]
    if "\t" in line.text + row.text or "  " not in row.text or len(spans) != len(row.cells):
        return None

    def below(words: re.Match[str]) -> list[int]:
        return [i for i, (a, b) in enumerate(spans) if a < words.end() and words.start() < b]

    text, texts = line.uncommented, [""] * len(spans)
    phrases = list(_PHRASE.finditer(text))
    for phrase in phrases:
        parts = [phrase]
        if len(below(phrase)) > 1 and len(phrases) > 1:
            parts = list(re.compile(r"\S+").finditer(text, *phrase.span()))
        if phrase.start() >= spans[-1][1] or any(texts[column] for column in below(phrase)):
            return None
        for part in parts:
            if len(columns := below(part)) > 1:
                return None
            for column in columns:
                texts[column] = f"{texts[column]} {part[0]}".strip()
    # Labels that stop short of the last column may all be one column off.
    return texts if texts[-1] or len(phrases) == 1 == sum(map(bool, texts)) else None
