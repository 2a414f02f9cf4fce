"""The check on a surrogate without a trend, whose bias shows neither in its residuals nor in its
interval: `auto`'s surrogate is fitted to the same runs."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.estimation.failure import failure_of
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate
from noisyrel.surrogate.model_selection import RECIPES
from noisyrel.surrogate.output_model import OutputModel
from noisyrel.surrogate.regression import RegressionModel, fit_regression

# Past this, a second factor would not fit in the memory that the study was admitted with.
MOST_RUNS = 3000
# A smaller bias is not worth a warning.
LEAST_SHIFT = 1.1
# The second Pf is sampled to a tenth of that.
ERROR, SAMPLES = 0.01, 100_000
# A length scale within 1% of its limit has been pushed there.
AT_LIMIT = 0.99

# Several problems on the same model share its second fit.
_with_trend: WeakKeyDictionary[OutputModel, RegressionModel] = WeakKeyDictionary()


def missing_trend(found: Diagnostics) -> Caution | None:
    margin, estimate = found.margin, found.estimate
    others = {
        name: _refitted(model)
        for name, model in zip(margin.names, margin.models, strict=True)
        if isinstance(model, RegressionModel) and _imitates_a_trend(model)
    }
    if not others:
        return None
    margin, rng = replace(margin, outputs={**margin.outputs, **others}), stream(0, "trend")
    pf = failure_of(margin, rng, ERROR, SAMPLES, found.posterior.failure).pf
    if not _shift_matters(estimate, pf):
        return None
    return Caution(
        "missing_trend",
        f"This surrogate has no trend, and g seems to have one. With a trend, the same runs give "
        f"Pf = {pf:.2e}, so the interval is off centre. Use method: auto, with these runs as data.",
    )


def _shift_matters(estimate: Estimate, pf: float) -> bool:
    """Both fits see the same noise, so the shift is a bias. Half-way to the interval's end it is
    one standard deviation, at which a 95% interval holds the truth 83% of the time."""
    low = min(math.sqrt(estimate.pf * estimate.pf_low), estimate.pf / LEAST_SHIFT)
    high = max(math.sqrt(estimate.pf * estimate.pf_high), estimate.pf * LEAST_SHIFT)
    return not low <= pf <= high


def _imitates_a_trend(model: RegressionModel) -> bool:
    """Whether the fit pushed a length scale to its limit, for want of a trend."""
    family, values = model.posterior.family, model.posterior.values
    if family.trend or len(model.runs) > MOST_RUNS:
        return False
    return bool(values.lengths.max() > AT_LIMIT * math.exp(family.bounds(values.dimension)[1][0]))


def _refitted(model: RegressionModel) -> RegressionModel:
    if model not in _with_trend:
        recipe, stated = RECIPES["auto"], model.posterior.family
        known = stated.noise_std and stated.noise_std * model.unit
        family = replace(recipe.family, noise_ratio=stated.noise_ratio, noise_std=known)
        recipe = replace(recipe, family=family, physical=model.recipe.physical)
        _with_trend[model] = fit_regression(model.runs, model.space.domain, recipe, final=True)
    return _with_trend[model]
