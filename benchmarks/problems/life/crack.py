import numpy as np


def sizes(a0, c, S):
    return {"a": a0 * np.exp(c * S**2 * np.arange(1, 31))}
