"""The next batch: the learning function's picks, with scouts and repeats as checks."""

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array, unit_vectors
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.choosing.kmeans_batch import clustered_batch
from noisyrel.learning.choosing.learning_functions import POINTWISE
from noisyrel.learning.choosing.probes import is_near, repeats, scouts
from noisyrel.learning.choosing.running_estimate import RunningEstimate
from noisyrel.learning.choosing.strategy import Strategy
from noisyrel.learning.choosing.variance_batch import variance_batch
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.noise.repeats import REPEAT_OFFSET
from noisyrel.surrogate.points import Points
from noisyrel.system.margin import SystemMargin

# Each further estimate gets one pick in so many. It shares no factor with the probes' intervals.
SHARE_EVERY = 5


@dataclass(frozen=True)
class Batch:
    new: Array  # standard normal points of the problem's inputs
    repeated: Array  # physical points, each a little beside an earlier run


def choose_batch(
    strategy: Strategy,
    estimates: list[RunningEstimate],
    data: Dataset,
    crashes: CrashMap,
    turns: range,
    busy: Points,
    rng: np.random.Generator,
) -> Batch:
    """A point for each turn, given the `busy` ones that are under way.

    Turns count the runs since the first design, or since the question was last edited. The first
    of the `estimates` is that of the study's problem, and each other one gets a share of the picks.
    """
    running = estimates[0]
    margin, inputs = running.margin, running.margin.inputs
    rows = repeats(running, data, turns, busy)[: len(turns)] if strategy.probes else []
    repeated = np.empty((0, len(inputs.names)))
    if rows:
        repeated = data.x.table(inputs.names)[rows]
        # As a difference, so that a run under other distributions or constants keeps its place.
        u = inputs.to_standard(repeated)
        repeated += inputs.to_physical(_moved(margin, u, rng)) - inputs.to_physical(u)
    new = np.empty((0, inputs.dimension))
    if strategy.probes:
        new = scouts(estimates, data, turns, busy, rng)[: len(turns) - len(rows)]
    left = turns[: len(turns) - len(rows) - len(new)]
    owners = [turn % SHARE_EVERY if turn % SHARE_EVERY < len(estimates) else 0 for turn in left]
    for owner, own in enumerate(estimates):
        if own_turns := [turn for turn, each in zip(left, owners, strict=True) if each == owner]:
            picks = _picks(strategy, own, data, crashes, own_turns, busy, rng)
            new = np.vstack([picks, new])
    return Batch(new, repeated)


def _picks(
    strategy: Strategy,
    running: RunningEstimate,
    data: Dataset,
    crashes: CrashMap,
    turns: list[int],
    busy: Points,
    rng: np.random.Generator,
) -> Array:
    usable = running.untried * crashes.usable(running.x, data)
    if len(busy):
        usable[is_near(running.scores, data.domain.scores(busy), REPEAT_OFFSET)] = 0
    if score := POINTWISE.get(strategy.learning_function):
        picks = clustered_batch(running, usable, score, len(turns), rng, busy)
    else:
        picks = variance_batch(running, usable, turns, busy)
    picks = picks[:, : running.margin.inputs.dimension]
    # A huge batch can use up the candidates.
    extra = picks[np.arange(len(turns) - len(picks)) % len(picks)]
    return np.vstack([picks, _moved(running.margin, extra, rng)])


def _moved(margin: SystemMargin, u: Array, rng: np.random.Generator) -> Array:
    directions = unit_vectors(rng.standard_normal((len(u), len(margin.read_columns))))
    return u + REPEAT_OFFSET * margin.from_read_columns(directions)
