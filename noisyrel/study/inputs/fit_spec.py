"""An input's `fit`: the column of measurements, and what was found in it."""

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.study.fields import Integer, Number, Section, Text

# A run's copy of the study keeps so many measurements: enough to draw the fit again.
MOST_KEPT = 200


class FoundFit(Section):
    """Written into a run's copy of the study, so that the run needs the table no longer."""

    example = "{file: cubes.csv, column: strength}"

    of: Text
    """What was fitted to which column. If the study says otherwise, the table is read again."""
    digest: Text
    """Of all the measurements."""
    size: Integer
    """The number of measurements."""
    parameters: dict[str, Number]
    """The estimates of maximum likelihood."""
    p_value: Number
    """Of the Kolmogorov-Smirnov test of the fit."""
    sample: tuple[Number, ...]
    """The measurements in order; of a large sample, mainly those in the tails."""


class FitSpec(Section):
    """Measurements to which the input's family is fitted by maximum likelihood."""

    example = "{file: cubes.csv, column: strength}"

    file: Text
    """A CSV or .xlsx table."""
    column: Text
    """The name of the column that holds the measurements."""
    found: FoundFit | None = None
    """Filled in by noisyrel."""


def kept_ranks(size: int) -> Array:
    """The ranks, from 0, of the measurements that are kept: evenly spaced on probability paper."""
    if size <= MOST_KEPT:
        return np.arange(size)
    scores = np.linspace(-1, 1, MOST_KEPT) * ndtri(1 - 0.5 / size)
    return np.unique(np.round(ndtr(scores) * size - 0.5).astype(int))
