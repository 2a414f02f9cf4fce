import os
import random
import time


def g(R, S, seed):
    noise = random.Random(seed)
    # The run was stored with pauses, so that its evaluations overtook each other.
    time.sleep(float(os.environ.get("LONGEST_PAUSE", 0)) * noise.random() ** 3)
    return R - S + noise.gauss(0, 0.05)
