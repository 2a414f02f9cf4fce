import random


def g(R, S, wind, wave, seed):
    return R - S + 0.001 * (wind - 7 * wave) + random.Random(seed).gauss(0, 0.05)
