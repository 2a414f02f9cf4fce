"""The fit that a question needs. That is the run's own, but for three cases.

An output may have been too remote to fit; a surrogate's coordinates may not reach to the new
inputs, as a logarithm does not reach below zero; and where g itself was learned, other criteria
make it another function.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.told import checked
from noisyrel.questions.analysis import Analysis, design_of, runs_of
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import reliability_index
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.spaces import Space
from noisyrel.system.branches import split_criteria
from noisyrel.system.screening import REMOTE, rough_betas
from noisyrel.system.system_fit import SystemFit, SystemFitter
from noisyrel.system.system_surrogate import SystemSurrogate
from noisyrel.system.view import seen_under

# An input is taken to reach this many standard deviations, past which lies 1e-9 of it.
REACH = 6.0


def prepared(analysis: Analysis, study: Study, inputs: JointInputs) -> Analysis:
    """With the criteria of the edited `study`, and surrogates that can be seen under `inputs`."""
    analysis = _with_criteria(analysis, study)
    criteria, fit = analysis.learned, analysis.fit
    if lacking := [name for name in criteria.needed_outputs if name not in fit.runs]:
        raise study.invalid("limit_state", f"too few runs gave the output {lacking[0]} to fit it.")
    axes = np.vstack([np.eye(inputs.dimension), -np.eye(inputs.dimension)])
    names, betas = _outputs_within_reach(analysis, inputs, axes)
    fits = fits_that_reach(analysis, names, inputs.to_physical(REACH * axes))
    unfit = any(own is not fit.fits.get(name) for name, own in fits.items())
    outputs = {name: own.surrogate for name, own in fits.items()}
    system = SystemSurrogate.of(analysis.inputs, criteria, outputs, fit.surrogate.ranges)
    asked = SystemFit(system, fits, fit.runs, betas)
    if study.counts_scatter and fit.surrogate.scatter and not unfit:
        asked = replace(asked, surrogate=replace(system, scatter=fit.surrogate.scatter))
    elif study.counts_scatter:
        # As for `pf_noisy`: a fit that took the noise for an error has set its outliers aside.
        asked = asked.with_scatter(counts_outliers=not analysis.preset.recipe.physical)
    return replace(analysis, fit=asked)


def fits_that_reach(analysis: Analysis, names: Sequence[str], x: Array) -> dict[str, Fit]:
    """Of these outputs, in coordinates that hold the points x."""
    fits = dict(analysis.fit.fits)
    if unfit := [n for n in names if n not in fits or not _reaches(fits[n].surrogate.space, x)]:
        spaces = analysis.preset.recipe.spaces
        spaces = tuple(name for name in spaces if _reaches(Space(name, analysis.inputs), x))
        fits |= analysis.fitted(unfit, spaces)
    return {name: fits[name] for name in names}


def _with_criteria(analysis: Analysis, study: Study) -> Analysis:
    old, new = analysis.study, study.parse_criteria()
    constants = {
        name: study.inputs[name].value
        for name in old.fixed_names
        if old.inputs[name].value != study.inputs[name].value
    }
    if not constants and new == old.parse_criteria():
        return analysis
    known = {name: value for name, value in constants.items() if value is not None}
    before = analysis.design.evaluations
    after = [replace(run, point=replace(run.point, x=run.point.x | known)) for run in before]
    if analysis.learned != Criteria.of_g():
        return replace(analysis, learned=new, design=design_of(analysis.inputs, new, after))
    if known != constants or any(run.g is not None and not run.outputs for run in before):
        raise study.invalid(
            "limit_state",
            "this run learned g as one number, which cannot be computed anew for this question. "
            "Start a fresh run with method: auto, and give any data a column for each output.",
        )
    pairs = zip(before, after, strict=True)
    after = [_judged_anew(run, moved, old.parse_criteria(), new) for run, moved in pairs]
    design, preset = design_of(analysis.inputs, analysis.learned, after), analysis.preset
    fitter = SystemFitter(preset.recipe, analysis.inputs, analysis.learned, preset.known_noise)
    return replace(analysis, design=design, fit=fitter.fit(runs_of(design), final=True), later={})


def _judged_anew(run: Evaluation, moved: Evaluation, old: Criteria, new: Criteria) -> Evaluation:
    """Any noise that a benchmark added to g stays on it."""
    plain, judged = checked(run, old).g, checked(moved, new)
    if run.g is None or plain is None or judged.g is None:
        return judged
    return replace(judged, g=judged.g + run.g - plain)


def _outputs_within_reach(
    analysis: Analysis, inputs: JointInputs, axes: Array
) -> tuple[Sequence[str], dict[str, float]]:
    """Those to use, and a cautious β of each criterion, for any that goes without."""
    own, fit = analysis.inputs, analysis.fit
    # Runs without a result have no fit where they were all strays, which no question changes.
    names = [name for name in fit.runs if name != NO_RESULT or name in fit.fits]
    if fit.fits.keys() >= {*names}:
        return names, {}
    branches = split_criteria(analysis.learned, own, fit.surrogate.ranges)
    radius = _rough_beta(analysis, inputs) + REMOTE
    # The screening measures distances under the run's own inputs.
    centre, *ends = own.to_standard(inputs.to_physical(np.vstack([0 * axes[0], radius * axes])))
    stretch = max(np.linalg.norm(ends - centre, axis=1).max() / radius, 1.0)
    distances = rough_betas(branches, own, fit.runs)
    betas = np.maximum(distances - np.linalg.norm(centre), 0) / stretch
    limit = max(radius, float(branches.system.margin(betas)))
    near = [branch for branch, beta in zip(branches.all, betas, strict=True) if beta <= limit]
    wanted = {*fit.fits, *(name for branch in near for name in branch.outputs)}
    by_name = {name: float(gate.margin(betas)) for name, gate in branches.of_criterion.items()}
    return [name for name in names if name in wanted], by_name


def _rough_beta(analysis: Analysis, inputs: JointInputs) -> float:
    """By the outputs that are fitted already. Further ones can only lower it."""
    with suppress(LookupError):
        system = seen_under(analysis.fit, inputs, analysis.learned).surrogate
        pf = failure_probability(system.mean, system.dimension, stream(0, "reach"), 0.2, 4000).pf
        return min(reliability_index(min(pf, 0.5)) or REACH * (pf == 0), REACH)
    return REACH


def _reaches(space: Space, x: Array) -> bool:
    """Whether these points keep their places. One on a bound of the run's inputs does."""
    for marginal, values in zip(space.inputs.marginals, x[:, space.inputs.random].T, strict=True):
        low, high = marginal.support
        if marginal.is_discrete or space.name == "physical":
            continue
        by_rank = space.name == "normal" and not marginal.is_conditional
        if by_rank and not low <= values.min() <= values.max() <= high:
            return False
        if not by_rank and low >= 0 > values.min():
            return False
    return True
