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


@dataclass(frozen=True)
class Batch:
    new: Array  # standard normal points of the problem's inputs
    repeated: Array  # physical points, each a little beside an earlier run


def choose_batch(
    strategy: Strategy,
    running: RunningEstimate,
    data: Dataset,
    crashes: CrashMap,
    turns: range,
    busy: Points,
    rng: np.random.Generator,
) -> Batch:
    """A point for each turn, given the `busy` ones that are under way.

    Turns count the runs since the first design, or since the question was last edited.
    """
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
        new = scouts(running, data, turns, busy, rng)[: len(turns) - len(rows)]
    if count := len(turns) - len(rows) - len(new):
        usable = running.untried * crashes.usable(running.x, data)
        if len(busy):
            usable[is_near(running.scores, data.domain.scores(busy), REPEAT_OFFSET)] = 0
        if score := POINTWISE.get(strategy.learning_function):
            picks = clustered_batch(running, usable, score, count, rng, busy)
        else:
            picks = variance_batch(running, usable, turns[:count], busy)
        picks = picks[:, : inputs.dimension]
        # A huge batch can use up the candidates.
        extra = picks[np.arange(count - len(picks)) % len(picks)]
        new = np.vstack([picks, _moved(margin, extra, rng), new])
    return Batch(new, repeated)


def _moved(margin: SystemMargin, u: Array, rng: np.random.Generator) -> Array:
    directions = unit_vectors(rng.standard_normal((len(u), len(margin.read_columns))))
    return u + REPEAT_OFFSET * margin.from_read_columns(directions)
