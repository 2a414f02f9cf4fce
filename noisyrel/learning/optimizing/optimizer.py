"""The design that the learner works on, and the runs that it makes there.

The surrogates live on the envelope. At each refit the cheapest design is found on them, and the
running estimate and the choice of runs see the fit under that design's inputs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array
from noisyrel.inputs.design_range import DesignRange
from noisyrel.learning.choosing.batch import choose_batch
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.optimizing.optimum import OPTIMISM, Confirmation
from noisyrel.learning.optimizing.search import QUICK, THOROUGH, Effort, Search
from noisyrel.learning.presets import Preset
from noisyrel.learning.records import Conclusion
from noisyrel.records import Evaluation
from noisyrel.study.criteria import Criteria, Gate
from noisyrel.study.schema import Study
from noisyrel.surrogate.noise.repeats import REPEAT_OFFSET
from noisyrel.system.system_fit import SystemFit
from noisyrel.system.system_surrogate import SystemSurrogate
from noisyrel.system.view import seen_under

# Runs at one design tell nothing of the slope by a varied constant, so every so many are made at a
# neighbouring design, about this share of each range away.
SIDESTEP_EVERY, SIDESTEP = 4, 0.08
# Shares of a constant's range: a run counts as made at a design, or as made near it.
SAME_DESIGN, NEAR_DESIGN = 0.005, 0.1
# Of the crash map's factor at a design's median inputs: one run in six crashes there.
LEAST_USABLE = 0.4

# The present design, and the steps that led to it.
Walk = tuple[Array, list[dict[str, Any]]]


class Optimizer:
    def __init__(self, study: Study, preset: Preset, learned: Criteria) -> None:
        assert study.optimize is not None and study.target is not None
        self._preset, self._learned = preset, learned
        self._target, self._confidence = study.target, study.optimize.confidence
        self._designs = designs = DesignRange(study)
        self._t = designs.nearest_allowed(np.full(designs.dimension, 0.5))
        self._path: list[dict[str, Any]] = []
        self._of_each = study.target.of == "each"
        self._last_seen: tuple[Design | None, int] = None, 0
        # In the union of the criteria, each attracts runs by its own Pf.
        union = Gate(1, tuple(range(len(learned.formulas))))
        self.watched = replace(learned, system=union) if self._of_each else learned

    @property
    def walk(self) -> Walk:
        return self._t, list(self._path)

    @walk.setter
    def walk(self, walk: Walk) -> None:
        self._t, self._path = walk[0], list(walk[1])

    def choose(
        self,
        running: RunningEstimate | None,
        design: Design,
        crashes: CrashMap,
        turns: range,
        rng: np.random.Generator,
        busy: Array,
    ) -> Array:
        """A physical point for each turn, given the `busy` ones that are under way.

        The first design has a design of its own for each.
        """
        designs, inputs = self._designs, self._designs.inputs(self._t)
        if running is None:
            u = self._preset.first_design(len(turns), inputs.dimension, rng)
            return self._settable(designs.spread_out(len(turns), rng), u)
        seen = self._seen(design, self._t)
        seen_crashes, under_way = _SeenCrashes(crashes, design, seen), inputs.to_standard(busy)
        u = choose_batch(self._preset, running, seen, seen_crashes, turns, rng, under_way)
        earlier = np.vstack([seen.x, seen.crashed_x])
        repeats = np.isclose(cdist(u, np.vstack([seen.u, seen.crashed_u])), REPEAT_OFFSET)
        x = inputs.settable(inputs.to_physical(u))
        constant, columns = designs.is_constant, designs.columns[designs.is_constant]
        for row, turn in enumerate(turns):
            if repeats[row].any():  # It keeps the constants of the run that it repeats.
                x[row, columns] = earlier[repeats[row].argmax(), columns]
            elif turn % SIDESTEP_EVERY == SIDESTEP_EVERY - 1:
                step = SIDESTEP * constant * rng.standard_normal(designs.dimension)
                x[row] = self._settable(designs.nearest_allowed(self._t + step)[None], u[[row]])[0]
        return x

    def at_design(
        self, x: Array, values: list[dict[str, float]]
    ) -> tuple[Array, list[dict[str, float]]]:
        """The runs made at the present design, in its coordinates. Others wait for the refit."""
        rows = np.flatnonzero(self._distances(x, self._t) <= SAME_DESIGN)
        return self._designs.inputs(self._t).to_standard(x[rows]), [values[row] for row in rows]

    def move(
        self, fit: SystemFit, design: Design, crashes: CrashMap, rng: np.random.Generator
    ) -> SystemFit:
        """Go to the next design, and return the fit under its inputs.

        Every other one is the cheapest that may yet meet the target, so that a design which looks
        unsafe only for want of runs gets some.
        """
        explores = len(self._path) % 2 == 0
        search = self._search(fit, crashes, QUICK, rng)
        self._t = search.cheapest(self._t, -OPTIMISM if explores else 0.0, scans=explores)
        step = {"values": self._designs.values(self._t), "cost": self._designs.cost(self._t)}
        self._path.append({"evaluations": len(design.g), **step, "exploring": explores})
        return seen_under(fit, self._designs.inputs(self._t))

    def conclude(
        self,
        fit: SystemFit,
        design: Design,
        conclude: Callable[[SystemFit, Design], Conclusion],
        rng: np.random.Generator,
    ) -> Conclusion:
        """The conclusion of the cheapest design that meets the target with the confidence."""

        def conclusion_at(t: Array) -> Conclusion:
            seen = seen_under(fit, self._designs.inputs(t), self._learned)
            return conclude(seen, self._seen(design, t))

        names = list(self._events(fit)) if self._of_each else []
        search = self._search(fit, CrashMap(design), THOROUGH, rng)
        confirmation = Confirmation(search, self._designs, self._target, self._confidence, names)
        return confirmation.conclude(self._t, conclusion_at, list(self._path))

    def _events(self, fit: SystemFit) -> dict[str, SystemSurrogate]:
        """Those that must meet the target. A criterion is left out if no run gave its outputs."""
        if not self._of_each:
            return {"system": fit.surrogate}
        system = fit.surrogate
        each = {name: system.of_criterion(name) for name in system.branches.of_criterion}
        return {name: event for name, event in each.items() if event is not None}

    def _search(
        self, fit: SystemFit, crashes: CrashMap, effort: Effort, rng: np.random.Generator
    ) -> Search:
        designs, envelope = self._designs, fit.surrogate.inputs
        median = np.zeros((1, designs.inputs(self._t).dimension))

        def runnable(t: Array) -> bool:
            usable = crashes.usable(envelope.to_standard(designs.physical(t, median)))[0]
            return bool(usable > LEAST_USABLE)

        events, beta = list(self._events(fit).values()), self._target.least_beta
        return Search(events, designs, beta, runnable, effort, rng)

    def _settable(self, chosen: Array, u: Array) -> Array:
        each = (self._designs.inputs(t) for t in chosen)
        pairs = zip(each, u[:, None], strict=True)
        return np.vstack([inputs.settable(inputs.to_physical(point)) for inputs, point in pairs])

    def _distances(self, x: Array, t: Array) -> Array:
        """From each run's constants to the design's."""
        apart = np.abs(self._designs.coordinates(x) - t)
        return apart[:, self._designs.is_constant].max(axis=1, initial=0)

    def _seen(self, design: Design, t: Array) -> Design:
        """The runs in one design's coordinates, without those lost at far other designs."""
        inputs, (seen, count) = self._designs.inputs(t), self._last_seen
        if seen is None or seen.inputs is not inputs:
            seen, count = Design(inputs, design.outputs, design.verdicts), 0

        def is_kept(run: Evaluation) -> bool:
            if run.status == "ok" or design.verdicts.counts(run.status):
                return True
            x = np.array([[run.point.x[name] for name in inputs.names]])
            return bool(self._distances(x, t)[0] <= NEAR_DESIGN)

        seen.extend(list(filter(is_kept, design.evaluations[count:])))
        self._last_seen = seen, len(design.evaluations)
        return seen


class _SeenCrashes(CrashMap):
    def __init__(self, crashes: CrashMap, own: Design, seen: Design) -> None:
        self._crashes, self._own, self._seen = crashes, own.inputs, seen.inputs

    def usable(self, u: Array) -> Array:
        return self._crashes.usable(self._own.to_standard(self._seen.to_physical(u)))
