"""The trust checks that ask whether an output's surrogate and noise model explain its runs."""

import math

import numpy as np
from scipy.special import chdtr

from noisyrel.learning.checks.diagnostics import LEAST_SHARE, OutputDiagnostics
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.records import Caution
from noisyrel.surrogate.noise.repeats import repeat_pairs

# In standard deviations of the typical noise.
UNEXPLAINED_DISTANCE = 10.0
IF_IT_JUMPS = "use `binary: true`, or give no value past the jump and use `no_result: failure`."


def poor_fit(found: OutputDiagnostics) -> Caution | None:
    scores = found.fit.scores[found.near]
    if len(scores) < 10:
        return None
    tails = found.fit.noise.tails
    weights = 1 / tails.factors[found.near]
    size = math.sqrt(float(weights @ scores**2) / len(scores))
    bias = float(weights @ scores) / math.sqrt(weights.sum() * tails.inflation)
    if size < 1.4 + 2 / math.sqrt(len(scores)) and abs(bias) < 4:
        return None
    # Misses of any size in σ are harmless while σ itself is far too small to move Pf.
    misses = np.abs(found.runs.y - found.predicted)[found.near]
    if np.quantile(misses, 0.75) * found.noise_effect < 0.02 * found.fit.surrogate.noise_std:
        return None
    fault = f"are {size:.1f} times as large as it expects" if abs(bias) < 4 else "lean to one side"
    return Caution(
        "poor_fit",
        f"Near the limit state, the surrogate's leave-one-out errors {fault}. Check any "
        f"noise.sigma or noise_ratio that the study fixes, or raise the budget. If {found.name} "
        f"jumps, {IF_IT_JUMPS}",
    )


def structure_as_noise(found: OutputDiagnostics) -> Caution | None:
    pairs = repeat_pairs(found.runs.u)
    pairs = pairs[found.ordinary[pairs].all(axis=1)]
    if len(pairs) < 3 or found.noise_effect < NOTICEABLE_NOISE:
        return None
    first, second = pairs.T
    y = found.runs.y
    learned = found.fit.surrogate.noise_std_at(found.runs.u[first], found.predicted[first])
    ratio = float(np.mean(((y[first] - y[second]) / learned) ** 2)) / 2
    gaussian = found.fit.noise.tails.kind == "gaussian"
    if ratio > (0.3 if gaussian else 0.1) or chdtr(len(pairs), ratio * len(pairs)) > 0.0005:
        return None
    return Caution(
        "structure_taken_for_noise",
        f"Repeated runs scatter only {math.sqrt(ratio):.0%} as much as the learned noise, so "
        f"{found.name} has fine structure that the surrogate smooths away. Raise the budget, or "
        "state the true level with noise: {sigma: ..., add: false}. "
        f"If it jumps, {IF_IT_JUMPS}",
    )


def noise_as_structure(found: OutputDiagnostics) -> Caution | None:
    surrogate = found.fit.surrogate
    known = surrogate.posterior.family.noise_std is not None
    measured = known or len(repeat_pairs(found.runs.u)) > 1
    interpolates = np.median(found.predicted_std) > 2 * surrogate.noise_std
    if measured or not interpolates or not found.misses_matter:
        return None
    return Caution(
        "noise_not_measured",
        f"The surrogate of {found.name} passes through every run, yet cannot predict one from its "
        "neighbours, so it may have taken noise for structure. Repeat a few runs, raise the "
        "budget, or state the level with noise: {sigma: ..., add: false}.",
    )


def unexplained_failures(found: OutputDiagnostics) -> Caution | None:
    """A noise model that varies can write off a whole failure region as a noisy corner."""
    if found.physical:
        return None  # the scatter of such a corner counts in Pf
    surrogate = found.fit.surrogate
    seen = found.margin(found.runs.y)
    fitted = found.margin(surrogate.unit * surrogate.posterior.fitted())
    smallest = surrogate.noise_std * UNEXPLAINED_DISTANCE
    count = int((found.ordinary & (seen <= 0) & (fitted > 0) & (fitted > seen + smallest)).sum())
    # An output that governs nowhere has no effect by which to call the misses small.
    if count == 0 or (found.share > LEAST_SHARE and found.effect_of(smallest) < NOTICEABLE_NOISE):
        return None
    return Caution(
        "unexplained_failures",
        f"{count} of the runs had {found.name} far past its limit where the surrogate calls the "
        "design safe. They may be a failure region that Pf leaves out. Look at them in the report; "
        f"if {found.name} jumps there, {IF_IT_JUMPS}",
    )


def outliers(found: OutputDiagnostics) -> Caution | None:
    count, suspects = int((~found.ordinary).sum()), list(found.fit.noise.suspects)
    if count == 0:
        return None
    # Until a repeat has shown one of them to be nonsense, they may be a failure region.
    failed = found.margin(found.runs.y)[suspects] <= 0
    may_be_failures = len(suspects) == count and bool(failed.any())
    return Caution(
        "outliers",
        f"In {count} of the {len(found.ordinary)} runs, {found.name} lay far from its neighbours "
        "and counts for next to nothing. Check or repeat those in noise_model.outliers: if their "
        f"values are real, Pf leaves them out: {IF_IT_JUMPS}",
        disqualifying=may_be_failures or found.physical or count > 0.1 * len(found.ordinary),
    )
