"""Which branches are so far from failing that their outputs need no Gaussian process.

Each branch's values are regressed on u, and then on the square of that line. Whatever the line
leaves unexplained, noise or not, is counted as if it could cause failure.
"""

import math

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.points import SampledPoints
from noisyrel.system.branches import Branches

# A branch whose rough β exceeds the system's by this has under 1e-4 of its Pf from β = 2.5 on,
# which leaves room for the roughness.
REMOTE = 2.5
# A run this many residual deviations from failing keeps its branch in, wherever it lies.
NEAR_MISS = 3.0
# Runs beyond the line's own terms. Fewer do not measure what it leaves unexplained.
FEWEST_SPARE_RUNS = 4
# Along the line, in standard normal units: to well beyond any β that could matter.
DISTANCES = np.linspace(0, 20, 81)
# A near miss is kept whatever its β, which this factor leaves only to rank it among the others.
NEAR_MISS_FACTOR = 1e-3
# Inputs that only the criteria read are drawn afresh, about as widely as a first design, and the
# runs are repeated until there are so many rows for each of them.
UNREAD_SPREAD, ROWS_AN_UNREAD_INPUT = 1.5, 5


def rough_betas(branches: Branches, data: Dataset, inputs: JointInputs) -> Array:
    """A cautious reliability index for each branch; zero where nothing can be said."""
    unread = [name for name in inputs.random_names if name not in data.domain.marginals]
    copies = 1 + math.ceil(ROWS_AN_UNREAD_INPUT * len(unread) / len(data))
    rows = np.tile(np.argsort(data.ids), copies)
    draws = UNREAD_SPREAD * stream(0, "unread").standard_normal((len(rows), inputs.dimension))
    x = data.x.take(rows).with_values(SampledPoints(inputs, draws).columns(unread))
    known = x.columns(inputs.names) | {name: own[rows] for name, own in data.values.items()}
    u = inputs.to_standard(x.table(inputs.names))
    solvers: dict[bytes, Array] = {}
    betas = np.zeros(len(branches.all))
    for place, branch in enumerate(branches.all):
        given = np.isfinite([known[name] for name in branch.outputs]).all(axis=0)
        spare = given.sum() / copies - data.domain.dimension - 1
        if (
            spare < FEWEST_SPARE_RUNS
            or not np.isfinite(margins := branch.formula(known)[given]).all()
        ):
            continue
        basis = np.column_stack([np.ones(len(margins)), u[given]])
        if given.tobytes() not in solvers:
            solvers[given.tobytes()] = np.linalg.pinv(basis)
        betas[place] = _rough_beta(margins, basis, solvers[given.tobytes()], spare * copies)
    # A given input, as in a fragility curve, moves the centre of the others.
    centre = inputs.to_standard(inputs.to_physical(np.zeros((1, inputs.dimension))))
    return np.maximum(betas - np.linalg.norm(centre), NEAR_MISS_FACTOR * betas)


def outputs_that_matter(
    branches: Branches, betas: Array, beta: float, fewest_outputs: int, most_outputs: float = np.inf
) -> list[str]:
    """Those of the nearest branches: at least `fewest_outputs`, and beyond `most_outputs` only
    those without which the system could not fail."""
    limit = max(beta, float(branches.system.margin(betas))) + REMOTE
    in_system = set(branches.system.leaves)
    outputs: set[str] = set()
    for index in sorted(range(len(betas)), key=lambda i: (i not in in_system, betas[i])):
        reach = limit if len(outputs) < most_outputs else float(branches.system.margin(betas))
        if len(outputs) < fewest_outputs or (index in in_system and betas[index] <= reach):
            outputs.update(branches.all[index].outputs)
    return list(dict.fromkeys(n for b in branches.all for n in b.outputs if n in outputs))


def _rough_beta(margins: Array, basis: Array, solver: Array, spare: float) -> float:
    line = solver @ margins
    residual = np.linalg.norm(margins - basis @ line) / spare**0.5 + 1e-300
    slope = np.linalg.norm(line[1:]) + 1e-300
    along = np.vander(-basis[:, 1:] @ line[1:] / slope, 3)
    curved = np.polyval(np.linalg.lstsq(along, margins)[0], DISTANCES)
    lowest = np.clip(np.minimum(line[0] - slope * DISTANCES, curved), 0, 1e6 * residual)
    beta = float(np.hypot(DISTANCES, lowest / residual).min())
    return beta * NEAR_MISS_FACTOR if margins.min() < NEAR_MISS * residual else beta
