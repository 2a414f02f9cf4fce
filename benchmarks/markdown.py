"""Tables in the form that the docs hold them."""

from collections.abc import Sequence


def table(header: Sequence[str], rows: Sequence[Sequence[str]], aligned: bool = False) -> str:
    """`aligned` pads the cells, for a terminal."""
    lines = [header, ["---"] * len(header), *rows]
    if aligned:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines = [list(map(str.ljust, line, widths)) for line in lines]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
