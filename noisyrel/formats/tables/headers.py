"""Find a table's header among titles and notes, and match its cells to the wanted names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.array_columns import ELEMENT, indices_in_order, numbered_columns
from noisyrel.formats.tables.cells import Cell, Row
from noisyrel.formats.tables.sheets import Sheet
from noisyrel.formats.tables.units import is_unit
from noisyrel.formats.text import canonical, did_you_mean, listing, quote

_ROWS_SEARCHED = 100
_DECORATION = str.maketrans("", "", "\u200b\ufeff\"'“”‘’#*")
_WITH_UNIT = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    cells: list[Cell]
    # The index of each wanted column that is there.
    positions: dict[str, int]
    # By index, from a row of units under the names.
    units: Sequence[str] = ()
    # The indices of all the columns of each wanted array. Its position is that of the first.
    arrays: dict[str, list[int]] = field(default_factory=dict)

    def unit(self, name: str) -> str | None:
        """What stands in brackets after the name, as in `load [kN]`, or else in the row below."""
        index = self.positions[name]
        below = self.units[index] if index < len(self.units) else None
        label = _clean(self.cells[index])
        if name in self.arrays and (element := ELEMENT.fullmatch(label)):
            label = f"{element[1]} {element[3] or ''}"
        match = _WITH_UNIT.fullmatch(label)
        if match is None:
            return below or None
        # A name may have brackets of its own, as V(in) and S(11) do.
        is_set_off = match[1].endswith(" ") or match[0].endswith("]")
        if _WITH_UNIT.fullmatch(name) and not (is_set_off and is_unit(match[2].strip())):
            return below or None
        return match[2].strip()


def find_header(
    sheets: Sequence[Sheet],
    columns: Sequence[str],
    optional: Sequence[str],
    arrays: Sequence[str] = (),
) -> Header:
    """The first row that names all of `columns`, in whichever sheet or layout has one.

    Those of the wanted columns that are among `arrays` may be a series of numbered ones.
    """
    wanted = list(dict.fromkeys([*columns, *optional]))
    # A row may hold thousands of numbers, of which most can be passed over at once.
    no_names = tuple({*"-0123456789"} - {name[:1] for name in columns})
    found: list[tuple[Sheet, Row]] = []
    nearest: tuple[tuple[int, int], Sheet, Row] | None = None
    faults = []
    for sheet in sheets:
        try:
            for row in islice((row for row in sheet.rows() if any(row[1])), _ROWS_SEARCHED):
                texts = (cell for cell in map(str, row[1]) if not cell.startswith(no_names))
                labels = {_loose(_without_unit(_clean(text))) for text in texts}
                hits = sum(_loose(canonical(name)) in labels for name in columns)
                score = (hits, len(row[1]) if sheet.delimiter != " " else 0)
                if nearest is None or score > nearest[0]:
                    nearest = (score, sheet, row)
                if hits == len(columns):
                    found.append((sheet, row))
                    break
        except InvalidInputError as fault:
            faults.append(fault)
        # A lone column has no separator, so a comma in it belongs to a number.
        if found and sheet.delimiter in (",", ";") and len(found[0][1][1]) == 1:
            found.clear()
        if found and sheet.delimiter:
            break
    if len(found) > 1:
        raise InvalidInputError(
            f"{found[0][0].place} and {found[1][0].place} both hold such a table. "
            "Keep one, or save the right one as CSV."
        )
    if not found and faults and (nearest is None or not nearest[0][0]):
        raise faults[0]
    if nearest is None:
        place = sheets[0].place if sheets else "the workbook"
        raise InvalidInputError(f"{place}: the table is empty. It needs {listing(columns)}.")
    sheet, (line, cells) = found[0] if found else nearest[1:]
    if sheet.delimiter == " " and cells[0] == "#":
        cells = cells[1:]
    place = f"{sheet.place}, line {line}"
    series = _match_arrays(cells, arrays, place) if arrays else {}
    taken = {index for indices in series.values() for index in indices}
    others = ["" if index in taken else cell for index, cell in enumerate(cells)]
    positions = match_columns(others, [name for name in wanted if name not in series], place)
    positions |= {name: indices[0] for name, indices in series.items()}
    if missing := [name for name in columns if name not in positions]:
        spare = [_clean(c) for index, c in enumerate(others) if index not in positions.values()]
        raise InvalidInputError(
            f"{place}: no column named {listing(missing)}.{did_you_mean(missing[0], spare)} "
            f"The header must name {listing(columns)}, and this row has "
            f"{listing(quote(cell, 20) for cell in cells)}."
        )
    return Header(sheet, line, cells, positions, arrays=series)


def _match_arrays(cells: list[Cell], wanted: Sequence[str], place: str) -> dict[str, list[int]]:
    numbered = numbered_columns([_clean(cell) for cell in cells])
    labels = list(numbered)
    matched = match_columns(list(labels), list(dict.fromkeys(wanted)), place)
    return {n: indices_in_order(n, numbered[labels[index]], place) for n, index in matched.items()}


def match_columns(cells: list[Cell], wanted: list[str], place: str) -> dict[str, int]:
    """Exact names are matched first, so that `p` and `P` can both be inputs."""
    positions: dict[str, int] = {}
    for simplify in (str, _without_unit, lambda label: _loose(_without_unit(label))):
        labels: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if cell != "" and index not in positions.values():
                labels.setdefault(simplify(_clean(cell)), []).append(index)
        names: dict[str, list[str]] = {}
        for name in wanted:
            if name not in positions:
                names.setdefault(simplify(canonical(name)), []).append(name)
        for label, (name, *candidates) in names.items():
            indices = labels.get(label, [])
            if indices and candidates:
                raise InvalidInputError(
                    f"{place}: the column {quote(cells[indices[0]])} could be {name} or "
                    f"{candidates[0]}. Write each name exactly as the study does."
                )
            if len(indices) > 1:
                raise InvalidInputError(
                    f"{place}: columns {indices[0] + 1} and {indices[1] + 1} could both be "
                    f"{name}. Rename or remove one of them."
                )
            if indices:
                positions[name] = indices[0]
    return positions


def is_named(label: str, name: str, loosely: bool) -> bool:
    """Whether the label is this name, with or without a unit. V(in) is never V(out)."""
    label, name = _clean(label), _clean(name)
    if not loosely:
        return name in (label, _without_unit(label))
    spellings = (_loose(re.sub(r"[()\[\]]", "", x)) for x in (name, label, _without_unit(label)))
    return next(spellings) in spellings


def _clean(cell: Cell) -> str:
    return canonical(str(cell)[:300]).translate(_DECORATION).strip()


def _without_unit(label: str) -> str:
    match = _WITH_UNIT.fullmatch(label)
    return match[1].strip() if match else label


def _loose(label: str) -> str:
    return re.sub(r"[\s_-]", "", label.casefold())
