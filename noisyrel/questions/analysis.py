"""What a run has learned, ready to be asked: its runs, and a fit rebuilt from its surrogate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.design import Design
from noisyrel.learning.presets import Preset, preset_for
from noisyrel.learning.records import Evaluation
from noisyrel.learning.told import checked
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.surrogate.restored_fit import restored_fit
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.output_runs import OutputRuns
from noisyrel.system.system_fit import FEWEST_RUNS, SystemFit, SystemFitter
from noisyrel.system.system_surrogate import SystemSurrogate


@dataclass(frozen=True)
class Analysis:
    study: Study
    preset: Preset
    design: Design
    fit: SystemFit

    @classmethod
    def of(
        cls, study: Study, evaluations: Iterable[Evaluation], surrogate: SystemSurrogate
    ) -> Analysis:
        """From a conclusion's surrogate, or the one that a run's folder holds."""
        preset = preset_for(
            study.method, study.noise, study.surrogate.noise_ratio, study.learning_function
        )
        design = design_of(surrogate.inputs, surrogate.criteria, evaluations)
        runs = {name: own for name, own in design.by_output().items() if len(own.y) >= FEWEST_RUNS}
        fits = {}
        for name, own in surrogate.outputs.items():
            runs[name] = _in_order_of(own, runs[name])
            fits[name] = restored_fit(own, runs[name].u, preset.recipe)
        return cls(study, preset, design, SystemFit(surrogate, fits, runs, {}))

    @property
    def inputs(self) -> JointInputs:
        return self.fit.surrogate.inputs

    def with_outputs(self, names: Iterable[str], criteria: Criteria | None = None) -> Analysis:
        """With a fit of each of these outputs, which may have seemed too remote to need one."""
        system, fits = self.fit.surrogate, dict(self.fit.fits)
        if not (missing := [name for name in names if name not in fits and name in self.fit.runs]):
            return self
        preset = self.preset
        fitter = SystemFitter(
            preset.recipe, self.inputs, criteria or system.criteria, preset.known_noise
        )
        fits |= fitter.fit_outputs(self.fit.runs, missing)
        outputs = {name: fit.surrogate for name, fit in fits.items()}
        wider = SystemSurrogate.of(self.inputs, system.criteria, outputs, system.ranges)
        fit = replace(self.fit, surrogate=wider, fits=fits)
        return replace(self, fit=fit.with_scatter(counts_outliers=False) if system.scatter else fit)


def design_of(inputs: JointInputs, learned: Criteria, evaluations: Iterable[Evaluation]) -> Design:
    """The runs in the coordinates of `inputs`, with g by the `learned` criteria."""
    design = Design(inputs, () if learned == Criteria.of_g() else learned.outputs)
    design.extend([checked(evaluation, learned) for evaluation in evaluations])
    return design


def _in_order_of(surrogate: Surrogate, runs: OutputRuns) -> OutputRuns:
    """The learner took extra tests in as they came, which the order of the ids does not tell."""
    places: Mapping[bytes, list[int]] = defaultdict(list)
    for row in reversed(range(len(runs.y))):
        places[runs.x[row].tobytes()].append(row)
    rows = np.array([places[x.tobytes()].pop() for x in surrogate.x])
    return OutputRuns(runs.ids[rows], surrogate.x, runs.u[rows], surrogate.g)
