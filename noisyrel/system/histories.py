"""A structure's whole life, from a standard normal point that stands for one of its periods.

Such a point holds the period t, the inputs that last, and the renewed inputs of that period. A
*history* adds fresh draws for all other periods. So fifty yearly loads are one dimension.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.criteria import PERIOD
from noisyrel.surrogate.points import SampledPoints
from noisyrel.system.margin import SystemMargin

# Points times periods. It bounds the memory.
BLOCK = 50_000


def period_of(inputs: JointInputs, u: Array) -> Array:
    return SampledPoints(inputs, u).columns([PERIOD])[PERIOD].astype(int)


def within(inputs: JointInputs, u: Array, first: Array | int, last: Array | int) -> Array:
    """The same points, with their periods spread evenly from the `first` to the `last`."""
    assert inputs.study.time is not None
    column, moved = inputs.random_names.index(PERIOD), u.copy()
    shares = ndtr(u[:, column]).clip(1e-9, 1 - 1e-9)
    moved[:, column] = ndtri((first - 1 + shares * (last - first + 1)) / inputs.study.time.periods)
    return moved


def history_margins(
    margins: list[SystemMargin], u: Array, last: int, rng: np.random.Generator
) -> list[Array]:
    """For one history of each point, each margin (n, last) in the periods from 1 to `last`.

    They are those of the surrogates' mean, and <= 0 where the criteria fail.
    """
    margins, size = [each.unconditional for each in margins], max(BLOCK // last, 1)
    blocks = [_branches(margins, u[i : i + size], last, rng) for i in range(0, len(u), size)]
    tables = []
    for margin, own in zip(margins, zip(*blocks, strict=True), strict=True):
        values = np.nan_to_num(np.hstack(own), nan=1e100).clip(-1e100, 1e100)
        if len(values) > 1:  # So that no criterion's units decide which period is the worst.
            values /= np.median(np.abs(values), axis=1, keepdims=True) + 1e-100
        tables.append(margin.joined(values).reshape(len(u), last))
    return tables


def _branches(
    margins: list[SystemMargin], u: Array, last: int, rng: np.random.Generator
) -> list[Array]:
    first, periods = margins[0], np.arange(1, last + 1)
    inputs, life = first.inputs, first.problem.life
    assert life is not None
    intervals = {c: inputs.study.inputs[n].renewed for c, n in enumerate(inputs.random_names)}
    runs_one_period = not life.changing.isdisjoint(first.data.domain.names)
    if runs_one_period:
        intervals |= {inputs.dimension + place: 1 for place in range(len(first.scattered))}
    every, own = np.repeat(u[:, None], last, axis=1), period_of(inputs, u)[:, None]
    for column, interval in intervals.items():
        if interval:
            draw_of = (periods - 1) // interval
            fresh = rng.standard_normal((len(u), draw_of[-1] + 1))[:, draw_of]
            is_own = draw_of == (own - 1) // interval
            every[:, :, column] = np.where(is_own, u[:, column, None], fresh)
    every[:, :, inputs.random_names.index(PERIOD)] = ndtri((periods - 0.5) / life.periods)
    x = first.points(every.reshape(-1, u.shape[1]))

    def outputs(margin: SystemMargin) -> dict[str, Array]:
        if runs_one_period:
            return margin.predicted(x)
        return {n: np.repeat(own, last) for n, own in margin.predicted(margin.points(u)).items()}

    return [each.formulas(x, outputs(each)) for each in margins]
