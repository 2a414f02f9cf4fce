"""The columns of a table that hold results: one for each output, or g alone; and `status`."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Output
from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.cells import NO_VALUE
from noisyrel.formats.tables.table import Table, read_table
from noisyrel.formats.text import listing, quote
from noisyrel.output_columns import column_of, is_given, row_of
from noisyrel.study.binary_outputs import BAD_ARRAY, NOT_YET
from noisyrel.study.schema import Study
from noisyrel.study.table_curves import coordinate_columns, read_output

_SUCCESS = ("", "ok", "success", "done", "completed", "finished", "converged")
# What design.csv says of a run whose outputs gave no g. Under other criteria they may give one.
_OUTPUTS_GAVE_NO_G = ("nan", "no_output", BAD_ARRAY)
_NOT_YET = ("", *NOT_YET)
# What a sheet shows until a test is done, as when g is a formula of cells that are still empty.
_BLANKS = ("", "-", "–", "—", "?", "#n/a", "#div/0!", "#num!", "#value!")


class ResultColumns:
    """Reads the results of `data` and of `tell`. Where there are outputs, g is computed."""

    def __init__(self, study: Study, g_only: bool = False) -> None:
        model = study.limit_state
        self._study, self._criteria = study, study.parse_criteria()
        self._outputs = {} if g_only or not model.output_names else self._criteria.columns
        self._specs = model.output_specs
        # By row, the arrays that `read` has left out for a gap.
        self.unusable: dict[int, dict[str, Output]] = {}
        # Such a study has always been free to have a table of g and only some of its outputs.
        self._may_lack_outputs = model.kind == "command" and not model.criteria

    def read_table(self, path: Path, needed: Sequence[str], optional: Sequence[str]) -> Table:
        """The table with these columns and those of the results, less rows that are not done."""
        table = self._find_table(path, needed, optional)
        waiting = {
            row: source
            for row, mark in enumerate(_marks(table))
            for column in self.of(table)
            if (source := table.waits_for(row, column)) and mark in (*_SUCCESS, *_NOT_YET)
        }
        notes = [
            f"{_rows([line for line, each in table.left_out.items() if each == reason])} left out: "
            f"{reason}."
            for reason in dict.fromkeys(table.left_out.values())
        ]
        if waiting:
            notes.append(
                f"{_rows([table.lines[row] for row in waiting])} left out as not done yet, since "
                f"formulas rest on empty cells ({listing(waiting.values(), 5)}). "
                "Where an empty cell means zero, enter 0."
            )
        if notes:
            _say_once(f"{table.header.sheet.place}: {' '.join(notes)}")
        return table.without(waiting)

    def _find_table(self, path: Path, needed: Sequence[str], optional: Sequence[str]) -> Table:
        optional, arrays = [*optional, "status"], []
        for name, column in self._outputs.items():
            arrays += [name, column, *coordinate_columns(column, self._specs.get(name))]
        read = partial(read_table, arrays=[n for n in arrays if n not in self._study.inputs])
        if self._outputs.get("g") == "output_g" and not self._may_lack_outputs:
            # Only design.csv has the margin in its column g. Elsewhere that column is the output.
            plain = self._outputs | {"g": "g"}
            with suppress(InvalidInputError):
                signs = ["output_g", "iteration"]
                table = read(path, [*needed, *plain.values()], [*optional, *signs])
                if not any(map(table.has, signs)):
                    self._outputs = plain
                    return table
        outputs = list(self._outputs.values())
        g = [] if "g" in outputs else ["g"]
        if not outputs or not g:
            return read(path, [*needed, *outputs, *g], optional)
        try:
            return read(path, [*needed, *outputs], [*optional, *g])
        except InvalidInputError as lacks_output:
            try:
                table = read(path, [*needed, *g], [*optional, *outputs])
            except InvalidInputError:
                raise lacks_output from None
            if any(map(table.has, outputs)) and not self._may_lack_outputs:
                raise
            return table

    def of(self, table: Table) -> list[str]:
        """The columns that this table's results come from."""
        return list(self._outputs.values()) if self.has_outputs(table) else ["g"]

    def inputs_behind(self, table: Table) -> set[str]:
        """The inputs, constants too, at whose values this table's results hold.

        Any other input may have any value, since g is computed from the outputs.
        """
        study = self._study
        gives_g = not self.has_outputs(table) or any(self._gives_g_alone(table))
        used = {*study.read_names, *study.learned_names(gives_g or not study.learns_outputs)}
        return used | self._criteria.needed_names.intersection(study.inputs if gives_g else ())

    def done(self, table: Table) -> list[bool]:
        """Whether each row has a result or says that it has failed, or else is still to be done."""
        columns = [table.texts(column) for column in self.of(table)]
        done = [
            any(cell.lower() not in _BLANKS for cell in row) for row in zip(*columns, strict=True)
        ]
        if table.has("g"):
            # Beside empty outputs, a number is a formula's doing, but `failed` is the user's.
            failed = NO_VALUE.difference(_BLANKS)
            done = [a or g.lower() in failed for a, g in zip(done, table.texts("g"), strict=True)]
        done = [a or mark not in _NOT_YET for a, mark in zip(done, _marks(table), strict=True)]
        if later := [line for line, is_done in zip(table.lines, done, strict=True) if not is_done]:
            note = "%s: %s left for later, with no result yet."
            logging.getLogger("noisyrel").info(note, table.header.sheet.place, _rows(later))
        return done

    def read(
        self, table: Table, inputs: Mapping[str, Array]
    ) -> tuple[Array, list[str], dict[str, Array]]:
        """g (n,), each row's status, and the outputs' columns by name. NaN stands for no value."""
        outputs = {}
        if self.has_outputs(table):
            for name, column in self._outputs.items():
                spec = self._specs.get(name)
                table.check_unit(column, spec.unit if spec else None)
                outputs[name] = column_of(read_output(table, column, spec))
        if any(column.dtype == object for column in outputs.values()):
            self._check_arrays(table, inputs, outputs)
        g = self._g(table, inputs, outputs)
        statuses = []
        for row, mark in enumerate(_marks(table)):
            if np.isnan(g[row]):
                statuses.append(self._unmarked(table, row) if mark in _SUCCESS else mark)
            elif mark in _SUCCESS or (outputs and mark in _OUTPUTS_GAVE_NO_G):
                statuses.append("ok")
            else:
                # "failed" may mean that the specimen broke. Dropping such rows would hide failures.
                raise table.invalid(
                    row,
                    "status",
                    f"the status is {quote(table.texts('status')[row])}, yet g has a value. If the "
                    "value is valid, even one below zero, write `ok`; if the run gave no result, "
                    f"empty its {'outputs' if outputs else 'g'}.",
                )
        return g, statuses, outputs

    def _check_arrays(
        self, table: Table, inputs: Mapping[str, Array], outputs: dict[str, Array]
    ) -> None:
        """Refuse those that do not fit the study, and take those with a gap out of `outputs`."""
        criteria, notes = self._criteria, dict[int, str]()
        for row, mark in enumerate(_marks(table)):
            given = row_of(outputs, row)
            flaws = criteria.flaws(given)
            self.unusable[row] = {name: given.pop(name) for name in flaws}
            for name in flaws:
                outputs[name][row] = np.nan
            faults = list(flaws.values())
            if given.keys() >= {*criteria.needed_outputs} and mark in _SUCCESS:
                x = {name: column[row] for name, column in inputs.items()}
                faults += filter(None, [criteria.fault(x | given)])
            for status, reason in faults:
                if status == BAD_ARRAY:
                    place = f"{table.header.sheet.place}, line {table.lines[row]}"
                    raise InvalidInputError(f"{place}: {reason}.")
                notes.setdefault(table.lines[row], reason)
        if notes:
            line, reason = next(iter(notes.items()))
            _say_once(
                f"{table.header.sheet.place}: {_rows(list(notes))} incomplete. On line {line}, "
                f"{reason}."
            )

    def _unmarked(self, table: Table, row: int) -> str:
        """The status of a row without a g, where no `status` says why."""
        binary_outputs = self._criteria.binary_outputs
        columns = [*self.of(table), *["g"] * table.has("g")]
        if not (binary_outputs.has_binary or binary_outputs.no_result):
            return "failed"
        words = {column: table.texts(column)[row].lower() for column in columns}
        for column, word in words.items():
            is_binary = binary_outputs.has_binary and column in (*binary_outputs.binary, "g")
            if is_binary and word in ("fail", "failed") and not binary_outputs.counts("failed"):
                raise table.invalid(
                    row,
                    column,
                    f"{quote(word)} may mean the part or the test. Write 0 if the part failed, "
                    "and `nan` if the test gave no verdict.",
                )
        return next((word for word in words.values() if word in binary_outputs.no_result), "failed")

    def has_outputs(self, table: Table) -> bool:
        return bool(self._outputs) and all(map(table.has, self._outputs.values()))

    def _g(self, table: Table, inputs: Mapping[str, Array], outputs: dict[str, Array]) -> Array:
        if not outputs:
            return table.numbers("g", allow_missing=True)
        g = self._criteria.g({**inputs, **outputs})
        is_whole = np.all([is_given(outputs[n]) for n in self._criteria.needed_outputs], axis=0)
        g = np.where(np.isfinite(g) & is_whole, g, np.nan)
        if (bare := self._gives_g_alone(table)).any():
            g[bare] = table.numbers("g", allow_missing=True)[bare]
        return g

    def _gives_g_alone(self, table: Table) -> Array:
        """By row. A design.csv has rows without any output if its own data had only g."""
        bare = (np.array(_marks(table), str) == "ok") & table.has("g")
        for column in self._outputs.values():
            if bare.any():
                bare &= np.isnan(table.numbers(column, allow_missing=True))
        return bare


def _rows(lines: list[int]) -> str:
    """The subject of a sentence that counts these rows."""
    if len(lines) == 1:
        return f"1 row (line {lines[0]}) is"
    return f"{len(lines):,} rows (lines {listing(map(str, lines))}) are"


@lru_cache(maxsize=2)
def _say_once(note: str) -> None:
    """One command reads its `data` several times."""
    logging.getLogger("noisyrel").warning("%s", note)


def _marks(table: Table) -> list[str]:
    marks = table.texts("status") if table.has("status") else [""] * len(table)
    return [mark.lower() for mark in marks]
