"""What every sampler returns."""

from dataclasses import dataclass

from scipy.special import ndtri

from noisyrel.arrays import Array

# Beyond this, a standard normal's probability rounds to one.
FARTHEST = 8.0
# No failure is sought further out: Pf = 1e-9 lies at 6.
FARTHEST_SOUGHT = 6.5


@dataclass(frozen=True)
class Probability:
    """An estimate of P(function <= 0), with the failed samples behind it.

    `points` (n, d) are standard normal and `weights` (n,) sum to `pf`. Where no failure was
    found, `pf` is 0, `cov` is infinite and only `upper_bound` says anything.
    """

    pf: float
    cov: float
    upper_bound: float
    points: Array
    weights: Array


def reliability_index(pf: float) -> float | None:
    """β = −Φ⁻¹(Pf), or None where that is infinite."""
    return float(-ndtri(pf)) if 0 < pf < 1 else None
