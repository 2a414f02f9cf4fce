"""How the inputs move with u about one point, each in units of its own scatter there."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs

# Wide enough that the tables of Student's copula do not show.
_STEP = 0.01


def linearised(inputs: JointInputs, u: Array) -> Array:
    """(d, d): ∂z/∂u at u, which is L for a Gaussian copula; for a conditional input, ∂x/∂u."""
    identity = np.eye(inputs.dimension)
    if not inputs.dependence.ties and not inputs.conditionals:
        return inputs.correlate(identity).T
    steps = _STEP * np.vstack([identity, -identity])
    by_u = _differences(inputs.correlate(u + steps))
    # A discrete input has no slope. It stands for its z, and keeps its effect through children.
    smooth = np.array([not marginal.is_discrete for marginal in inputs.marginals])
    z = inputs.correlate(u[None]) + steps * smooth
    values = inputs.values(np.tile(u, (len(z), 1)), inputs.random_names, z)
    by_z = _differences(np.column_stack(list(values.values())))
    moving = np.array([name in inputs.conditionals for name in inputs.random_names]) & smooth
    rows = np.where(moving[:, None], by_z, identity)
    # Not the lengths of the rows in u: those depend on the order in which a copula conditions.
    scatter = np.sqrt(np.sum(rows @ inputs.correlation * rows, axis=1, keepdims=True))
    return np.divide(rows, scatter, out=identity, where=scatter > 0) @ by_u


def _differences(values: Array) -> Array:
    ahead, behind = np.split(values, 2)
    return (ahead - behind).T
