"""How far out a conditional input's parameters must be valid, and the points that test it."""

from collections.abc import Mapping, Sequence

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.text import listing
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.conditional import Conditional
from noisyrel.inputs.dependence import Dependence
from noisyrel.inputs.wide_sample import wide_sample

# In standard normal units. A half-space beyond holds 1e-12, a thousandth of the least tested Pf.
REACH = 7.0
_SAMPLE_POWER = 11
# Shared among the drivers, since each that is widened makes the weights more uneven.
_WIDENING = 1.5


def sample_within_reach(dependence: Dependence, columns: Sequence[int]) -> tuple[Array, Array]:
    """Weighted points u (n, d) that vary whatever drives these columns of z."""
    drivers = dependence.drivers(columns)
    varied, weights = wide_sample(len(drivers), _SAMPLE_POWER, 1 + _WIDENING / len(drivers))
    u = np.zeros((len(varied), len(dependence.correlation)))
    u[:, drivers] = varied
    # With many drivers most of the probability lies further out than REACH.
    inside = np.linalg.norm(varied, axis=1) <= max(REACH, np.sqrt(len(drivers)) + 3)
    return u[inside], weights[inside] / weights[inside].sum()


def probes(dependence: Dependence, columns: Sequence[int]) -> Array:
    """That sample, its directions at full reach, and those of each column and of all together."""
    u, _ = sample_within_reach(dependence, columns)
    steepest = dependence.correlate(np.eye(u.shape[1])).T[list(columns)]
    steepest = np.vstack([steepest, steepest.sum(axis=0)])
    directions = np.vstack([u, steepest, -steepest])
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    return np.vstack([0 * u[:1], u, directions / np.maximum(lengths, 1e-9) * (REACH - 1e-9)])


def invalid_parameters(
    conditional: Conditional, point: Mapping[str, float], radius: float
) -> KeyFault:
    keys, cause = next(iter(conditional.spec.formulas)), "the parameters give no distribution."
    try:
        conditional.at(point)
    except KeyFault as fault:
        keys, cause = fault.keys or keys, str(fault)
    where = listing(f"{name} = {point[name]:.4g}" for name in conditional.parents)
    return KeyFault(
        f"at {where}, {radius:.1f} standard normal units out: {cause} The analysis goes out to "
        f'{REACH:g}. Bound the formula, as in "max(0.01, ...)" with the quotes, or `truncate` '
        f"{listing(conditional.parents)}.",
        *keys,
    )
