"""The runs as arrays: the one record to which every surrogate is fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve
from noisyrel.inputs.joint import JointInputs
from noisyrel.records import Evaluation
from noisyrel.study.binary_outputs import NO_RESULT, BinaryOutputs
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.surrogate.curves.reducer import Reducer
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.spaces import Domain

# A mean, a variance and a noise level need one each.
FEWEST_RUNS = 3
# The quantiles that lie one standard deviation from a normal variable's mean.
BELOW, ABOVE = 0.16, 0.84


class Range(NamedTuple):
    """The 16%, 50% and 84% quantiles of an output's values."""

    low: float
    typical: float
    high: float

    @classmethod
    def of(cls, values: Array) -> Range:
        return cls(*np.quantile(values, [BELOW, 0.5, ABOVE], method="nearest").tolist())

    @property
    def spread(self) -> float:
        return (self.high - self.low) / 2 or abs(self.typical) or 1.0


@dataclass(frozen=True)
class OutputRuns:
    """The n runs that gave one output."""

    ids: Array
    x: Points
    y: Array
    # Only for `no_result`, where the machine may be at fault: which runs were made one after the
    # other, and so may share an outage. A table may be sorted by outcome instead.
    can_be_outage: Array | None = None
    stated: StatedErrors | None = None
    # For an observation of a model that reads t: the period in which its surrogate is always taken.
    period: float | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Array | slice) -> OutputRuns:
        outage = None if self.can_be_outage is None else self.can_be_outage[rows]
        stated = self.stated and self.stated.take(rows)
        return OutputRuns(
            self.ids[rows], self.x.take(rows), self.y[rows], outage, stated, self.period
        )


@dataclass(frozen=True, eq=False)
class Dataset:
    """All runs, in the order in which they were told.

    `outputs` names what is learned. Where `learns_g`, that is g as one number in place of the
    model's outputs. A binary output is 1 where the run held and −1 where it failed, and so is
    `no_result`, which says whether the run gave a value.

    An array is learned through the numbers that the `reducer` makes of it. They depend on all runs,
    so they are exact only in a dataset that is `refreshed`.
    """

    domain: Domain
    inputs: tuple[str, ...]
    stated_outputs: tuple[str, ...]
    learns_g: bool
    binary_outputs: BinaryOutputs
    # The ids up to this one are rows of the study's `data`.
    data_rows: int
    evaluations: tuple[Evaluation, ...]
    # A row for each run: its id, iteration, g, whether it is lost, its inputs and its outputs.
    _table: Array
    # Of the runs up to the last refresh, and what it gives for the later ones (names, runs).
    reducer: Reducer
    _later: Array
    # Whether the reduced outputs keep the noise's effect on a maximum, as physical scatter must.
    keeps_noise: bool

    @classmethod
    def of(
        cls,
        study: Study,
        inputs: JointInputs,
        evaluations: Sequence[Evaluation],
        data_rows: int = 0,
        earlier: Domain | None = None,
    ) -> Dataset:
        """`inputs` give the scales. An input of the `earlier` domain that the study now holds
        constant stays a dimension, since the runs differ in it."""
        criteria = study.parse_criteria()
        given = (run.outputs.keys() for run in evaluations if run.status == "ok")
        is_whole = all(each and each >= set(criteria.needed_outputs) for each in given)
        learns_g = not (study.learns_outputs and is_whole)
        criteria = criteria.folded() if learns_g else criteria
        read, physical = study.learned_names(learns_g), study.counts_scatter
        marginals = dict(zip(inputs.random_names, inputs.marginals, strict=True))
        marginals = {name: marginals[name] for name in read}
        if earlier is not None:
            marginals |= {n: m for n, m in earlier.marginals.items() if n in study.fixed_names}
        domain = Domain({name: marginals[name] for name in study.inputs if name in marginals})
        binary = criteria.binary_outputs
        names, outputs = (
            tuple(study.inputs),
            criteria.outputs + (NO_RESULT,) * bool(binary.no_result),
        )
        table = np.empty((0, 4 + len(names) + len(outputs)))
        curves = Reducer(criteria, inputs, domain.names, physical, ()), np.empty((0, 0)), physical
        empty = cls(domain, names, outputs, learns_g, binary, data_rows, (), table, *curves)
        return empty.extended(evaluations)

    def extended(self, evaluations: Sequence[Evaluation]) -> Dataset:
        rows = np.array([self._row(run) for run in evaluations], float)
        table = np.vstack([self._table, rows.reshape(-1, self._table.shape[1])])
        later = np.hstack([self._later, self.reducer.raw(evaluations)])
        return replace(
            self, evaluations=(*self.evaluations, *evaluations), _table=table, _later=later
        )

    @property
    def refreshed(self) -> Dataset:
        """With every run's arrays reduced in the light of all the runs."""
        return self._refreshed or self

    @cached_property
    def _refreshed(self) -> Dataset | None:
        reducer = replace(self.reducer, runs=self.evaluations)
        if self.learns_g or len(self.reducer.runs) == len(self) or not reducer.arrays:
            return None
        inputs, domain = reducer.inputs, self.domain
        if reducer.dimensions != domain.names:
            marginals = dict(zip(inputs.random_names, inputs.marginals, strict=True))
            marginals |= domain.marginals
            domain = Domain({name: marginals[name] for name in reducer.dimensions})
        return replace(self, domain=domain, reducer=reducer, _later=reducer.raw(()))

    def lowered(self, criteria: Criteria) -> Criteria:
        """These criteria and observations of the study, in the outputs that are learned."""
        if not (self.reducer.arrays or criteria.observed):
            return criteria
        self._check_observed(criteria)
        lowered = self.reducer.formulas
        formulas = {n: lowered.get(n, own) for n, own in criteria.formulas.items()}
        observed = {n: replace(own, formula=lowered[n]) for n, own in criteria.observed.items()}
        known = {*criteria.outputs, *self.reducer.names, *criteria.outputs_in_periods}
        outputs = tuple(name for name in self.outputs if name in known)
        return replace(criteria, outputs=outputs, formulas=formulas, observed=observed)

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        numbers = (name for name in self.stated_outputs if name not in self.reducer.arrays)
        return (*self.reducer.names, *numbers, *self._in_periods)

    def source_of(self, name: str) -> str:
        """The model's output that this one is, in all periods or in one."""
        return self._in_periods.get(name, (name,))[0]

    @property
    def _in_periods(self) -> dict[str, tuple[str, float]]:
        return self.reducer.criteria.outputs_in_periods

    def systematic_errors(self, name: str, ids: Array) -> Array:
        """Of one output in these runs (runs, parts): see `Debiased`. Most outputs have no parts."""
        reducer = self.reducer
        if self.keeps_noise or name not in reducer.names:
            return np.zeros((len(ids), 0))
        order = np.argsort(self.ids[: len(reducer.runs)])
        rows = order[np.searchsorted(self.ids[order], ids)]
        return reducer.denoised.errors[reducer.names.index(name), rows]

    def __len__(self) -> int:
        return len(self._table)

    @property
    def ids(self) -> Array:
        return self._table[:, 0].astype(int)

    @property
    def iterations(self) -> Array:
        return self._table[:, 1]

    @property
    def has_g(self) -> Array:
        """Which runs gave all that the system needs."""
        return np.isfinite(self._table[:, 2])

    @property
    def good_runs(self) -> int:
        return int(self.has_g.sum())

    @property
    def lost(self) -> Array:
        """Which runs gave no g, for a reason that does not count as failure of the design."""
        return self._table[:, 3] > 0

    @property
    def has_collapses(self) -> bool:
        """Whether some run without a result counts as a failed design."""
        return bool((~self.has_g & ~self.lost).any())

    @cached_property
    def x(self) -> Points:
        return Points.of(self.inputs, self._table[:, 4 : 4 + len(self.inputs)])

    @cached_property
    def values(self) -> dict[str, Array]:
        """By output, a value for each run, which is NaN where the run gave none."""
        rows = dict(zip(self.stated_outputs, self._table[:, 4 + len(self.inputs) :].T, strict=True))
        rows |= zip(
            self.reducer.names, self.reducer.values(self._later, self.keeps_noise), strict=True
        )
        return {name: rows[self.source_of(name)] for name in self.outputs}

    @cached_property
    def runs(self) -> dict[str, OutputRuns]:
        """Of each output that can be fitted. `no_result` is one from the first collapse on."""
        every = {name: self._runs_with(values) for name, values in self.values.items()}
        every |= {name: replace(every[name], period=t) for name, (_, t) in self._in_periods.items()}
        if self.binary_outputs.no_result and self.has_collapses:
            in_turn = (self.iterations > 0) | (self.ids > self.data_rows)
            every[NO_RESULT] = self._runs_with(self.values[NO_RESULT], in_turn)
        elif self.binary_outputs.no_result:
            del every[NO_RESULT]
        return {name: runs for name, runs in every.items() if len(runs) >= FEWEST_RUNS}

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return {name: Range.of(runs.y) for name, runs in self.runs.items()}

    def losses(self) -> OutputRuns:
        """Every run, with −1 for the lost ones and 1 for the others."""
        return self._runs_with(np.where(self.lost, -1.0, 1.0))

    def _check_observed(self, criteria: Criteria) -> None:
        """Only the runs show which outputs are arrays, and how far those reach."""
        for own in criteria.observed.values():
            if fault := own.fault(run.point.x | run.outputs for run in self.evaluations):
                raise self.reducer.inputs.study.invalid("observed", fault)

    def _runs_with(self, values: Array, in_turn: Array | None = None) -> OutputRuns:
        every, given = OutputRuns(self.ids, self.x, values, in_turn), np.isfinite(values)
        return every if given.all() else every.take(given)

    def _row(self, run: Evaluation) -> list[float | None]:
        g, binary = run.g if run.status == "ok" else None, self.binary_outputs
        numbers = {name: own for name, own in run.outputs.items() if not isinstance(own, Curve)}
        values = numbers if not self.learns_g else {} if g is None else {"g": g}
        for name in values.keys() & binary.binary:
            values[name] = 1.0 if values[name] > 0 else -1.0
        is_lost = g is None and not binary.counts(run.status)
        if binary.no_result and not is_lost:
            values[NO_RESULT] = -1.0 if g is None else 1.0
        point = run.point
        x = (point.x[name] for name in self.inputs)
        return [point.id, point.iteration, g, is_lost, *x, *map(values.get, self.stated_outputs)]


def gave_only_g(evaluation: Evaluation) -> bool:
    return evaluation.status == "ok" and not evaluation.outputs
