"""Surrogates fitted straight to arrays, without a learner."""

import numpy as np

from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.spaces import Domain


def domain_of(inputs):
    return Domain(dict(zip(inputs.random_names, inputs.marginals, strict=True)))


def runs_of(inputs, x, y, can_be_outage=None):
    return OutputRuns(np.arange(len(y)) + 1, Points.of(inputs.names, x), y, can_be_outage)
