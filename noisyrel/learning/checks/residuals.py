"""The trust checks that ask whether the surrogate and its noise model explain the runs."""

import math

import numpy as np
from scipy.special import chdtr

from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.records import Caution
from noisyrel.surrogate.noise.repeats import repeat_pairs

# In standard deviations of the typical noise.
UNEXPLAINED_DISTANCE = 10.0


def poor_fit(found: Diagnostics) -> Caution | None:
    scores = found.scores[found.near]
    if len(scores) < 10:
        return None
    tails = found.running.fit.noise.tails
    weights = 1 / tails.factors[found.near]
    size = math.sqrt(float(weights @ scores**2) / len(scores))
    bias = float(weights @ scores) / math.sqrt(weights.sum() * tails.inflation)
    if size < 1.4 + 2 / math.sqrt(len(scores)) and abs(bias) < 4:
        return None
    # Misses of any size in σ are harmless while σ itself is far too small to move Pf.
    misses = np.abs(found.design.g - found.predicted)[found.near]
    if (
        np.quantile(misses, 0.75) * found.running.noise_effect
        < 0.02 * found.running.fit.surrogate.noise_std
    ):
        return None
    fault = f"are {size:.1f} times as large as it expects" if abs(bias) < 4 else "lean to one side"
    return Caution(
        "poor_fit",
        f"Near the limit state, the surrogate's leave-one-out errors {fault}. Check any "
        "noise.sigma or noise_ratio that the study fixes, look for jumps in g, or raise the "
        "budget.",
    )


def structure_as_noise(found: Diagnostics) -> Caution | None:
    pairs = repeat_pairs(found.design.u)
    pairs = pairs[found.ordinary[pairs].all(axis=1)]
    if len(pairs) < 3 or found.running.noise_effect < NOTICEABLE_NOISE:
        return None
    first, second = pairs.T
    surrogate, g = found.running.fit.surrogate, found.design.g
    learned = surrogate.noise_std_at(found.design.u[first], found.predicted[first])
    ratio = float(np.mean(((g[first] - g[second]) / learned) ** 2)) / 2
    gaussian = found.running.fit.noise.tails.kind == "gaussian"
    if ratio > (0.3 if gaussian else 0.1) or chdtr(len(pairs), ratio * len(pairs)) > 0.0005:
        return None
    return Caution(
        "structure_taken_for_noise",
        f"Repeated runs scatter only {math.sqrt(ratio):.0%} as much as the learned noise, so g "
        "has fine structure that the surrogate smooths away. Raise the budget, or state the true "
        "level with noise: {sigma: ..., add: false}.",
    )


def noise_as_structure(found: Diagnostics) -> Caution | None:
    surrogate = found.running.fit.surrogate
    known = surrogate.posterior.family.noise_std is not None
    measured = known or len(repeat_pairs(found.design.u)) > 1
    interpolates = np.median(found.predicted_std) > 2 * surrogate.noise_std
    if measured or not interpolates or not found.misses_matter:
        return None
    return Caution(
        "noise_not_measured",
        "The surrogate passes through every run, yet cannot predict one from its neighbours, so "
        "it may have taken noise for structure. Repeat a few runs, raise the budget, or state the "
        "level with noise: {sigma: ..., add: false}.",
    )


def unexplained_failures(found: Diagnostics) -> Caution | None:
    """A noise model that varies can write off a whole failure region as a noisy corner."""
    surrogate, g = found.running.fit.surrogate, found.design.g
    fitted = surrogate.unit * surrogate.posterior.fitted()
    smallest = surrogate.noise_std * UNEXPLAINED_DISTANCE
    count = int((found.ordinary & (g <= 0) & (fitted > 0) & (fitted - g > smallest)).sum())
    if count == 0 or found.effect_of(smallest) < NOTICEABLE_NOISE:
        return None
    return Caution(
        "unexplained_failures",
        f"{count} of the runs had g far below zero where the surrogate calls the design safe. "
        "They may be a failure region that Pf leaves out. Look at them in the report; if g jumps "
        "there, define a margin that crosses zero smoothly.",
    )


def outliers(found: Diagnostics) -> Caution | None:
    count, suspects = int((~found.ordinary).sum()), list(found.running.fit.noise.suspects)
    if count == 0:
        return None
    # Until a repeat has shown one of them to be nonsense, they may be a failure region.
    may_be_failures = len(suspects) == count and bool((found.design.g[suspects] <= 0).any())
    return Caution(
        "outliers",
        f"{count} of the {len(found.ordinary)} runs lay far from their neighbours and count for "
        "next to nothing. Check or repeat those in noise_model.outliers: if their values are "
        "real, Pf leaves them out.",
        disqualifying=may_be_failures or count > 0.1 * len(found.ordinary),
    )
