"""The references of problems/inputs/, by plain Monte Carlo: python -m benchmarks.input_references

Each problem is written out again and sampled by textbook methods, with nothing of noisyrel.
"""

import math
import sys

import numpy as np
from scipy import special, stats

from benchmarks.case import ROOT

BATCHES, BATCH = 30, 1_000_000
# The density of g at 0 is taken over this share of the failed samples, and as many safe ones.
NEAR = 0.1


def _lognormal(mean, std, z):
    sigma = np.sqrt(np.log1p((std / mean) ** 2))
    return mean * np.exp(sigma * z - sigma**2 / 2)


def _gumbel(mean, std, p):
    scale = std * math.sqrt(6) / math.pi
    return mean - scale * (np.euler_gamma + np.log(-np.log(p)))


def _with_fractile(value, cov, z):
    return value * np.exp(math.sqrt(math.log1p(cov**2)) * (z - stats.norm.ppf(0.05)))


def offshore(rng, n):
    hs = 0.8888 + 2.776 * rng.weibull(1.471, n)
    tz = rng.lognormal(0.1 + 1.489 * hs**0.1901, 0.04 + 0.1748 * np.exp(-0.2243 * hs))
    gain = 1 / np.hypot(1 - (11 / tz) ** 2, 0.7 * 11 / tz)
    return _with_fractile(12, 0.07, rng.normal(size=n)) - 0.75 * gain * hs


def turbine(rng, n):
    wind = 10 * rng.weibull(2, n)
    hs = (1.2 + 0.08 * wind**1.3) * rng.weibull(2 + 0.1 * wind)
    turbulence = _lognormal(0.14 * (0.75 * wind + 3.8), 0.2, rng.normal(size=n))
    return _lognormal(115, 11.5, rng.normal(size=n)) - 0.05 * (wind + 3 * turbulence) ** 2 - 6 * hs


def code_beam(rng, n):
    fy, live = (
        _with_fractile(355, 0.07, rng.normal(size=n)),
        _gumbel(20, 6, rng.random(n) ** (1 / 50)),
    )
    wind = 3 + 0.5 * (rng.exponential(size=n) ** -0.15 - 1) / 0.15
    return 0.3 * fy - rng.normal(30, 3, n) - live - 4 * wind


def broken_wires(rng, n):
    vehicles = rng.choice([1, 2, 3], n, p=[0.7, 0.25, 0.05])
    capacity = (19 - rng.poisson(2, n)) * _lognormal(10, 0.8, rng.normal(size=n))
    return capacity - 50 - vehicles**0.9 * _gumbel(25, 5, rng.random(n))


def dike(rng, n):
    """Marshall and Olkin's mixtures: Lévy's distribution for θ = 2, a gamma for θ = 4/3."""
    loads = np.exp(-np.sqrt(rng.exponential(size=(2, n)) * 2 * rng.normal(size=n) ** 2))
    soils = special.ndtri((1 + rng.exponential(size=(2, n)) / rng.gamma(0.75, size=n)) ** -0.75)
    wave = 1.2 * np.sqrt(-np.log1p(-loads[1]))
    strength = np.sqrt(_lognormal(4, 0.48, soils[0]) * _lognormal(4, 0.4, soils[1]))
    return 1.7 * strength - _gumbel(2.5, 0.4, loads[0]) - 0.6 * wave**1.2


def column(rng, n):
    """Frank's θ for τ = 0.4 is 4.16106, and its mixture is the logarithmic series."""
    cubes = np.log(np.loadtxt(ROOT / "benchmarks/problems/inputs/cubes.csv", skiprows=1))
    t = np.linalg.cholesky([[1, 0.3], [0.3, 1]]) @ rng.normal(size=(2, n))
    z = special.ndtri(special.stdtr(4, t / np.sqrt(rng.chisquare(4, n) / 4)))
    fc, fy = np.exp(cubes.mean() + cubes.std() * z[0]), _lognormal(550, 33, z[1])
    share = -math.expm1(-4.16106)
    loads = -np.log1p(-share * rng.random((2, n)) ** (1 / rng.logseries(share, n))) / 4.16106
    force, moment = 2200 + 264 * special.ndtri(loads[0]), _gumbel(60, 15, loads[1])
    return 1 - (force / (80 * fc + 1.5 * fy)) ** 2 - moment / (0.35 * fy + fc)


if __name__ == "__main__":
    problems = {f.__name__: f for f in (offshore, turbine, code_beam, broken_wires, dike, column)}
    for problem in (problems[name] for name in sys.argv[1:] or problems):
        rng, kept = np.random.default_rng(0), BATCH // 50
        lowest = [np.partition(problem(rng, BATCH), kept)[:kept].copy() for _ in range(BATCHES)]
        g = np.sort(np.concatenate(lowest))
        failed = int((g <= 0).sum())
        near = int(NEAR * failed)
        hazard = 2 * near / (g[failed + near] - g[failed - near]) / failed
        pf = failed / (BATCHES * BATCH)
        print(f"{problem.__name__}: Pf {pf:.3e} ± {failed**-0.5:.1%}, hazard {hazard:.4g}")
