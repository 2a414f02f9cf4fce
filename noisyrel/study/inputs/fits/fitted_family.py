"""A family of scipy.stats about its estimates, as a function of the parameters that were free."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.study.inputs.fits.measurements import AT_MOST, EXACT, Measurements
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import scipy_name

_DIFFERENCE_STEP = 1e-6
_SCORES = np.linspace(-5, 5, 81)

# scipy takes up to a millisecond for each value of these distribution functions.
INTEGRATED_BY_SCIPY = ("skewnorm", "geninvgauss", "genhyperbolic", "norminvgauss", "gausshyper")
# The nodes lie this many spreads from the centre.
_NODES = np.sinh(np.linspace(-7, 7, 351))
_LEAST_LOG = -700.0


@dataclass(frozen=True)
class FittedFamily:
    """`estimates` holds every parameter under scipy's name, and `free` names the fitted ones.

    Other parameters are given as offsets (m, free) from the estimates. An offset moves `loc` in
    units of the scale, and multiplies a positive parameter by its exponential. Student's df moves
    by its reciprocal, so that the normal family lies at a finite offset.
    """

    family: Any
    estimates: dict[str, float]
    free: tuple[str, ...]

    def parameters(self, offsets: Array) -> dict[str, Any]:
        """By scipy's names. The free ones are columns (m, 1)."""
        moved: dict[str, Any] = dict(self.estimates)
        for name, offset in zip(self.free, offsets.T[:, :, None], strict=True):
            if name == "loc":
                moved[name] += self.estimates["scale"] * offset
            elif self.family.name == "t" and name == "df":
                moved[name] = 1 / (1 / moved[name] + offset)
            elif name in self._positive:
                moved[name] *= np.exp(offset)
            else:
                moved[name] += offset
        return moved

    def moved(self, offset: Array) -> "FittedFamily":
        """With the parameters at this one offset (free,) for its estimates."""
        moved = {key: np.asarray(v).item() for key, v in self.parameters(offset[None]).items()}
        return FittedFamily(self.family, moved, self.free)

    def log_likelihood(self, measurements: Measurements, offsets: Array) -> Array:
        """(m,), and -inf where the parameters are invalid or cannot give the measurements."""
        total, parameters = np.zeros(len(offsets)), self.parameters(offsets)
        exact, bounds = measurements.on(EXACT), measurements.where(measurements.sides != EXACT)
        total += self.family.logpdf(exact.values, **parameters) @ exact.counts
        if len(bounds.values):
            below, above = self.tails(bounds.values, offsets)
            total += np.log(np.where(bounds.sides == AT_MOST, below, above)) @ bounds.counts
        return np.where(np.isfinite(total), total, -np.inf)

    def cdf(self, x: Array, offsets: Array | None = None) -> Array:
        """(m, n) at x (n,) or (m, n). Without offsets it is (n,), under the estimates."""
        if offsets is None:
            return self.cdf(x, np.zeros((1, len(self.free))))[0]
        if self.family.name in INTEGRATED_BY_SCIPY:
            return self.tails(x, offsets)[0]
        return self.family.cdf(x, **self.parameters(offsets))

    def tails(self, x: Array, offsets: Array) -> tuple[Array, Array]:
        """The probabilities (m, n) below and above x (n,). Each is precise in its own tail."""
        parameters, (first, median, last) = self.parameters(offsets), self._quartiles
        if self.family.name in INTEGRATED_BY_SCIPY:
            return integrated_tails(self.family, parameters, x, median, (last - first) / 2)
        (below, above), low = np.empty((2, len(offsets), len(x))), x < median
        below[:, low] = self.family.cdf(x[low], **parameters)
        above[:, ~low] = self.family.sf(x[~low], **parameters)
        above[:, low], below[:, ~low] = 1 - below[:, low], 1 - above[:, ~low]
        return below, above

    def quantiles(self, scores: Array) -> Array:
        """At standard normal scores, under the estimates. They are held beyond ±5."""
        return self._quantile_table(scores.clip(_SCORES[0], _SCORES[-1]))

    def slopes(self, x: Array) -> Array:
        """(n, free): how the distribution function at x (n,) moves with each offset."""
        steps = _DIFFERENCE_STEP * np.eye(len(self.free))
        here, ahead, behind = self.cdf(x), self.cdf(x, steps), self.cdf(x, -steps)
        # An estimate may lie at the end of its range, where one of the two steps is invalid.
        rise = np.where(np.isfinite(ahead), ahead - here, here - behind)
        return np.nan_to_num(rise).T / _DIFFERENCE_STEP

    @cached_property
    def _quartiles(self) -> Array:
        return self.family.ppf([0.25, 0.5, 0.75], **self.estimates)

    @cached_property
    def _quantile_table(self) -> Callable[[Array], Array]:
        """scipy may have to solve for each quantile, and may fail in a far tail."""
        from scipy.interpolate import PchipInterpolator

        if self.family.name in INTEGRATED_BY_SCIPY:
            first, median, last = self._quartiles
            x = median + (last - first) * np.sinh(np.linspace(-5, 5, 501))
            scores, distinct = np.unique(ndtri(self.cdf(x)), return_index=True)
            x = x[distinct]
        else:
            scores, x = _SCORES, self.family.ppf(ndtr(_SCORES), **self.estimates)
        known = np.isfinite(scores) & np.isfinite(x)
        return PchipInterpolator(scores[known], x[known])

    @cached_property
    def _positive(self) -> set[str]:
        """The parameters that scipy does not allow to be negative."""
        return {
            name
            for name, value in self.estimates.items()
            if value > 0
            and (self.family.name, name) != ("triang", "c")
            and math.isnan(self.family.support(**self.estimates | {name: -0.01})[0])
        }


def scipy_family(spec: InputSpec) -> Any:
    # Importing it takes half a second, which a study without a fit is spared.
    import scipy.stats

    return getattr(scipy.stats, scipy_name(spec.distribution) or "genextreme")


def parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def held_parameters(spec: InputSpec) -> dict[str, float]:
    """Those that are not fitted, under scipy's names."""
    given, family = spec.given, scipy_family(spec)
    if spec.distribution == "beta" and not spec.is_of_scipy:
        lower = given.get("lower", 0.0)
        return {"loc": lower, "scale": given.get("upper", 1.0) - lower}
    # A free lower bound runs up to the smallest measurement, and would cut off the tail below it.
    starts_at_zero = (family.a, family.b) == (0, math.inf)
    return ({"loc": 0.0} if starts_at_zero else {}) | (spec.params or given)


def family_at(spec: InputSpec, estimates: dict[str, float]) -> FittedFamily:
    """`estimates` are under scipy's names."""
    family, held = scipy_family(spec), held_parameters(spec)
    free = tuple(name for name in parameter_names(family) if name not in held)
    return FittedFamily(family, estimates, free)


def stored_family(spec: InputSpec) -> FittedFamily:
    """Of an input whose fit has been found."""
    given = spec.parameters
    estimates = given if spec.is_of_scipy else _in_scipys_names(spec.distribution, given)
    return family_at(spec, estimates)


def in_our_names(name: str, estimates: dict[str, float]) -> dict[str, float]:
    *shapes, loc, scale = estimates.values()
    placed, bounds = {"loc": loc, "scale": scale}, {"lower": loc, "upper": loc + scale}
    match name:
        case "lognormal":
            shift = {"loc": loc} if loc else {}
            return {"mu_log": math.log(scale), "sigma_log": shapes[0]} | shift
        case "weibull" | "frechet" | "gamma":
            return {"shape": shapes[0]} | placed
        case "gev":
            return placed | {"xi": -shapes[0]}
        case "student":
            return {"df": shapes[0]} | placed
        case "beta":
            return {"shape_a": shapes[0], "shape_b": shapes[1]} | bounds
        case "triangular":
            return bounds | {"mode": loc + shapes[0] * scale}
        case "uniform":
            return bounds
    return placed


def _in_scipys_names(name: str, ours: dict[str, float]) -> dict[str, float]:
    loc = ours.get("lower", ours.get("loc", 0.0))
    scale = ours["upper"] - loc if "upper" in ours else ours.get("scale", math.nan)
    placed = {"loc": loc, "scale": scale}
    match name:
        case "lognormal":
            return {"s": ours["sigma_log"], "loc": loc, "scale": math.exp(ours["mu_log"])}
        case "weibull" | "frechet":
            return {"c": ours["shape"]} | placed
        case "gamma":
            return {"a": ours["shape"]} | placed
        case "gev":
            return {"c": -ours["xi"]} | placed
        case "student":
            return {"df": ours["df"]} | placed
        case "beta":
            return {"a": ours["shape_a"], "b": ours["shape_b"]} | placed
        case "triangular":
            return {"c": min(max((ours["mode"] - loc) / scale, 0), 1)} | placed
    return placed


def integrated_tails(
    family: Any, parameters: dict[str, Any], x: Array, centre: float, spread: float
) -> tuple[Array, Array]:
    """The probabilities (m, n) below and above x (n,) or (m, n), for parameters (m, 1).

    The density is taken as exponential between nodes, and so are the probabilities.
    """
    nodes = centre + spread * _NODES
    logs = np.maximum(np.atleast_2d(family.logpdf(nodes, **parameters)), _LEAST_LOG)
    peaks = np.exp(np.maximum(logs[:, 1:], logs[:, :-1]))
    masses = np.diff(nodes) * peaks * exprel(-np.abs(np.diff(logs)))
    masses = np.pad(masses / masses.sum(axis=1, keepdims=True), ((0, 0), (1, 1)))
    x = np.broadcast_to(x, (len(logs), np.shape(x)[-1]))
    places = np.interp(x, nodes, np.arange(len(nodes)))
    cells = np.minimum(places.astype(int), len(nodes) - 2)

    def at_x(probabilities: Array) -> Array:
        left, right = (np.take_along_axis(probabilities, cells + k, 1) for k in (0, 1))
        return left ** (cells + 1 - places) * right ** (places - cells)

    below, above = at_x(masses.cumsum(1)[:, :-1]), at_x(masses[:, ::-1].cumsum(1)[:, -2::-1])
    return np.where(below < above, below, 1 - above), np.where(below < above, 1 - below, above)
