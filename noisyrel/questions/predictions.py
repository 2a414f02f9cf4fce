"""The outputs at given inputs, as the surrogates predict them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.estimating.interval import Z_95
from noisyrel.questions.analysis import Analysis
from noisyrel.questions.refitting import fits_that_reach
from noisyrel.study.schema import Study
from noisyrel.surrogate.gpytorch_model import GaussianProcess, PhysicalInputs
from noisyrel.surrogate.spaces import Space
from noisyrel.surrogate.surrogate import Surrogate

# A model's input transform is differentiated with steps of so many standard deviations.
DIFFERENCE_STEP = 1e-6


def predictions(analysis: Analysis, points: Any) -> dict[str, dict[str, Array]]:
    """By output, in its own units: `mean`, `std` and `interval` without noise, and `noise_std`."""
    x = physical_points(analysis.study, analysis.inputs, points)
    fits = fits_that_reach(analysis, list(analysis.fit.runs), x)
    return {name: _predict(fit.surrogate, x) for name, fit in fits.items()}


def gpytorch_model(surrogate: Surrogate) -> GaussianProcess:
    """The surrogate's own process, of the random inputs and the output in their own units."""
    posterior, inputs = surrogate.posterior, surrogate.space.inputs
    columns = PhysicalInputs(
        inputs.random_names,
        surrogate.x[:, inputs.random],
        partial(_features, surrogate.space),
        np.array([DIFFERENCE_STEP * marginal.spread for marginal in inputs.marginals]),
    )
    return posterior.model(posterior.variance, surrogate.unit, columns).eval()


def _features(space: Space, random_inputs: Array) -> Array:
    x = np.zeros((len(random_inputs), len(space.inputs.names)))
    x[:, space.inputs.random] = random_inputs
    return space.from_physical(x)


def physical_points(study: Study, inputs: JointInputs, points: Any) -> Array:
    """x (n, all inputs) of columns by name, of named points, or of rows of numbers."""
    if isinstance(points, list | tuple) and points and isinstance(points[0], Mapping):
        points = {name: [point.get(name) for point in points] for name in points[0]}
    try:
        columns = points if hasattr(points, "keys") else _columns(inputs, points)
        if missing := [name for name in study.random_names if name not in columns]:
            raise InvalidInputError(f"The points lack {listing(missing)}. Give every random input.")
        given = [columns[k] if k in columns else study.inputs[k].value for k in inputs.names]
        x = np.column_stack(np.broadcast_arrays(*(np.ravel(np.array(c, float)) for c in given)))
    except (TypeError, ValueError):
        x = np.full((1, 1), np.nan)
    if not (len(x) and np.isfinite(x).all()):
        raise InvalidInputError(
            "Give the points as finite numbers: by name in columns of equal length, or as rows "
            f"of {listing(inputs.random_names)}."
        )
    for name, column in zip(inputs.names, x.T, strict=True):
        value = study.inputs[name].value if name in study.fixed_names else None
        if value is not None and not np.allclose(column, value, atol=0):
            raise InvalidInputError(f"Every run was made at {name} = {value:g}. Leave it at that.")
    return x


def _columns(inputs: JointInputs, rows: Any) -> dict[str, Array]:
    table = np.array(rows, float, ndmin=2)
    if np.ndim(rows) == 1 and inputs.dimension == 1:
        table = table.T
    names = inputs.names if table.shape[1] == len(inputs.names) else inputs.random_names
    return dict(zip(names, table.T, strict=True))


def _predict(surrogate: Surrogate, x: Array) -> dict[str, Array]:
    mean, std = surrogate.posterior.predict(surrogate.space.from_physical(x))
    if surrogate.is_boundary:
        low, held, high = (ndtr(mean + z * std) for z in (-Z_95, 0, Z_95))
        spreads = {"std": (high - low) / (2 * Z_95), "noise_std": np.sqrt(held * (1 - held))}
        return {"mean": held, "interval": np.column_stack([low, high]), **spreads}
    low, centre, high = (
        surrogate.to_g(surrogate.unit * (mean + z * std)) for z in (-Z_95, 0, Z_95)
    )
    return {
        "mean": centre,
        "std": surrogate.unit * std / surrogate.slope(centre),
        "interval": np.column_stack([low, high]),
        "noise_std": surrogate.noise_std_at(surrogate.space.inputs.to_standard(x), centre),
    }
