"""A function of each run's curves, without the bias that their noise gives it.

The largest of many noisy values is too high, because the same noise chooses the place and is read
there. Data fission parts the two. With Z a fresh draw of the noise, the two copies Y + cZ
and Y − Z/c have independent noise. The first is denoised to Ŝ, and the function is taken as

    F(Ŝ) + ∇F(Ŝ) · (Y − Z/c − Ŝ).

For a maximum, that is the second copy at the place where Ŝ peaks. It is too low only by the error
of that place, however much the denoising rounds the peak. This loss grows with the noise, so it is
measured at twice the noise and extrapolated to none.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from noisyrel.arrays import Array
from noisyrel.random_streams import stream
from noisyrel.surrogate.curves.denoiser import Denoiser, Noise

# c². With these, the first copy has 1.2 times the noise, and then twice as much as that.
ADDED = (0.5, 5.0)
# The loss over its growth when the noise doubles: 1/3 if it goes with the noise's square, 1 if with
# the noise, and 2.4 if with its root. Smooth peaks and corners, fixed or moving, gave 0.6 to 2.
EXTRAPOLATION, EXTRAPOLATION_STD = 1.4, 0.5
# Of the bias that is removed: for the error of the noise's level, and for a loss that has stopped
# growing, as among elements that differ by less than any denoising can tell.
REMOVAL_STD = 0.03
# Each ± pair of draws costs four denoisings. With 8 pairs the draws double the values' variance,
# and with 32 they add a quarter. The early fits of a study, on few runs, only steer it.
FEWEST_PAIRS, MOST_PAIRS, RUNS_A_PAIR = 2, 32, 9
# Long arrays get fewer pairs, so as to keep to this many values.
DRAWN_VALUES = 4e6
# Of the smoothing, in elements. It may change the functions this many times as much as the noise.
WIDTHS, ROUNDING = sorted({round(1.1**power) for power in range(5, 64)}), 1.6
# Smoothing that takes this share of a curve's variation mixes elements that are not neighbours.
MOST_SMOOTHED = 0.25
# The derivative is taken over this share of the way.
STEP = 1e-6
# Of the runs' standard deviation. Such a change moves Pf by less than 1%.
NEGLIGIBLE = 2e-3

# From flat vectors (b, values) to a number for each function and run (b, functions, n).
Functions = Callable[[Array], Array]


class Debiased(NamedTuple):
    """`values` (functions, n), and the parts (functions, n, 3) of their systematic error.

    Each part is one standard deviation of an error that all runs share, with its sign in each.
    """

    values: Array
    errors: Array

    @classmethod
    def unchanged(cls, values: Array) -> Debiased:
        return cls(values, np.zeros((*values.shape, 3)))


def debiased(functions: Functions, denoiser: Denoiser) -> Debiased:
    raw = functions(denoiser.flat[None])[0]
    wanted = min(4 + raw.shape[1] / RUNS_A_PAIR, DRAWN_VALUES / len(denoiser.flat))
    pairs = int(np.clip(wanted, FEWEST_PAIRS, MOST_PAIRS))
    most, *least = denoiser.noises
    widths = [_width(functions, denoiser, most, added) for added in ADDED]
    estimate = partial(_pair, functions, denoiser, widths)
    draws = np.array([estimate(most, pair) for pair in range(pairs)])
    gap = np.zeros_like(raw)
    for noise in least:
        others = np.array([estimate(noise, pair) for pair in range(FEWEST_PAIRS)])
        gap = _extrapolated(*(others - draws[:FEWEST_PAIRS]).mean(axis=0))
    near, far = draws.mean(axis=0)
    values = _extrapolated(near, far) + gap / 2
    errors = np.stack([EXTRAPOLATION_STD * (near - far), gap / 2, REMOVAL_STD * (raw - values)], -1)
    # A formula may have no value for a denoised curve, as a root has none below zero.
    changed = np.isfinite(values)
    change = np.sqrt((np.where(changed, values - raw, 0) ** 2).mean(axis=1))
    changed &= (change > NEGLIGIBLE * np.ma.masked_invalid(raw).std(axis=1).filled(0))[:, None]
    return Debiased(np.where(changed, values, raw), np.where(changed[..., None], errors, 0))


def _extrapolated(near: Array, far: Array) -> Array:
    return near + EXTRAPOLATION * (near - far)


def _width(functions: Functions, denoiser: Denoiser, noise: Noise, added: float) -> int:
    """The widest smoothing whose effect on the functions is like that of the noise that it leaves.

    It is 1, for none, where neighbouring elements are unrelated.
    """
    grids, drawn = denoiser.grids, denoiser.draw(noise, stream(0, "smoothing"), only_white=True)
    smooth = denoiser.denoised(denoiser.flat + added**0.5 * drawn, noise, added)
    tables = grids.table(smooth), grids.table(drawn) * (1 + added) ** 0.5

    def is_too_wide(width: int) -> bool:
        rounded, left = (grids.flat(grids.smoothed(table, width)) for table in tables)
        if np.std(rounded - smooth) > MOST_SMOOTHED * tables[0].std(axis=1).mean():
            return True
        at, changed, beside = functions(np.array([smooth, rounded, smooth + STEP * left]))
        effects = [np.nansum(np.abs(own - at), axis=1) for own in (changed, beside)]
        return bool((effects[0] > ROUNDING * effects[1] / STEP).any())

    widths = [width for width in WIDTHS if 4 * width <= min(grids.widths)]
    return [1, *widths][bisect_left(widths, True, key=is_too_wide)]


def _pair(
    functions: Functions, denoiser: Denoiser, widths: list[int], noise: Noise, number: int
) -> Array:
    """The estimates (2, functions, n) at each amount of added noise."""
    flat, drawn = denoiser.flat, denoiser.draw(noise, stream(0, "fission", number))
    estimates = []
    for added, width in zip(ADDED, widths, strict=True):
        curves = np.empty((2, 2, len(flat)))
        for place, c in enumerate((added**0.5, -(added**0.5))):
            curves[0, place] = smooth = denoiser.denoised(flat + c * drawn, noise, added, width)
            curves[1, place] = smooth + STEP * (flat - drawn / c - smooth)
        at, beside = np.split(functions(curves.reshape(4, -1)), 2)
        estimates.append((at + (beside - at) / STEP).mean(axis=0))
    return np.array(estimates)
