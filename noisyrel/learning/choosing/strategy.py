"""How each method chooses its runs: the first design, the learning function and the probes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.even_points import latin_hypercubes
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.schema import Study
from noisyrel.surrogate.spaces import Domain

# How many standard deviations the wide first design reaches in each input: a little short of a
# usual β, since the inputs add up.
REACH = 2.5
# The best of so many designs avoids close pairs. A larger design is even enough as it comes.
DESIGNS_TRIED, LARGEST_CHOSEN = 20, 200


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Standard normal points, stratified by the inputs' own probabilities."""
    return ndtri(_space_filling(count, dimension, rng))


def wide_latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Points spread evenly into the tails, where slopes stand out from the noise."""
    return REACH * (2 * _space_filling(count, dimension, rng) - 1)


def _space_filling(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """The best spread of several Latin hypercubes."""
    if not 2 <= count <= LARGEST_CHOSEN:
        return latin_hypercubes(1, count, dimension, rng)[0]
    return max(
        latin_hypercubes(DESIGNS_TRIED, count, dimension, rng),
        key=lambda design: pdist(design).min(),
    )


@dataclass(frozen=True)
class Strategy:
    first_design: Callable[[int, int, np.random.Generator], Array]
    learning_function: str
    # Whether some runs are scouts and repeats rather than the learning function's picks.
    probes: bool

    @staticmethod
    def of(study: Study) -> Strategy:
        own = STRATEGIES[study.method]
        return replace(own, learning_function=study.learning_function or own.learning_function)

    def first_points(
        self, count: int, inputs: JointInputs, domain: Domain, rng: np.random.Generator
    ) -> Array:
        """Standard normal. The inputs that the model does not read are merely drawn."""
        columns = inputs.drivers(domain.names)
        design = self.first_design(count, len(columns), rng) if columns else np.empty((count, 0))
        u, unread = np.empty((count, inputs.dimension)), np.ones(inputs.dimension, bool)
        u[:, columns], unread[columns] = design, False
        u[:, unread] = rng.standard_normal((count, unread.sum()))
        return u


STRATEGIES = {
    "paper": Strategy(latin_hypercube, "un", probes=False),
    "auto": Strategy(wide_latin_hypercube, "variance", probes=True),
}
