"""The model of earthquake.yaml, drawing the record's factor Z by itself."""

import math
import random


def g(pga, k, capacity, seed):
    variance = math.log1p(0.36**2)
    record = random.Random(seed).lognormvariate(-variance / 2, math.sqrt(variance))
    return capacity - 0.024 * (pga / k) ** 1.1 * record
