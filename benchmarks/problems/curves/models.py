"""Models whose outputs are arrays. Each draws its own noise, and has none without a `seed`.

They also take columns (n, 1) of inputs, as `curve_references.py` gives them.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from noisyrel import Curve


def _noisy(values, seed, each, shared=0.0):
    if seed is None:
        return values
    rng = np.random.default_rng(seed)
    return values + each * rng.standard_normal(values.shape) + shared * rng.standard_normal()


def _stress(P, a, w, W, count=201):
    s = np.linspace(0, 1, count)
    moment = 10 * P * np.minimum(s * (1 - a), a * (1 - s)) + 50 * w * s * (1 - s)
    return moment * (1 + 0.3 * (2 * s - 1) ** 2) / W


def moving_load(P, a, w, W, seed=None):
    return {"stress": _noisy(_stress(P, a, w, W), seed, 12, 8)}


def one_number(P, a, w, W, seed=None):
    """The largest stress, found before the noise is added."""
    return {"stress": float(_noisy(_stress(P, a, w, W).max(), seed, 12, 8))}


def many_values(P, a, w, W, seed=None):
    return {"stress": _noisy(_stress(P, a, w, W, 10_000), seed, 12, 8)}


def exact(P, a, w, W):
    return {"stress": _stress(P, a, w, W)}


def shuffled(P, a, w, W, seed=None):
    order = np.random.default_rng(0).permutation(201)
    return {"stress": _noisy(_stress(P, a, w, W)[..., order], seed, 12, 8)}


def smooth_noise(P, a, w, W, seed):
    """The noise is 12 at each point, and alike over a twentieth of the span."""
    noise = gaussian_filter1d(np.random.default_rng(seed).standard_normal(201), 5, mode="wrap")
    return {"stress": _stress(P, a, w, W) + 12 * (10 * np.pi**0.5) ** 0.5 * noise}


def _response(k, m, zeta, F):
    f = np.linspace(0.6, 1.6, 101)
    return F / np.sqrt((k - m * f**2) ** 2 + 4 * zeta**2 * k * m * f**2), f


def resonance(k, m, zeta, F, seed=None):
    response, f = _response(k, m, zeta, F)
    return {"response": Curve(_noisy(response, seed, 0.4, 0.2), f)}


def relative_noise(k, m, zeta, F, seed):
    response, f = _response(k, m, zeta, F)
    return {"response": Curve(_noisy(response, seed, 0.08 * response), f)}


def ten_storeys(pga, k, soft, seed):
    rng, j = np.random.default_rng(seed), np.arange(10)
    scatter = 0.35 * rng.standard_normal() + 0.15 * rng.standard_normal(10) / (1 + 3 * pga)
    shape = (1 - 0.04 * j) * soft ** ((4.5 - j) / 4.5)
    return {"drift": 0.02 * (pga / k) ** 1.1 * shape * np.exp(scatter)}


def ten_names(pga, k, soft, seed):
    return {f"d{j}": drift for j, drift in enumerate(ten_storeys(pga, k, soft, seed)["drift"])}


def fire(q, peak, shape, seed=None):
    """Each run has its own number of time steps, of unequal length."""
    t = np.linspace(0, 120, 121)
    if seed is not None:
        rng = np.random.default_rng([seed, 1])
        t = np.cumsum([0, *rng.uniform(0.5, 1.5, rng.integers(80, 140))])
        t *= 120 / t[-1]
    return {"T": Curve(_noisy(20 + q * (t / peak * np.exp(1 - t / peak)) ** shape, seed, 20), t)}


def ringing(A, omega, zeta, seed=None):
    t = np.linspace(0, 8, 320)
    return {"u": Curve(_noisy(A * np.exp(-zeta * omega * t) * np.sin(omega * t), seed, 8), t)}


def two_peaks(P1, P2, a, W, seed=None):
    """The second peak is rarely the higher one, but varies more."""
    s = np.linspace(0, 1, 200)
    first, second = np.exp(-(((s - 0.3) / 0.08) ** 2)), np.exp(-(((s - a) / 0.1) ** 2))
    return {"stress": _noisy((P1 * first + P2 * second) / W, seed, 15, 5)}


def members(P, A1, A2, A3, A4, A5, A6, A7, A8, seed=None):
    return {"stress": _noisy(P / np.hstack([A1, A2, A3, A4, A5, A6, A7, A8]), seed, 12)}


def load_cases(a, W, seed=None):
    """The stress under a unit of each load."""
    own = None if seed is None else [seed, 1]
    return {
        "dead": _noisy(_stress(0, a, 1, W), seed, 0.5),
        "live": _noisy(_stress(1, a, 0, W), own, 0.1),
    }
