"""The probability of failure given one input, and the lognormal curve that fits it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.assessment.assess import SIDE, assess, pf_fields
from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.inputs.given import GivenInputs
from noisyrel.questions.analysis import Analysis
from noisyrel.random_streams import stream
from noisyrel.reliability.probability import failure_probability
from noisyrel.result_fields import FragilityFields
from noisyrel.study.schema import Study
from noisyrel.surrogate.points import SampledPoints

POINTS, PROBES, PROBE_SAMPLES = 21, 41, 1000
# The useful range holds all but this share of the failures on each side, and the curve's rise from
# this probability to one less it.
TAIL = 0.01
# A curve that the lognormal misses by more has no median and dispersion to speak of.
LARGEST_MISFIT = 0.1
# Nor has one whose rows span less than this share of the way from their middle to the median.
LEAST_SPAN = 0.25
# The fit holds at a reliable row whose Pf it misses by no more than this share of that Pf.
FIT_TOLERANCE = 0.25


class CurveRow(FragilityFields):
    """With the ends of the range in which the lognormal fit holds."""

    fit_from: float | None
    fit_to: float | None


class Curve(list[CurveRow]):
    """A row for each value. `median` and `dispersion` are None if no lognormal fits the rows.

    The fit follows the large probabilities, and may miss the small ones by orders of magnitude.
    It holds only in `fit_range`, which is None if it holds nowhere.
    """

    def __init__(
        self, rows: Sequence[FragilityFields], name: str, unit: str | None, target: float = 0.0
    ) -> None:
        """`target` is the study's largest acceptable Pf, or 0."""
        self.input, self.unit, self.target = name, unit, target
        values, pf = np.array([(row["value"], row["pf"]) for row in rows]).T
        fit = fit_lognormal(values, pf)
        self.median: float | None = fit[0] if fit else None
        self.dispersion: float | None = fit[1] if fit else None
        self.rises = fit[2] if fit else None
        self.fit_range = self._fit_range(rows) if fit else None
        start, end = self.fit_range or (None, None)
        super().__init__(
            {
                **row,
                "median": self.median,
                "dispersion": self.dispersion,
                "fit_from": start,
                "fit_to": end,
            }
            for row in rows
        )

    def lognormal(self, values: Array) -> Array:
        assert self.median is not None and self.dispersion is not None
        return ndtr(np.log(values / self.median) / (self.dispersion * (1 if self.rises else -1)))

    def _fit_range(self, rows: Sequence[FragilityFields]) -> tuple[float, float] | None:
        """The ends of the longest stretch of rows at which the fit holds."""

        def holds(row: FragilityFields) -> bool:
            if not row["reliable"] or row["value"] <= 0:
                return False
            fitted = self.lognormal(np.array(row["value"]))
            return bool(abs(fitted - row["pf"]) <= FIT_TOLERANCE * row["pf"])

        groups = groupby(sorted(rows, key=lambda row: row["value"]), holds)
        stretches = [{row["value"] for row in own} for held, own in groups if held]
        longest = max(stretches, key=len, default=set())
        return (min(longest), max(longest)) if len(longest) > 1 else None


def fragility_curve(analysis: Analysis, name: str, values: Sequence[float] | None = None) -> Curve:
    problem, study, name = analysis.problem, analysis.study, given_input(analysis.study, name)
    values = _useful_values(analysis, name).tolist() if values is None else values
    given = [replace(problem, inputs=GivenInputs(problem.inputs, name, each)) for each in values]
    rows: list[FragilityFields] = []
    for value, own in zip(values, given, strict=True):
        found = assess(analysis.models_for(own), analysis.data, own, SIDE, study.seed)
        fields = pf_fields(found.estimate, analysis.warnings_of_run + found.warnings)
        rows.append({"value": value, **fields, "physical": study.counts_scatter})
    # A target for each criterion or for each period is none for this Pf.
    target = study.target
    limit = target.largest_pf if target and target.of == "system" and target.per != "period" else 0
    return Curve(rows, name, study.inputs[name].unit, limit)


def fit_lognormal(values: Array, pf: Array) -> tuple[float, float, bool] | None:
    """The median, the dispersion and whether it rises, by least squares in the probability."""
    from scipy.optimize import least_squares

    rising = (values > 0) & (pf > 0) & (pf < 1)
    if len(np.unique(values[rising])) < 2:
        return None
    logs, scores = np.log(values[rising]), ndtri(pf[rising])
    centre, positive = logs.mean(), values > 0
    start = np.polyfit(logs - centre, scores, 1, w=np.exp(-(scores**2) / 2) + 1e-12)

    def misfit(line: Array) -> Array:
        fitted = ndtr(np.polyval(line, np.log(values[positive]) - centre))
        return (fitted - pf[positive]) / pf.max()

    found = least_squares(misfit, start)
    slope, offset = found.x
    if np.abs(found.fun).max() > LARGEST_MISFIT or abs(slope) * np.ptp(logs) < LEAST_SPAN * abs(
        offset
    ):
        return None
    return float(np.exp(centre - offset / slope)), float(1 / abs(slope)), bool(slope > 0)


def given_input(study: Study, word: str) -> str:
    """The input that `word` names, if it can have a curve."""
    known = {canonical(name): name for name in study.inputs}
    if (name := known.get(canonical(word))) is None:
        advice = did_you_mean(word, study.stated_random_names)
        advice = advice or f" The random ones are {listing(study.stated_random_names)}."
        raise InvalidInputError(f"{quote(word)} is not an input of this run.{advice}")
    if name in study.changing_names:
        raise InvalidInputError(
            f"{name} differs from period to period. Choose an input that lasts, or see `lifetime`."
        )
    if study.observed:
        raise InvalidInputError(
            "A fragility curve cannot be conditional on `observed`. Remove that from the study and "
            "run it again: the evaluations are kept."
        )
    if study.inputs[name].is_constant and name in study.free_names:
        raise InvalidInputError(
            f"{name} is a varied constant. For Pf at its other values, use `noisyrel whatif` with "
            f"--sweep inputs.{name}.value=..."
        )
    if study.inputs[name].is_constant:
        raise InvalidInputError(
            f"{name} is constant, so no run tells how the model depends on it. For a new run, "
            "give it a distribution over the values of interest."
        )
    return name


def _useful_values(analysis: Analysis, name: str) -> Array:
    """Where the failures come from and where the curve rises, as far as the runs reach."""
    problem, inputs, rng = analysis.problem, analysis.problem.inputs, stream(0, "useful range")
    marginal = inputs.marginals[inputs.random_names.index(name)]
    # A bound has no normal score, which the inputs that depend on this one need.
    ends = marginal.from_normal([-6, 6])
    if name in analysis.data.domain.names:
        ends = np.clip(np.quantile(analysis.data.x.table([name]), [0, 1]), *ends)
    if marginal.is_discrete:
        return _thinned(marginal.masses[0], *ends)
    system = analysis.margin(problem)
    failure = failure_probability(system.mean, system.dimension, rng, 0.03, 20_000)
    if failure.pf == 0:
        return np.linspace(ends[0], ends[1], POINTS)
    x = system.points(failure.points).columns([name])[name]
    useful = np.quantile(x, [TAIL, 1 - TAIL], weights=failure.weights, method="inverted_cdf")
    probes, u = (
        np.linspace(ends[0], ends[1], PROBES),
        rng.standard_normal((PROBE_SAMPLES, system.dimension)),
    )
    given = (SampledPoints(GivenInputs(inputs, name, value), u) for value in probes)
    pf = np.clip([np.mean(system.mean(points) <= 0) for points in given], TAIL, 1 - TAIL)
    moves = np.diff(pf) != 0
    useful = np.concatenate([useful, probes[:-1][moves], probes[1:][moves]]).clip(*ends)
    low, high = (useful.min(), useful.max()) if np.ptp(useful) > 0 else ends
    # Two digits of the step make values that can be read and typed.
    digits = 1 - int(np.floor(np.log10((high - low) / POINTS)))
    return np.linspace(low, high, POINTS).round(digits).clip(*ends)


def _thinned(values: Array, low: float, high: float) -> Array:
    values = values[(low <= values) & (values <= high)]
    return values[:: 1 + len(values) // (2 * POINTS)]
