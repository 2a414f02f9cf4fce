"""Where along its arrays the design fails: each curve at the design point, and Pf by element.

The curve's shape comes from its principal components, which round a peak. It is scaled so that its
peak is the one that was learned, and on which Pf rests.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from noisyrel.arrays import TOP, Array, systematic_resample
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.curve import Curve
from noisyrel.formats.expressions.expression import Expression
from noisyrel.random_streams import stream
from noisyrel.result_fields import CurveFields
from noisyrel.surrogate.curves.groups import Extreme
from noisyrel.surrogate.curves.lowering import text_of
from noisyrel.surrogate.dataset import Range
from noisyrel.surrogate.points import Points
from noisyrel.system.branches import Branch
from noisyrel.system.margin import SystemMargin
from noisyrel.system.projection import nearest_root

# Failure points behind Pf along a curve, and posterior draws behind its band.
FAILURE_POINTS, DRAWS = 1000, 400
# A longer array is given by the most critical element of each of so many stretches.
MOST_PLACES = 500
# A region's point lies on the limit state. This factor takes it just beyond.
BEYOND = 1.002
# Past this factor a curve is shifted to its learned peak, since it is near zero or changes sign.
LARGEST_SCALING = 5.0


def describe_curves(found: Diagnostics, pf: float) -> list[CurveFields]:
    """One for each `max` or `min` of an array, in each criterion that takes part in the failure."""
    if not (found.data.reducer.extremes and found.posterior.failure.pf > 0):
        return []
    return [
        own for name in found.margin.criteria.formulas for own in _of_criterion(found, name, pf)
    ]


def _of_criterion(found: Diagnostics, name: str, pf: float) -> Iterator[CurveFields]:
    margin, failure = found.margin.of_criterion(name), found.posterior.failure
    formula = found.margin.criteria.formulas[name]
    if margin is None or formula.names & {*found.data.outputs} - {*margin.names}:
        return
    sample = failure.points[systematic_resample(failure.weights, FAILURE_POINTS)]
    if not (fails := margin.mean(sample) <= 0).any():
        return
    near = np.vstack([sample, *(BEYOND * region.point for region in found.regions)])
    near = near[margin.mean(near) <= 0]
    design = near[[np.linalg.norm(near, axis=1).argmin()]]
    x, at_design = margin.points(sample[fails]), margin.points(design)
    for key, extreme in found.data.reducer.extremes.items():
        if key not in formula.names:
            continue
        others = {n: steps for n, steps in formula.definitions.items() if n != key}
        by_element, known = Expression(others, formula.steps), _values(margin, x)
        failing = by_element(known | {key: _elements(margin, extreme, x, known)}).values <= 0
        known = _values(margin, at_design)
        curve = _elements(margin, extreme, at_design, known).values[0]
        peak = extreme.reduction.sign * (extreme.reduction.sign * curve).max()
        size = Range(peak - curve.std(), peak, peak + curve.std())
        root = nearest_root(Branch(by_element, (key,)), np.array([[peak]]), known, [size])
        chances = pf * failing.sum(axis=0) / FAILURE_POINTS
        rows = _most_critical(extreme.reduction.sign * curve)
        yield {
            "criterion": name,
            "of": text_of(extreme.reduction.elements.steps),
            "extreme": "max" if extreme.reduction.sign > 0 else "min",
            "arrays": [
                n for n in found.data.reducer.arrays if n in extreme.reduction.formula.names
            ],
            "along": extreme.along[rows].tolist(),
            "values": np.nan_to_num(curve[rows]).tolist(),
            "interval": np.nan_to_num(
                (curve[:, None] + _band(margin, extreme, design))[rows]
            ).tolist(),
            "limit": root.values.item() if root.found.all() else None,
            "pf": [float(own.max()) for own in np.array_split(chances, len(rows))],
            "most_likely_at": float(extreme.along[chances.argmax()]),
        }


def _values(
    margin: SystemMargin, x: Points, rng: np.random.Generator | None = None
) -> dict[str, Any]:
    """The inputs, and the outputs with any scatter: their means, or with `rng` posterior draws."""
    means = margin.means(x)
    if rng is not None:
        means = np.array([rng.normal(*model.predict(x)) for model in margin.models])
    outputs = margin.in_own_units(means)
    for name, own in outputs.items() if margin.has_scatter(x) else ():
        outputs[name] = margin.outputs[name].with_scatter(x, own, margin.scatter_normal(name, x))[0]
    return x.columns(margin.inputs.names) | outputs


def _elements(
    margin: SystemMargin,
    extreme: Extreme,
    x: Points,
    known: dict[str, Any],
    rng: np.random.Generator | None = None,
) -> Curve:
    learned = extreme.learned(known)[extreme.labels].T
    block = margin.data.reducer.block_of(extreme.reduction.formula.names)
    if block is None or len(extreme.parts) == len(extreme.along):
        return Curve(learned, extreme.along)
    shape = extreme.reduction.elements(known | block.predicted(x, rng))
    peaks = extreme.of_groups(shape)[extreme.labels].T
    ratios = learned / np.where(peaks != 0, peaks, np.nan)
    scales = (ratios > 1 / LARGEST_SCALING) & (ratios < LARGEST_SCALING)
    return shape.with_values(
        np.where(scales, shape.values * ratios, shape.values + learned - peaks)
    )


def _band(margin: SystemMargin, extreme: Extreme, design: Array) -> Array:
    """From each element to the ends (m, 2) of its 95% interval, at one standard normal point."""
    x, rng = margin.points(np.repeat(design, DRAWS, axis=0)), stream(0, "curves")
    draws = _elements(margin, extreme, x, _values(margin, x, rng), rng).values
    return np.quantile(draws - np.median(draws, axis=0), [1 - TOP, TOP], axis=0).T


def _most_critical(values: Array) -> list[int]:
    stretches = np.array_split(np.arange(len(values)), min(len(values), MOST_PLACES))
    return [int(rows[values[rows].argmax()]) for rows in stretches]
