"""The design that the learner works on, and the runs that it makes there.

The surrogates span all designs. At each refit the cheapest design is found on them, and the
running estimate and the choice of runs are for the problem of that design.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.assessment.conclusion import Conclusion, conclude
from noisyrel.inputs.design_range import DesignRange
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.optimizing.optimum import OPTIMISM, Confirmation
from noisyrel.learning.optimizing.search import QUICK, THOROUGH, Search, SearchEffort
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Gate
from noisyrel.study.schema import Study
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.output_model import Models
from noisyrel.surrogate.points import Points
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem

# Runs at one design tell nothing of the slope by a varied constant, so every so many are made at a
# neighbouring design, about this share of each range away.
SIDESTEP_EVERY, SIDESTEP = 4, 0.08
# Of the crash map's factor at a design's median inputs: one run in six crashes there.
LEAST_USABLE = 0.4

# The present design, and the steps that led to it.
Walk = tuple[Array, list[dict[str, Any]]]


class Optimizer:
    """The inputs of `problem` are the envelope of all designs."""

    def __init__(self, study: Study, problem: Problem) -> None:
        assert study.optimize is not None and study.target is not None
        self._problem, self._target, self._confidence = (
            problem,
            study.target,
            study.optimize.confidence,
        )
        self._designs = designs = DesignRange(study)
        self.walk: Walk = designs.nearest_allowed(np.full(designs.dimension, 0.5)), []
        # In the union of the criteria, each attracts runs by its own Pf.
        union = replace(
            problem.criteria, system=Gate(1, tuple(range(len(problem.criteria.formulas))))
        )
        self.watched = replace(problem, criteria=union) if problem.judges_each else problem

    @property
    def inputs(self) -> JointInputs:
        """Of the present design."""
        return self._designs.inputs(self.walk[0])

    def spread_out(self, u: Array, rng: np.random.Generator) -> Array:
        """The physical points of a first design, each at a design of its own."""
        each = map(self._designs.inputs, self._designs.spread_out(len(u), rng))
        pairs = zip(each, u[:, None], strict=True)
        return np.vstack([inputs.settable(inputs.to_physical(point)) for inputs, point in pairs])

    def near_design(self, u: Array, turns: range, rng: np.random.Generator) -> Array:
        """Physical points at the present design, and some at neighbouring ones."""
        designs, x = self._designs, self.inputs.to_physical(u)
        for row, turn in enumerate(turns[: len(u)]):
            if turn % SIDESTEP_EVERY == SIDESTEP_EVERY - 1:
                step = SIDESTEP * designs.is_constant * rng.standard_normal(designs.dimension)
                x[row] = designs.physical(designs.nearest_allowed(self.walk[0] + step), u[[row]])[0]
        return x

    def move(
        self, walk: Walk, models: Models, data: Dataset, crashes: CrashMap, rng: np.random.Generator
    ) -> Problem:
        """Take one more step after this `walk`, and return the problem to learn there.

        Every other design is the cheapest that may yet meet the target, so that one which looks
        unsafe only for want of runs gets some.
        """
        (t, path), designs = walk, self._designs
        explores = len(path) % 2 == 0
        search = self._search(self._events(models, data), data, crashes, QUICK, rng)
        t = search.cheapest(t, -OPTIMISM if explores else 0.0, scans=explores)
        step = {"evaluations": data.good_runs, "values": designs.values(t), "cost": designs.cost(t)}
        self.walk = t, [*path, step | {"exploring": explores}]
        return replace(self.watched, inputs=self.inputs)

    def conclude(self, models: Models, data: Dataset, seed: int) -> Conclusion:
        """That of the cheapest design that meets the target with the confidence."""

        def conclusion_at(t: Array) -> Conclusion:
            return conclude(
                models, data, replace(self._problem, inputs=self._designs.inputs(t)), seed
            )

        events = self._events(models, data)
        search = self._search(events, data, CrashMap(data), THOROUGH, stream(seed, "optimum"))
        names = list(events) if self._problem.judges_each else []
        confirmation = Confirmation(search, self._designs, self._target, self._confidence, names)
        return confirmation.conclude(self.walk[0], conclusion_at, self.walk[1])

    def _events(self, models: Models, data: Dataset) -> dict[str, SystemMargin]:
        """Those that must meet the target. A criterion is left out if no run gave its outputs."""
        system = SystemMargin.of(models, data, self.watched)
        assert system is not None
        if not self._problem.judges_each:
            return {"system": system}
        each = {name: system.of_criterion(name) for name in self._problem.criterion_names}
        return {name: event for name, event in each.items() if event is not None}

    def _search(
        self,
        events: dict[str, SystemMargin],
        data: Dataset,
        crashes: CrashMap,
        effort: SearchEffort,
        rng: np.random.Generator,
    ) -> Search:
        designs, median = self._designs, np.zeros((1, self.inputs.dimension))

        def runnable(t: Array) -> bool:
            x = Points.of(data.inputs, designs.physical(t, median))
            return bool(crashes.usable(x, data)[0] > LEAST_USABLE)

        return Search(
            list(events.values()), designs, self._target.least_beta, runnable, effort, rng
        )
