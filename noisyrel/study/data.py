"""Earlier evaluations, from the table that a study names as `data`."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.limits import MAX_POINTS
from noisyrel.formats.tables.table import Table
from noisyrel.output_columns import as_numbers
from noisyrel.study.result_columns import ResultColumns
from noisyrel.study.schema import Study

FEWEST_KINDS_IN_A_COPY = 8


class Data(tuple[Array, Array]):
    """Unpacks as the inputs x (n, all inputs) and g (n,), which is NaN for the runs that failed.

    `outputs` has a column (n,) for each output, with NaN where a run lacks it; it is empty for a
    table of g alone. The column of an array holds a `Curve` for each run.
    `copies` counts the rows that were left out as equal to an earlier one.
    `statuses` says by row how the runs without a g ended.
    """

    outputs: dict[str, Array]
    copies: int
    statuses: dict[int, str]

    def __new__(
        cls,
        x: Array,
        g: Array,
        outputs: dict[str, Array] | None = None,
        copies: int = 0,
        statuses: dict[int, str] | None = None,
    ) -> Self:
        data = super().__new__(cls, (x, g))
        data.outputs, data.copies = outputs or {}, copies
        data.statuses = statuses or {}
        return data

    def __getnewargs__(self) -> tuple[Array, Array]:
        return self[0], self[1]


def read_rows(study: Study, central: Mapping[str, float], as_format_1: bool = False) -> Data | None:
    """The study's `data`. Rows that are equal in every digit count once.

    An unread input without a column has its value from `central`, or else NaN.
    """
    if study.data is None:
        return None
    columns = ResultColumns(study, g_only=as_format_1)
    needed = study.learned_names(folded=not study.learns_outputs)
    table = columns.read_table(study.data, needed, [n for n in study.inputs if n not in needed])
    if len(table) > MAX_POINTS:
        raise study.invalid(
            "data",
            f"{len(table):,} rows are more than the limit of {MAX_POINTS:,} points. Keep fewer.",
        )
    used = columns.inputs_behind(table)
    for name in (name for name in study.free_names if name in used and not table.has(name)):
        raise study.invalid(
            "data",
            f"{study.data} gives g without the outputs, so it needs a column {name}, which the "
            "criteria use. Add that, or the outputs.",
        )
    inputs = {n: _input_column(table, study, n, n in used, central) for n in study.inputs}
    g, statuses, outputs = columns.read(table, inputs)
    varying = (*study.free_names, *study.precision_names)
    stated = [inputs[name] for name in varying if table.has(name)]
    values = np.column_stack([*stated, *map(as_numbers, outputs.values() or [g])])
    is_number = [True] * len(stated) + [each.dtype != object for each in outputs.values() or [g]]
    sums, last = np.nansum(values[:-1, is_number], axis=0), values[-1:, is_number]
    if len(g) > 4 and sums.all() and np.allclose(last, sums, rtol=1e-6, atol=0):
        column = columns.of(table)[0]
        raise table.invalid(len(g) - 1, column, "this row is the sum of the others. Remove it.")
    binary_outputs = study.parse_criteria().binary_outputs
    repeatable = np.array(
        [binary_outputs.has_binary or binary_outputs.counts(each) for each in statuses], bool
    )
    if set(outputs) - set(binary_outputs.binary) and binary_outputs.binary:
        repeatable &= np.isnan(g)  # A row that also holds values does not repeat by chance.
    rows = np.column_stack([values, g])
    kept = np.arange(len(g)) if as_format_1 else _without_copies(rows, repeatable)
    x = np.column_stack(list(inputs.values()))
    outputs = {name: column[kept] for name, column in outputs.items()}
    ends = {row: statuses[old] for row, old in enumerate(kept.tolist()) if np.isnan(g[old])}
    return Data(x[kept], g[kept], outputs, len(g) - len(kept), ends)


def copies_note(count: int) -> str:
    return (
        f"Rows that are equal in every digit count once, so {count:,} "
        f"{'copy was' if count == 1 else 'copies were'} left out. Real repeats need more digits."
    )


def _without_copies(rows: Array, repeatable: Array) -> Array:
    """A copied row would pass for proof that the model has no noise.

    Tests at the same inputs may well end the same way, so `repeatable` rows are copies only
    as far as the whole table is one.
    """
    _, kind, counts = np.unique(
        np.nan_to_num(rows, nan=np.inf), axis=0, return_inverse=True, return_counts=True
    )
    # With few kinds of row, their counts share a factor by chance.
    pasted = np.gcd.reduce(counts) if len(counts) >= FEWEST_KINDS_IN_A_COPY else 1
    seen, kept = np.zeros(len(counts), int), []
    for row, each in enumerate(kind.ravel().tolist()):
        seen[each] += 1
        if seen[each] <= (counts[each] // pasted if repeatable[row] else 1):
            kept.append(row)
    return np.array(kept, int)


def _input_column(
    table: Table, study: Study, name: str, is_used: bool, central: Mapping[str, float]
) -> Array:
    spec = study.inputs[name]
    table.check_unit(name, spec.unit)
    if spec.value is None or spec.precision or name not in study.fixed_names:
        may_lack = bool(spec.precision) or not is_used
        values = table.numbers(name, may_lack) if table.has(name) else np.full(len(table), np.nan)
        default = spec.parameters["value"] if spec.precision else central.get(name, np.nan)
        return np.where(np.isnan(values), default, values)
    if table.has(name) and is_used:
        values = table.numbers(name)
        for row in np.flatnonzero(~np.isclose(values, spec.value, rtol=1e-5, atol=0)):
            raise table.invalid(
                int(row),
                name,
                f"{values[row]:g}, but the study holds {name} constant at {spec.value:g}. "
                "Remove the runs made at other values, or give the input a distribution.",
            )
    return np.full(len(table), spec.value)
