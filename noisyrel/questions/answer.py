"""Pf, its interval and the trust checks of one question, by the same steps as a run's own."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.checks.coverage import beyond_the_runs
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.checks.trust import warnings_for
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.interval import LogInterval
from noisyrel.learning.estimating.model_doubt import whole_spread
from noisyrel.learning.estimating.pf_estimate import estimate_from, side_running
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.questions.analysis import Analysis, design_of
from noisyrel.records import Caution, Estimate
from noisyrel.reliability.probability import BLOCK
from noisyrel.system.view import seen_under

# The run's other warnings are about its model or its fit, and stand for any question.
OF_ONE_QUESTION = (
    *("no_failure_found", "no_failure_seen", "sign_may_be_reversed", "physical_not_stated"),
    *("wide_interval", "unresolved_limit_state", "crash_region", "beyond_the_runs"),
    *("no_feasible_design", "target_not_confirmed", "optimum_at_crashes"),
    *("beyond_vine_range", "beyond_sample", "small_sample", "sample_misfit"),
)
# The rule of three: all of a sampler's first block can fail although Pf is as low as this.
CERTAIN = 1 - 3 / BLOCK


@dataclass(frozen=True)
class Answer:
    running: RunningEstimate
    spread: LogInterval | None
    estimate: Estimate
    design: Design
    warnings: tuple[Caution, ...]

    @classmethod
    def of(cls, analysis: Analysis, inputs: JointInputs, rng: np.random.Generator) -> Answer:
        """Of the analysis' criteria, under other `inputs`."""
        fit = seen_under(analysis.fit, inputs)
        design = design_of(inputs, fit.surrogate.criteria, analysis.design.evaluations)
        running = side_running(fit, analysis.preset, 1.0, rng)
        spread = whole_spread(running, rng)
        estimate = estimate_from(running, spread, 0, design)
        estimate = replace(estimate, pf_low=min(estimate.pf_low, CERTAIN))
        crashes = analysis.crashes.region(rng, inputs)
        found = Diagnostics(estimate, estimate, spread, running, design, [], crashes)
        warnings = {each.code: each for each in warnings_for(found)}
        # A likely failure is a fair answer to a question, and no sign of a slip.
        warnings.pop("sign_may_be_reversed", None)
        for each in analysis.warnings:
            if each.code not in OF_ONE_QUESTION and (
                each.disqualifying or each.code not in warnings
            ):
                warnings[each.code] = each
        beyond = filter(None, [beyond_the_runs(running, analysis.design, rng)])
        return cls(running, spread, estimate, design, (*beyond, *warnings.values()))

    @property
    def reliable(self) -> bool:
        return not any(warning.disqualifying for warning in self.warnings)

    def fields(self) -> dict[str, Any]:
        """As in result.json."""
        return {
            "pf": self.estimate.pf,
            "beta": self.estimate.beta,
            "pf_interval": [self.estimate.pf_low, self.estimate.pf_high],
            "physical": self.running.fit.surrogate.scatter is not None,
            "reliable": self.reliable,
            "warnings": [asdict(warning) for warning in self.warnings],
        }
