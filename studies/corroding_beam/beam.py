"""The bending resistance of a beam in each year, as its bars lose section."""

import numpy as np
from scipy.special import erfcinv

YEARS = np.arange(1, 51)


def resistance(Cs, Ccr, D, cover, v, fy):
    """Chloride diffuses through the cover. Corrosion starts when it is critical at the bars."""
    start = (cover / (2 * erfcinv(Ccr / Cs))) ** 2 / D if Ccr < Cs else np.inf
    diameter = np.maximum(25 - 2 * v * np.maximum(YEARS - start, 0), 0)
    return {"R": 5.4e-4 * np.pi * fy * diameter**2}
