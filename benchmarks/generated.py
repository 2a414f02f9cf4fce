"""Problems drawn from a seed, whose Pf is known by construction.

A set has eight problems of each family. Within a family, the number of inputs (2 to 100) and Pf
(0.1 to 1e-8) each cover their range evenly on a logarithmic scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri

Array = np.ndarray
PER_FAMILY = 8
ALPHA = 0.05


@dataclass(frozen=True)
class Shape:
    """g(x, c) grows with the capacity c, and `below`(c, t) = P(g(X, c) <= t)."""

    g: Callable[[Array, float], Array]
    below: Callable[[float, float], float]
    capacities: tuple[float, float]
    # Of each input's logarithm, whose median is 1. Without any, the inputs are standard normal.
    log_stds: Array | None = None


@dataclass(frozen=True)
class Problem:
    shape: Shape
    dimension: int
    capacity: float

    def g(self, x: Array) -> Array:
        return self.shape.g(x, self.capacity)

    def to_physical(self, u: Array) -> Array:
        return u if self.shape.log_stds is None else np.exp(u * self.shape.log_stds)

    @property
    def pf(self) -> float:
        return self.shape.below(self.capacity, 0.0)

    @property
    def document(self) -> dict[str, Any]:
        """The study, with 300 + 10M runs in all."""
        marginals = [{"distribution": "normal", "mean": 0, "std": 1}] * self.dimension
        if self.shape.log_stds is not None:
            means = np.exp(self.shape.log_stds**2 / 2)
            marginals = [
                {"distribution": "lognormal", "mean": mean, "std": mean * math.sqrt(mean**2 - 1)}
                for mean in means.tolist()
            ]
        return {
            "inputs": {f"x{number}": marginal for number, marginal in enumerate(marginals, 1)},
            "limit_state": {"external": True},
            "budget": 300 + 10 * self.dimension - max(10, 2 * self.dimension),
            "reference": {"pf": self.pf},
        }

    def noise_and_hazard(self) -> tuple[float, float]:
        """σ by the paper's rule at α = 0.05, and the density of g at zero over Pf."""
        u = np.random.default_rng(0).standard_normal((40_000, self.dimension))
        g = self.g(self.to_physical(u))
        sigma = float(g[np.abs(g) < np.quantile(np.abs(g), ALPHA)].std())
        low, high = (self.shape.below(self.capacity, side * 0.05 * sigma) for side in (-1, 1))
        return sigma, math.log(high / low) / (0.1 * sigma)


def _directions(dimension: int, rng: np.random.Generator) -> Array:
    """A random rotation, whose first columns may lean on some of the inputs."""
    importance = np.exp(rng.uniform(0, 1.2) * rng.standard_normal((dimension, 1)))
    return np.linalg.qr(importance * rng.standard_normal((dimension, dimension)))[0]


def paraboloid(axes: Array, curvatures: Array) -> Shape:
    """c − v₁ − Σ κ_j v_j² along the columns of `axes`. Pf inverts the moment function."""

    def log_integrand(s: Any, c: float) -> Any:
        moments = s**2 / 2 - 0.5 * np.log(1 - 2 * np.multiply.outer(s, curvatures)).sum(axis=-1)
        return moments - s * c - np.log(s)

    def below(c: float, t: float) -> float:
        pole = 0.5 / max(curvatures.max(), 0.02)
        saddle = minimize_scalar(log_integrand, bounds=(0.05, 0.98 * pole), args=(c - t,)).x
        heights = np.linspace(0, 9, 3001)
        values = np.exp(log_integrand(saddle + 1j * heights, c - t)).real
        return float(np.trapezoid(values, heights)) / math.pi

    def g(x: Array, c: float) -> Array:
        v = x @ axes[:, : 1 + len(curvatures)]
        return c - v[:, 0] - v[:, 1:] ** 2 @ curvatures

    return Shape(g, below, (curvatures.sum(), curvatures.sum() + 14))


def quadratic(dimension: int, rng: np.random.Generator) -> Shape:
    """Curved strongly along up to three directions, or gently along all."""
    if dimension > 4 and rng.random() < 0.5:
        typical = rng.choice([-1, 1]) * rng.uniform(0.2, 0.6) / math.sqrt(2 * dimension)
        curvatures = typical * rng.uniform(0.5, 1.5, dimension - 1)
    else:
        curvatures = rng.uniform(-0.25, 0.1, min(dimension - 1, rng.integers(1, 4)))
    return paraboloid(_directions(dimension, rng), curvatures)


def product(dimension: int, rng: np.random.Generator) -> Shape:
    """A capacity less a product of powers of lognormal inputs."""
    log_stds, spread = rng.uniform(0.05, 0.35, dimension), rng.uniform(0.1, 0.5)
    powers = spread * _directions(dimension, rng)[:, 0] / log_stds
    return Shape(
        lambda x, c: c - np.exp(np.log(x) @ powers),
        lambda c, t: float(ndtr(-math.log(c - t) / spread)),
        (1.0, math.exp(7 * spread)),
        log_stds,
    )


def total(dimension: int, rng: np.random.Generator) -> Shape:
    """A capacity less a weighted sum of lognormal inputs. Pf convolves their histograms."""
    log_stds = rng.uniform(0.1, 0.35, dimension)
    weights = np.abs(_directions(dimension, rng)[:, 0]) + 0.02
    bins, top = 2**16, weights.sum() + 2 * float(np.linalg.norm(weights * np.exp(7 * log_stds)))
    edges = (np.arange(bins) + 0.5) * top / bins
    spectrum = np.ones(bins // 2 + 1, complex)
    for weight, log_std in zip(weights, log_stds, strict=True):
        spectrum *= np.fft.rfft(np.diff(ndtr(np.log(edges / weight) / log_std), prepend=0))
    beyond = np.maximum(np.cumsum(np.fft.irfft(spectrum)[::-1])[::-1][1:], 1e-14)
    return Shape(
        lambda x, c: c - x @ weights,
        lambda c, t: math.exp(np.interp(c - t, edges[:-1], np.log(beyond))),
        (weights.sum(), top),
        log_stds,
    )


def regions(dimension: int, rng: np.random.Generator) -> Shape:
    """The least of two to four planes at right angles, each with its own slope and distance."""
    count = min(dimension, rng.integers(2, 5))
    axes = _directions(dimension, rng)[:, :count]
    slopes, offsets = rng.uniform(0.7, 1.4, count), rng.uniform(0, 0.4, count)
    return Shape(
        lambda x, c: (slopes * (c + offsets - x @ axes)).min(axis=1),
        lambda c, t: -math.expm1(log_ndtr(c + offsets - t / slopes).sum()),
        (0.0, 8.0),
    )


def ridge(dimension: int, rng: np.random.Generator) -> Shape:
    """A plane with a wave across it, seen through a response that stiffens or softens."""
    axes = _directions(dimension, rng)[:, :2]
    height, pace, phase = rng.uniform(0.1, 0.6), rng.uniform(0.7, 2), rng.uniform(0, 2 * math.pi)
    bend = rng.choice([-1, 1]) * rng.uniform(0.03, 0.25)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)

    def g(x: Array, c: float) -> Array:
        along, across = (x @ axes).T
        return np.expm1(bend * (c - along - height * np.sin(pace * across + phase))) / bend

    def below(c: float, t: float) -> float:
        distances = c - math.log1p(bend * t) / bend - height * np.sin(pace * nodes + phase)
        return float(weights @ ndtr(-distances) / weights.sum())

    return Shape(g, below, (0.0, 8.0))


FAMILIES = {
    "quadratic": quadratic,
    "product": product,
    "sum": total,
    "regions": regions,
    "ridge": ridge,
}
# Curvature in every one of 100 inputs.
CURVED = ("rp63", "rp63_rotated", "bowl100")


def names_of_set(seed: int) -> list[str]:
    return [f"{family}-{seed}-{index}" for family in FAMILIES for index in range(PER_FAMILY)]


def dimension_of(name: str) -> int:
    return _drawn(name)[0]


@cache
def generate(name: str) -> Problem:
    if name in CURVED:
        return _curved(name)
    dimension, pf, rng = _drawn(name)
    return _with_pf(FAMILIES[name.split("-")[0]](dimension, rng), dimension, pf)


def _drawn(name: str) -> tuple[int, float, np.random.Generator]:
    """The number of inputs, Pf, and the generator that goes on to draw the shape."""
    family, seed, index = name.split("-")
    key = [int(seed), list(FAMILIES).index(family)]
    rarity = np.random.default_rng(key).permutation(PER_FAMILY)[int(index)]
    rng = np.random.default_rng([*key, 1 + int(index)])
    dimension = round(2 * 50 ** ((int(index) + rng.random()) / PER_FAMILY))
    return dimension, 10 ** (-1 - 7 * (rarity + rng.random()) / PER_FAMILY), rng


def _curved(name: str) -> Problem:
    """rp63 is from Rozsas and Slobbe (2019), Black-box Reliability Challenge: Pf = 3.79e-4."""
    rng = np.random.default_rng(CURVED.index(name))
    if name == "bowl100":
        return _with_pf(paraboloid(_directions(100, rng), np.full(99, 0.03)), 100, 1e-4)
    axes = np.eye(100) if name == "rp63" else _directions(100, rng)
    return Problem(paraboloid(axes, np.full(99, -0.1)), 100, -4.5)


def _with_pf(shape: Shape, dimension: int, pf: float) -> Problem:
    capacity = brentq(lambda c: math.log(max(shape.below(c, 0.0), 1e-30) / pf), *shape.capacities)
    return Problem(shape, dimension, capacity)


@cache
def members(name: str) -> dict[str, Any]:
    """The study "members-20-5" has 20 outputs, of which 5 matter, and 400 runs in 8 inputs.

    Each is a member's utilisation, which grows along a direction of its own. A member that matters
    fails at β = 3.5, the others at 7 to 12.
    """
    outputs, that_matter = map(int, name.split("-")[1:])
    rng = np.random.default_rng(1)
    directions = rng.standard_normal((outputs, 8))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    betas = np.where(np.arange(outputs) < that_matter, 3.5, rng.uniform(7, 12, outputs))
    sums = (" + ".join(f"({a})*x{i}" for i, a in enumerate(row)) for row in directions)
    uses = {f"use{j}": f"exp(0.172*({along} - {betas[j]}))" for j, along in enumerate(sums)}
    criteria = {f"member_{use}": f"1 - {use}" for use in uses}
    return {
        "inputs": {f"x{i}": {"distribution": "normal", "mean": 0, "std": 1} for i in range(8)},
        "limit_state": {"outputs": uses, "criteria": criteria},
        "noise": {"sigma": dict.fromkeys(uses, 0.1)},
        "budget": 384,
        "reference": {"pf": _beyond_any_plane(directions[:that_matter], 3.5, rng)},
    }


def _beyond_any_plane(normals: Array, beta: float, rng: np.random.Generator) -> float:
    """Sample beyond each plane in turn, and share each point among the planes that it is beyond."""
    own = np.repeat(normals, 200_000 // len(normals), axis=0)
    u, depths = rng.standard_normal(own.shape), -ndtri(ndtr(-beta) * rng.random(len(own)))
    u += own * (depths - np.sum(u * own, axis=1))[:, None]
    return float(len(normals) * ndtr(-beta) * np.mean(1 / np.sum(u @ normals.T >= beta, axis=1)))
