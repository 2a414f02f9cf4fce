"""The outputs at given inputs, as the surrogates predict them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from noisyrel.arrays import Z_95, Array
from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import listing
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.questions.analysis import Analysis
from noisyrel.surrogate.curves.block import Block
from noisyrel.surrogate.gpytorch_model import GaussianProcess, PhysicalInputs
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.spaces import Space

# A model's input transform is differentiated with steps of so many standard deviations.
DIFFERENCE_STEP = 1e-6


def predictions(analysis: Analysis, points: Any) -> dict[str, dict[str, Array]]:
    """By output, in its own units: `mean`, `std` and `interval` without noise, and `noise_std`."""
    x = physical_points(analysis, points)
    found = {name: model.predictions(x) for name, model in analysis.models_at(x).items()}
    reducer = analysis.data.reducer
    blocks = {name: reducer.block_of([name]) for name in reducer.arrays}
    return found | {n: _of_array(block, x, found) for n, block in blocks.items() if block}


def _of_array(block: Block, x: Points, learned: dict[str, dict[str, Array]]) -> dict[str, Array]:
    """With an axis for the elements, which lie at `along`."""
    denoiser, (name,) = block.denoiser, block.arrays
    along = denoiser.grids.each[0].along
    elements = [learned[key] for n in range(len(along)) if (key := f"{name}[{n + 1}]") in learned]
    if len(elements) == len(along):
        stacked = {key: np.stack([own[key] for own in elements], axis=1) for key in elements[0]}
        return stacked | {"along": along}
    mean, shapes, stds = denoiser.predict(block.standardised(x.table(block.inputs)))
    std, noise = np.sqrt(stds**2 @ shapes**2 + denoiser.unresolved_variance), denoiser.noises[0]
    noise_std = denoiser.columns * np.sqrt(noise.share + (noise.shapes**2).sum(axis=0))
    return {
        "mean": mean,
        "std": std,
        "interval": np.stack([mean - Z_95 * std, mean + Z_95 * std], axis=-1),
        "noise_std": np.broadcast_to(noise_std, mean.shape),
        "along": along,
    }


def gpytorch_models(analysis: Analysis) -> dict[str, GaussianProcess]:
    """Each surrogate's own process, of the free inputs and the output in their own units."""
    inputs, processes = learned_inputs(analysis.study), {}
    names = inputs.random_names
    steps = np.array([DIFFERENCE_STEP * marginal.spread for marginal in inputs.marginals])
    for name, model in analysis.models_at(analysis.data.x).items():
        features = partial(_features, model.space, names)
        columns = PhysicalInputs(names, model.runs.x.table(names), features, steps)
        processes[name] = model.posterior.model(
            model.posterior.variance, model.unit, columns, model.transform
        ).eval()
    return processes


def _features(space: Space, names: list[str], x: Array) -> Array:
    return space.features(Points.of(names, x))


def physical_points(analysis: Analysis, points: Any) -> Points:
    """Of columns by name, of named points, or of rows of numbers."""
    study, inputs = analysis.study, learned_inputs(analysis.study)
    centre, read = analysis.problem.inputs.central_point(), analysis.data.domain.names
    if isinstance(points, list | tuple) and points and isinstance(points[0], Mapping):
        points = {name: [point.get(name) for point in points] for name in points[0]}
    try:
        columns = points if hasattr(points, "keys") else _columns(inputs, points)
        if missing := [name for name in study.random_names if name in read and name not in columns]:
            raise InvalidInputError(
                f"The points lack {listing(missing)}. Give every random input that the model reads."
            )
        given = [columns[k] if k in columns else centre[k] for k in inputs.names]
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
        if (
            value is not None
            and name in set(study.read_names) - set(study.precision_names)
            and not np.allclose(column, value, atol=0)
        ):
            raise InvalidInputError(f"Every run was made at {name} = {value:g}. Leave it at that.")
    return Points.of(inputs.names, x)


def _columns(inputs: JointInputs, rows: Any) -> dict[str, Array]:
    table = np.array(rows, float, ndmin=2)
    if np.ndim(rows) == 1 and inputs.dimension == 1:
        table = table.T
    names = inputs.names if table.shape[1] == len(inputs.names) else inputs.random_names
    return dict(zip(names, table.T, strict=True))
