import math
import random


def g(R, S, seed):
    return math.sinh(R - S) + random.Random(seed).gauss(0, 0.05)
