"""Assertions on a random result that a reordering of the draws does not upset."""

from contextlib import suppress
from functools import partial, wraps

import numpy as np


def nearly_holds(interval, truth, log=True):
    """Whether the truth lies in a 95% interval of twice the width, which is 3.9 deviations.

    A correct 95% interval misses the truth for one seed in 20, and this one for one in 10,000.
    A probability's interval is widened in its logarithm, and any other with `log=False`.
    """
    low, high = np.asarray(interval, float)
    if log:
        low, high, truth = (np.log(np.maximum(value, 1e-300)) for value in (low, high, truth))
        # An interval from zero says only how large the probability can be.
        half_width = np.where(low > np.log(1e-300), (high - low) / 2, np.log(2))
    else:
        half_width = (high - low) / 2
    return bool(np.all((low - half_width <= truth) & (truth <= high + half_width)))


def with_seeds(count):
    """Let a test of `make_study` pass with the first of so many seeds at which it holds.

    For an outcome that has no tolerance to widen, such as a warning that chance gives or withholds
    now and then. A fault in the code fails with every seed.
    """

    def decorate(test):
        @wraps(test)
        def with_each_seed(*, make_study, **others):
            for seed in range(1, count):
                with suppress(AssertionError):
                    return test(make_study=partial(make_study, seed=seed), **others)
            return test(make_study=partial(make_study, seed=count), **others)

        return with_each_seed

    return decorate
