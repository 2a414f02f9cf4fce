"""An array in a table: the columns `stress[1]`, `stress[2]` and so on, taken as one."""

import re
from collections.abc import Sequence
from typing import Self

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.cells import NO_VALUE, Cell

ELEMENT = re.compile(r"([^(\[]*?)\s*\[\s*(\d{1,9})\s*\]\s*([(\[].*[)\]])?", re.ASCII)


class Elements(str):
    """One row's `cells` of an array. As a text it is the first that has a value, if any does."""

    cells: list[Cell]

    def __new__(cls, cells: list[Cell]) -> Self:
        filled = (text for text in map(str, cells) if text)
        first = next(filled, "")
        valued = (text for text in filled if text.lower() not in NO_VALUE)
        row = super().__new__(cls, next(valued, first) if first.lower() in NO_VALUE else first)
        row.cells = cells
        return row


def numbered_columns(labels: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """By name, the number and the index of each of its columns, in the order of the numbers.

    A lone `strain [1]` is one number with the unit 1.
    """
    found: dict[str, list[tuple[int, int]]] = {}
    for index, label in enumerate(labels):
        if match := ELEMENT.fullmatch(label):
            found.setdefault(match[1], []).append((int(match[2]), index))
    return {name: sorted(columns) for name, columns in found.items() if len(columns) > 1}


def indices_in_order(name: str, columns: list[tuple[int, int]], place: str) -> list[int]:
    for expected, (number, _) in enumerate(columns, 1):
        if number != expected:
            fault = f"there is no column {name}[{expected}]"
            if number < expected:
                fault = f"there is a {'second ' * (number > 0)}column {name}[{number}]"
            raise InvalidInputError(
                f"{place}: {fault}. Number an array's columns {name}[1], {name}[2] and so on. "
                f"Its coordinate, if it has one, goes into {name}.along[1] and so on."
            )
    return [index for _, index in columns]
