"""Where the model fails to give a value, learned by regression on which runs did."""

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array
from noisyrel.learning.design import Design
from noisyrel.reliability.probability import failure_probability
from noisyrel.surrogate.fitting import Fitter, Recipe
from noisyrel.surrogate.hyperparameters import Family

FEWEST_CRASHES = 3
# The gain in log likelihood over crashes that strike anywhere alike.
NEEDED_EVIDENCE = 6.0
REGION_CHANCE = 0.6
# In standard normal units along each input.
CRASH_REACH = 0.4


class CrashMap:
    def __init__(self, design: Design) -> None:
        self._design, self._mapped, self._surrogate = design, len(design.crashed_u), None
        if len(design.crashed_x) < FEWEST_CRASHES:
            return
        x = np.vstack([design.x, design.crashed_x])
        crashed = np.arange(len(x)) >= len(design.x)
        recipe = Recipe(Family(trend=True, priors=True))
        surrogate = Fitter(recipe, design.inputs).fit(x, crashed.astype(float)).surrogate
        predicted = np.clip(surrogate.leave_one_out()[0], 0.02, 0.98)
        rate = np.clip(crashed.mean(), 0.02, 0.98)
        gain = np.log(np.where(crashed, predicted / rate, (1 - predicted) / (1 - rate))).sum()
        if gain > NEEDED_EVIDENCE:
            self._surrogate = surrogate

    def usable(self, u: Array) -> Array:
        """A factor on each candidate's worth, from one to next to nothing where runs crash."""
        # A crash lowers no variance: until a fit has judged it, picks would crowd beside it.
        distances = cdist(u, self._design.crashed_u[self._mapped :], "sqeuclidean") / u.shape[1]
        usable = np.prod(1 - 0.9 * np.exp(-distances / CRASH_REACH**2), axis=1)
        if self._surrogate is None:
            return usable
        return usable * np.clip(1 - self._surrogate.mean(u) / REGION_CHANCE, 1e-3, 1) ** 3

    def probability(self, rng: np.random.Generator) -> float:
        """The probability of the region where most runs crash; zero if they strike at random."""
        if (surrogate := self._surrogate) is None:
            return 0.0
        return failure_probability(
            lambda u: REGION_CHANCE - surrogate.mean(u),
            self._design.inputs.dimension,
            rng,
            0.05,
            30_000,
        ).pf
