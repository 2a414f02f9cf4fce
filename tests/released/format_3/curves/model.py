import random

from noisyrel import Curve


def solve(S, steps, seed):
    """A load that rises to S at the time 2, and falls again."""
    noise = random.Random(seed)
    times = sorted([0, 2, 4, *(noise.uniform(0, 4) for _ in range(noise.randint(1, int(steps))))])
    load = [S * (1 - abs(time - 2) / 2) + noise.gauss(0, 0.02) for time in times]
    return {"load": Curve(load, times), "shares": [S / 4, S / 2]}
