"""What a run has learned, ready to be asked: its runs, and a fit rebuilt from its surrogate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.design import Design
from noisyrel.learning.presets import Preset, preset_for
from noisyrel.learning.told import checked
from noisyrel.records import Caution, Evaluation
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.restored_fit import restored_fit
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.output_runs import OutputRuns
from noisyrel.system.system_fit import FEWEST_RUNS, SystemFit, SystemFitter
from noisyrel.system.system_surrogate import SystemSurrogate


@dataclass(frozen=True)
class Analysis:
    """`design` and `fit` are always in the coordinates of the run's own inputs."""

    study: Study
    preset: Preset
    learned: Criteria  # the study's, or those of a single g
    design: Design
    fit: SystemFit
    crashes: CrashMap
    warnings: tuple[Caution, ...]  # of the run's result
    # Fits that a question needed, by output and spaces, kept for the next question.
    later: dict[tuple[str, tuple[str, ...]], Fit] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        study: Study,
        evaluations: Iterable[Evaluation],
        surrogate: SystemSurrogate,
        warnings: Iterable[Caution] = (),
    ) -> Analysis:
        """From a conclusion's surrogate, or the one that a run's folder holds."""
        preset = preset_for(
            study.method, study.noise, study.surrogate.noise_ratio, study.learning_function
        )
        surrogate = surrogate.fitted or surrogate  # An optimum's is a view of the envelope's.
        design = design_of(surrogate.inputs, surrogate.criteria, evaluations)
        runs, fits = runs_of(design), {}
        for name, own in surrogate.outputs.items():
            runs[name] = _in_order_of(own, runs[name])
            fits[name] = restored_fit(own, runs[name].u, preset.recipe)
        fit = SystemFit(surrogate, fits, runs, {})
        return cls(study, preset, surrogate.criteria, design, fit, CrashMap(design), (*warnings,))

    @property
    def inputs(self) -> JointInputs:
        return self.fit.surrogate.inputs

    def fitted(self, names: Sequence[str], spaces: tuple[str, ...]) -> dict[str, Fit]:
        """New fits of these outputs, each in the best of these spaces."""
        if missing := [name for name in names if (name, spaces) not in self.later]:
            recipe = replace(self.preset.recipe, spaces=spaces)
            fitter = SystemFitter(recipe, self.inputs, self.learned, self.preset.known_noise)
            for name, fit in fitter.fit_outputs(self.fit.runs, missing).items():
                self.later[name, spaces] = fit
        return {name: self.later[name, spaces] for name in names}


def runs_of(design: Design) -> dict[str, OutputRuns]:
    return {name: own for name, own in design.by_output().items() if len(own.y) >= FEWEST_RUNS}


def design_of(inputs: JointInputs, learned: Criteria, evaluations: Iterable[Evaluation]) -> Design:
    """The runs in the coordinates of `inputs`, with g by the `learned` criteria."""
    design = Design(inputs, () if learned == Criteria.of_g() else learned.outputs, learned.verdicts)
    design.extend([checked(evaluation, learned) for evaluation in evaluations])
    return design


def _in_order_of(surrogate: Surrogate, runs: OutputRuns) -> OutputRuns:
    """The learner took extra tests in as they came, which the order of the ids does not tell."""
    places: Mapping[bytes, list[int]] = defaultdict(list)
    for row in reversed(range(len(runs.y))):
        places[runs.x[row].tobytes()].append(row)
    rows = np.array([places[x.tobytes()].pop() for x in surrogate.x])
    return OutputRuns(runs.ids[rows], surrogate.x, runs.u[rows], surrogate.g)
