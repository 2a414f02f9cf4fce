import random


def margin(R, S, seed):
    return R - S + random.Random(seed).gauss(0, 0.05)
