"""What a study states of its model's noise: a level, or a formula for the error of each run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import Expression
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.schema import Study
from noisyrel.surrogate.dataset import Dataset, OutputRuns
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.system.branches import Branches
from noisyrel.system.projection import limit_at_runs

# A slope that varies by less than this share over the runs is a constant's.
CONSTANT_SLOPE = 1e-6


@dataclass(frozen=True)
class StatedNoise:
    """Of g, or of some outputs by name. That of a value reduced from an array is always learned."""

    levels: float | Mapping[str, float] | None = None
    formulas: Mapping[str, Expression] = field(default_factory=dict)
    # The values of the constants with `precision` for the runs that are still to be made.
    precision: Mapping[str, float | None] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study) -> StatedNoise:
        # The method is not told the level of the noise that a benchmark adds.
        levels = study.noise.numbers if study.noise and not study.noise.add else None
        precision = {name: study.inputs[name].value for name in study.precision_names}
        return cls(levels, study.stated_errors(), precision)

    def level(self, name: str, data: Dataset, branches: Branches) -> float | None:
        if isinstance(self.levels, Mapping):
            return self.levels.get(data.source_of(name))
        slope = None if self.levels is None else _slope_of_g(name, data, branches)
        return slope and (self.levels or 0.0) / slope

    def runs(self, name: str, data: Dataset, branches: Branches) -> OutputRuns:
        """With the errors that they state."""
        runs, formula, slope = data.runs[name], self.formulas.get(data.source_of(name)), 1.0
        if formula is None and "g" in self.formulas:
            formula, slope = self.formulas["g"], _slope_of_g(name, data, branches) or 0.0
        if formula is None or not slope:
            return runs
        by_id = {run.point.id: {"g": run.g} | run.point.x | run.outputs for run in data.evaluations}

        def column(key: str) -> Array:
            values = (by_id[id].get(key) for id in runs.ids.tolist())
            return np.array([each if isinstance(each, Real) else np.nan for each in values], float)

        given = formula({key: column(key) for key in formula.names - formula.definitions.keys()})
        same = [column(key) == value for key, value in self.precision.items()]
        is_current = np.all([np.ones(len(runs), bool), *same], axis=0)
        stated = StatedErrors.of(np.broadcast_to(given, len(runs)) / slope, is_current)
        return replace(runs, stated=stated)


def _slope_of_g(name: str, data: Dataset, branches: Branches) -> float | None:
    """The noise of g is that of the output too, if g is that output times a constant."""
    if len(branches.of_failure) != 1 + (NO_RESULT in branches.of_criterion):
        return None
    if branches.all[0].outputs != (data.source_of(name),) or name in data.reducer.names:
        return None
    slopes = np.abs(limit_at_runs(data.source_of(name), branches.all[0], data)[1])
    return float(slopes[0]) if np.ptp(slopes) < CONSTANT_SLOPE * slopes[0] else None
