"""The checks that ask whether an output's surrogate and noise model explain its runs."""

import math

import numpy as np
from scipy.special import chdtr

from noisyrel.checks.diagnostics import LEAST_SHARE, OutputDiagnostics
from noisyrel.estimation.paths import NOTICEABLE_NOISE
from noisyrel.records import Caution
from noisyrel.surrogate.noise.repeats import repeat_pairs

# Fewer residuals, or pairs of repeats, say nothing of their own size.
FEWEST_SCORES, FEWEST_PAIRS = 10, 3
# The RMS of n leave-one-out scores should be 1. It may be the first, plus the second over √n for
# chance, before the interval is much too narrow.
LARGEST_RMS, RMS_CHANCE = 1.4, 2
# In standard errors of the scores' mean. Chance all but never goes so far.
LARGEST_BIAS = 4
# If all but a quarter of the errors would move Pf by under 2%, their size does not matter.
USUAL_ERROR, HARMLESS_EFFECT = 0.75, 0.02
# The repeats' variance over the learned one. A few pairs seldom draw from a heavy or skewed tail.
LEAST_RATIO, LEAST_RATIO_WITH_TAILS = 0.3, 0.1
# The check is made for every output at every look, so chance must seldom explain that ratio.
RATIO_CHANCE = 0.0005
# A fit whose leave-one-out deviation is so many σn passes through its runs rather than among them.
INTERPOLATING = 2
# In standard deviations of the typical noise, which never reaches that far by itself.
UNEXPLAINED_DISTANCE = 10.0
# A larger share of the runs is the model's behaviour, and no accident.
MOST_OUTLIERS = 0.1
IF_IT_JUMPS = "use `binary: true`, or give no value past the jump and use `no_result: failure`."


def poor_fit(found: OutputDiagnostics) -> Caution | None:
    scores = found.model.residual_scores[found.near]
    if len(scores) < FEWEST_SCORES:
        return None
    tails = found.model.noise.tails
    weights = 1 / tails.factors[found.near]
    size = math.sqrt(float(weights @ scores**2) / len(scores))
    bias = float(weights @ scores) / math.sqrt(weights.sum() * tails.inflation)
    even = abs(bias) < LARGEST_BIAS
    if size < LARGEST_RMS + RMS_CHANCE / math.sqrt(len(scores)) and even:
        return None
    # Errors of any size in σ are harmless while σ itself is far too small to move Pf.
    errors = np.abs(found.y - found.predicted)[found.near]
    usual_error = np.quantile(errors, USUAL_ERROR)
    if usual_error * found.noise_effect < HARMLESS_EFFECT * found.model.noise_std:
        return None
    fault = f"are {size:.1f} times as large as it expects" if even else "mostly have one sign"
    return Caution(
        "poor_fit",
        f"Near the limit state, the surrogate's leave-one-out errors {fault}. Check any "
        f"noise.sigma or noise_ratio that the study fixes, or raise the budget. If {found.name} "
        f"jumps, {IF_IT_JUMPS}",
    )


def structure_as_noise(found: OutputDiagnostics) -> Caution | None:
    pairs = repeat_pairs(found.model.scores(found.x))
    pairs = pairs[found.ordinary[pairs].all(axis=1)]
    if len(pairs) < FEWEST_PAIRS or found.noise_effect < NOTICEABLE_NOISE:
        return None
    first, second = pairs.T
    y = found.y
    learned = np.hypot(*found.model.run_noise_stds[pairs.T])
    ratio = float(np.mean(((y[first] - y[second]) / learned) ** 2))
    least = LEAST_RATIO if found.model.noise.tails.kind == "gaussian" else LEAST_RATIO_WITH_TAILS
    if ratio > least or chdtr(len(pairs), ratio * len(pairs)) > RATIO_CHANCE:
        return None
    return Caution(
        "structure_taken_for_noise",
        f"Repeated runs scatter only {math.sqrt(ratio):.0%} as much as the learned noise, so "
        f"{found.name} has fine structure that the surrogate smooths away. Raise the budget, or "
        "state the true level with noise: {sigma: ..., add: false}. "
        f"If it jumps, {IF_IT_JUMPS}",
    )


def noise_as_structure(found: OutputDiagnostics) -> Caution | None:
    model = found.model
    known = model.posterior.family.noise_std is not None
    measured = known or len(repeat_pairs(found.model.scores(found.x))) > 1
    interpolates = np.median(found.predicted_std) > INTERPOLATING * model.noise_std
    if measured or not interpolates or not found.errors_matter:
        return None
    return Caution(
        "noise_not_measured",
        f"The surrogate of {found.name} passes through every run, yet cannot predict one from its "
        "neighbours, so it may have taken noise for structure. Repeat a few runs, raise the "
        "budget, or state the level with noise: {sigma: ..., add: false}.",
    )


def stated_errors(found: OutputDiagnostics) -> Caution | None:
    model, name, factor = found.model, found.name, found.model.stated_error_factor
    if (stated := model.runs.stated) is None:
        return None
    if factor is None:
        text = f"No run states a positive error of {name}, so its noise was learned instead."
    elif model.posterior.family.fixes_noise:
        text = (
            f"A smooth surrogate misses the runs of {name} by far more than their stated errors. "
            "Those errors were kept, and the rest was taken for fine structure. If they are too "
            "small instead, a few repeated runs will show it."
        )
    elif model.is_understated:
        text = (
            f"The runs of {name} scatter {factor:.1f} times as much as they state. All stated "
            "errors were raised by that factor, and the interval allows for it."
        )
    elif stated.missing:
        text = (
            f"{stated.missing} runs state no positive error of {name}, and were given the largest."
        )
    else:
        return None
    return Caution("stated_errors", f"{text} Check the formula under noise.sigma.", False)


def unexplained_failures(found: OutputDiagnostics) -> Caution | None:
    """A noise model that varies can take a whole failure region for a noisy corner."""
    if found.physical:
        return None  # the scatter of such a corner counts in Pf
    model = found.model
    seen = found.margin(found.y)
    fitted = found.margin(model.fitted)
    smallest = model.noise_std * UNEXPLAINED_DISTANCE
    gaps = UNEXPLAINED_DISTANCE * model.run_noise_stds if model.runs.stated else smallest
    count = int((found.ordinary & found.fails_unexpectedly & (fitted > seen + gaps)).sum())
    # An output that governs nowhere has no effect by which to call the errors small.
    if count == 0 or (found.share > LEAST_SHARE and found.effect_of(smallest) < NOTICEABLE_NOISE):
        return None
    return Caution(
        "unexplained_failures",
        f"{count} of the runs had {found.name} far past its limit where the surrogate predicts "
        "no failure. They may be a failure region that Pf leaves out. Look at them in the report; "
        f"if {found.name} jumps there, {IF_IT_JUMPS}",
    )


def outliers(found: OutputDiagnostics) -> Caution | None:
    count, suspects = int((~found.ordinary).sum()), list(found.model.noise.suspects)
    if count == 0:
        return None
    # Until a repeat has shown one of them to be nonsense, they may be a failure region.
    may_be_failures = len(suspects) == count and bool(found.fails_unexpectedly[suspects].any())
    return Caution(
        "outliers",
        f"In {count} of the {len(found.ordinary)} runs, {found.name} lay far from its neighbours "
        "and was given almost no weight. Check or repeat the runs in noise_model.outliers. If "
        f"their values are real, Pf leaves them out. In that case, {IF_IT_JUMPS}",
        disqualifying=may_be_failures
        or found.physical
        or count > MOST_OUTLIERS * len(found.ordinary),
    )
