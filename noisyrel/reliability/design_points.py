"""Local design points: the most likely failed points, which are those of the least height.

A point's height is -2 log of its density, up to a constant. In standard normal space that is the
squared distance from the origin.
"""

from collections.abc import Callable

import numpy as np

from noisyrel.arrays import Array, LimitFunction

# Wide enough that a surrogate's rounding does not swamp a central difference.
DIFFERENCE_STEP = 0.01
# Tried side by side, as multiples of a walker's last good step.
STEP_FACTORS = np.array([0.3, 1.0, 2.0])
# Walkers on a smooth surface arrive in a fraction of these, and to the three decimals of a β.
MAX_ITERATIONS, TOLERANCE = 60, 1e-3
# For each input: samples lie further from their design point the more there are.
LONGEST_STEP = 0.1
# A step that failed is tried again this much shorter.
RETREAT = 4
# The secant method gains digits fast.
SECANT_STEPS = 3
# A slope may be misjudged by up to this factor.
SLOPE_ERROR = 10


# Maps points (n, d) to their heights (n,).
Height = Callable[[Array], Array]


def squared_norm(points: Array) -> Array:
    return np.sum(points**2, axis=1)


def descend(function: LimitFunction, starts: Array, height: Height = squared_norm) -> Array:
    """Walk each failed start (n, d) to the design point of its own basin.

    A step heads for the design point of the linearised function (Hasofer and Lind's), and is
    then pulled back into failure. Unlike theirs it is short and must lower the height,
    so that a walker neither oscillates on a curved surface nor jumps to another basin.
    """
    points = np.array(starts, dtype=float)
    count, dimension = points.shape
    values = np.array(function(points), dtype=float)
    longest_step = LONGEST_STEP * max(dimension, 2)
    pace = np.ones(count)
    active = np.arange(count)
    for _ in range(MAX_ITERATIONS):
        if not len(active):
            break
        u, g = points[active], values[active]
        normal, slope = _normal_and_slope(function, u)
        radial = radial_vectors(height, u)
        reach = np.maximum(np.sum(normal * radial, axis=1) + g / slope, 0)
        heading = reach[:, None] * normal - radial
        distance = np.maximum(np.linalg.norm(heading, axis=1), 1e-12)
        lengths = np.minimum(np.outer(pace[active] * distance, STEP_FACTORS), longest_step)
        trials = u[:, None] + (lengths / distance[:, None])[..., None] * heading[:, None]
        trials, trial_values = _pull_back(function, trials, normal, slope, lengths)

        # The penalty on a safe point is so large that being safe never pays.
        radius = np.maximum(np.linalg.norm(radial, axis=1), TOLERANCE)
        penalty = 2 * radius * SLOPE_ERROR / slope
        merits = height(trials.reshape(-1, dimension)).reshape(trial_values.shape)
        merits += penalty[:, None] * np.maximum(trial_values, 0)
        best = np.arange(len(u)), merits.argmin(axis=1)
        moved = merits[best] < height(u) + penalty * np.maximum(g, 0)
        points[active[moved]] = trials[best][moved]
        values[active[moved]] = trial_values[best][moved]
        step = np.where(moved, lengths[best], lengths[:, 0] / RETREAT)
        pace[active] = step / distance
        active = active[(distance > TOLERANCE) & (step > TOLERANCE / RETREAT)]
    return points


def failure_direction(function: LimitFunction, points: Array) -> Array:
    """Unit vectors (n, d) along which the function falls fastest; zero where it is flat."""
    return _normal_and_slope(function, points)[0]


def radial_vectors(height: Height, points: Array) -> Array:
    """Half the height's gradient (n, d). In standard normal space these are the points."""
    return _gradient(height, points) / 2


def _gradient(function: Callable[[Array], Array], points: Array) -> Array:
    count, dimension = points.shape
    offsets = DIFFERENCE_STEP * np.vstack([np.eye(dimension), -np.eye(dimension)])
    values = function((points[:, None] + offsets).reshape(-1, dimension))
    ahead, behind = values.reshape(count, 2, dimension).transpose(1, 0, 2)
    return (ahead - behind) / (2 * DIFFERENCE_STEP)


def _normal_and_slope(function: LimitFunction, points: Array) -> tuple[Array, Array]:
    fall = -_gradient(function, points)
    slope = np.maximum(np.linalg.norm(fall, axis=1), 1e-150)
    return fall / slope[:, None], slope


def _pull_back(
    function: LimitFunction, trials: Array, normal: Array, slope: Array, lengths: Array
) -> tuple[Array, Array]:
    """Move the trials (n, k, d) that are safe back along the normal, by secant steps."""
    shape = trials.shape
    trials = trials.reshape(-1, shape[2])
    normal, slope = np.repeat(normal, shape[1], axis=0), np.repeat(slope, shape[1])
    values = np.array(function(trials), dtype=float)
    safe = np.flatnonzero(values > 1e-9 * slope)
    for _ in range(SECANT_STEPS):
        if not len(safe):
            break
        limit = lengths.ravel()[safe]
        shift = np.clip(values[safe] / slope[safe], -limit, limit)
        trials[safe] += shift[:, None] * normal[safe]
        after = function(trials[safe])
        slope[safe] = np.maximum((values[safe] - after) / shift, slope[safe] / SLOPE_ERROR)
        values[safe] = after
        safe = safe[np.abs(after) > 1e-7 * slope[safe]]
    return trials.reshape(shape), values.reshape(shape[:2])
