"""Runs that do not trust the surrogate: scouts and repeats.

A failure region that matters comes as near to the origin as the known ones, so it cuts the sphere
just beyond β. Scouts fill the largest gaps on that sphere. Repeats measure the noise apart from
fine structure, and tell an outlier or a crash by chance from a region.
"""

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array, unit_vectors
from noisyrel.checks.directions import BEYOND_BETA, MOST_SCOUTS, scouting_radius
from noisyrel.estimation.paths import NOTICEABLE_NOISE
from noisyrel.learning.choosing.running_estimate import RunningEstimate
from noisyrel.reliability.sampled_pf import FARTHEST_SOUGHT, reliability_index
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.noise.repeats import REPEAT_RADIUS
from noisyrel.surrogate.points import Points

# Twenty repeats give the noise to a sixth. The spacing keeps all probes to a quarter of the runs.
REPEAT_EVERY, MOST_REPEATS, SCOUT_EVERY = 12, 20, 6
# By then β is roughly known, and scouts can insist on reaching beyond it.
SETTLED_TURN = 30
# More crashes than this show a region, or the lack of one, by themselves. A point that
# has crashed so many times needs no further try.
MOST_TESTED_CRASHES, MOST_TRIES = 6, 3
# A gap narrower than this share of the radius needs no scout.
NARROW_GAP, NARROW_OUTER_GAP = 0.4, 0.5
# Scouts are picked from ten times as many points as there will be scouts.
DIRECTIONS = 256


def scouts(
    estimates: list[RunningEstimate],
    data: Dataset,
    turns: range,
    busy: Points,
    rng: np.random.Generator,
) -> Array:
    """Standard normal points for those of the turns that are a scout's, while there are gaps.

    They are of the first estimate's problem, and reach as far as the rarest one needs.
    """
    running, rarest = estimates[0], min(each.pf for each in estimates)
    margin, dimension = running.margin, len(running.margin.read_columns)
    # Until some run has failed, finding one is half of the work.
    usual = range(1, SCOUT_EVERY * MOST_SCOUTS, SCOUT_EVERY)
    schedule = usual if running.failure_seen else range(1, turns.stop, 2)
    if not (dimension and (count := sum(turn in schedule for turn in turns))):
        return np.empty((0, margin.inputs.dimension))
    radius = scouting_radius(reliability_index(rarest) if running.failure.pf else None, dimension)
    points = radius * unit_vectors(rng.standard_normal((DIRECTIONS, dimension)))
    points = np.clip(points, -FARTHEST_SOUGHT, FARTHEST_SOUGHT)
    # Where failure is expected already, a run cannot reveal another region.
    points = points[
        (margin.unconditional.mean(margin.from_read_columns(points)) <= 0) != (running.pf <= 0.5)
    ]
    runs = np.vstack([margin.standard(data.x), margin.standard(busy)])
    found = _fill_gaps(points, runs, count, NARROW_GAP * radius)
    if not len(found) and turns.stop > SETTLED_TURN:
        # A run short of β shows a gentle slope towards a region, but not an abrupt fall.
        outer = runs[np.linalg.norm(runs, axis=1) > radius - BEYOND_BETA / 2]
        found = _fill_gaps(points, outer, count, NARROW_OUTER_GAP * radius)
    return margin.from_read_columns(found)


def repeats(running: RunningEstimate, data: Dataset, turns: range, busy: Points) -> list[int]:
    """The rows of the runs to make again."""
    rows: list[int] = []
    if suspects := _unrepeated_outliers(running, data) + _untested_crashes(data):
        scores, taken = data.domain.scores(data.x), data.domain.scores(busy)
        for row in suspects:
            if not is_near(scores[[row]], np.vstack([taken, scores[rows]]), REPEAT_RADIUS)[0]:
                rows.append(row)
    schedule = range(REPEAT_EVERY - 2, REPEAT_EVERY * MOST_REPEATS, REPEAT_EVERY)
    if due := sum(turn in schedule for turn in turns):
        # The latent variance counts too: it may be noise that the fit has taken for structure.
        variances = running.noise_variances + running.variances
        # A boundary needs none: the runs that close in on it show how sharp it is.
        variances[[model.is_binary for model in running.margin.models]] = 0
        if running.effects_of(variances).sum() > NOTICEABLE_NOISE:
            rows += np.flatnonzero(data.has_g)[-due:].tolist()
    return rows


def is_near(points: Array, others: Array, radius: float) -> Array:
    return (cdist(points, others) < radius).any(axis=1)


def _fill_gaps(points: Array, runs: Array, count: int, narrow: float) -> Array:
    gaps = cdist(points, runs).min(axis=1, initial=np.inf)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max(initial=0) > narrow:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return points[chosen]


def _unrepeated_outliers(running: RunningEstimate, data: Dataset) -> list[int]:
    """An outlier may be the first sight of a failure region; only a repeat can tell."""
    rows = []
    for model in (each for each in running.margin.outputs.values() if each.noise.suspects):
        scores = data.domain.scores(data.x)
        own = np.flatnonzero(np.isin(data.ids, model.runs.ids[list(model.noise.suspects)]))
        unfitted = scores[~np.isin(data.ids, model.runs.ids)]
        rows += own[~is_near(scores[own], unfitted, REPEAT_RADIUS)].tolist()
    return rows


def _untested_crashes(data: Dataset) -> list[int]:
    """A few crashes may be chance or a region; whether they recur at the same point tells."""
    rows = np.flatnonzero(~data.has_g)
    if not 0 < len(rows) <= MOST_TESTED_CRASHES:
        return []
    scores = data.domain.scores(data.x)
    if is_near(scores[rows], scores[data.has_g], REPEAT_RADIUS).any():
        return []
    together = cdist(scores[rows], scores[rows]) < REPEAT_RADIUS
    first_of_group = together.argmax(axis=1) == np.arange(len(rows))
    return rows[first_of_group & (together.sum(axis=1) < MOST_TRIES)].tolist()
