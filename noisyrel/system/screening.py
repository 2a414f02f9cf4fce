"""Which branches are so far from failing that their outputs need no Gaussian process.

Each branch's values are regressed on u, and then on the square of that line. Whatever the line
leaves unexplained, noise or not, is counted as if it could cause failure.
"""

from collections.abc import Mapping

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.system.branches import Branch, Branches
from noisyrel.system.output_runs import OutputRuns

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


def rough_betas(branches: Branches, inputs: JointInputs, runs: Mapping[str, OutputRuns]) -> Array:
    """A cautious reliability index for each branch; zero where nothing can be said."""
    solvers: dict[bytes, Array] = {}
    return np.array([_rough_beta(branch, inputs, runs, solvers) for branch in branches.all])


def branches_that_matter(
    branches: Branches, betas: Array, beta: float, fewest_outputs: int, most_outputs: float
) -> list[int]:
    """The nearest: at least `fewest_outputs` outputs' worth, and beyond `most_outputs` only those
    without which the system could not fail."""
    limit = max(beta, float(branches.system.margin(betas))) + REMOTE
    in_system = set(branches.system.leaves)
    outputs: set[str] = set()
    for index in sorted(range(len(betas)), key=lambda i: (i not in in_system, betas[i])):
        reach = limit if len(outputs) < most_outputs else float(branches.system.margin(betas))
        if len(outputs) < fewest_outputs or (index in in_system and betas[index] <= reach):
            outputs.update(branches.all[index].outputs)
    # Those whose outputs are fitted anyway come free.
    return [index for index, b in enumerate(branches.all) if outputs.issuperset(b.outputs)]


def _rough_beta(
    branch: Branch, inputs: JointInputs, runs: Mapping[str, OutputRuns], solvers: dict[bytes, Array]
) -> float:
    if not branch.outputs:
        return 0.0
    first = runs[branch.outputs[0]]
    shared = first.ids
    for name in branch.outputs[1:]:
        shared = np.intersect1d(shared, runs[name].ids)
    rows = np.isin(first.ids, shared)
    values = dict(zip(inputs.names, first.x[rows].T, strict=True))
    values |= {name: runs[name].y[np.isin(runs[name].ids, shared)] for name in branch.outputs}
    margins, u = branch.formula(values), first.u[rows]
    spare = len(u) - u.shape[1] - 1
    if spare < FEWEST_SPARE_RUNS or not np.isfinite(margins).all():
        return 0.0
    basis = np.column_stack([np.ones(len(u)), u])
    if shared.tobytes() not in solvers:
        solvers[shared.tobytes()] = np.linalg.pinv(basis)
    line = solvers[shared.tobytes()] @ margins
    residual = np.linalg.norm(margins - basis @ line) / spare**0.5 + 1e-300
    slope = np.linalg.norm(line[1:]) + 1e-300
    along = np.vander(-u @ line[1:] / slope, 3)
    curved = np.polyval(np.linalg.lstsq(along, margins)[0], DISTANCES)
    lowest = np.clip(np.minimum(line[0] - slope * DISTANCES, curved), 0, 1e6 * residual)
    beta = float(np.hypot(DISTANCES, lowest / residual).min())
    return beta * NEAR_MISS_FACTOR if margins.min() < NEAR_MISS * residual else beta
