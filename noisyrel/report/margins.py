"""The criteria's values on the surrogate, in their own units and under each draw of the scatter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.report.reported_run import Run
    from noisyrel.system.system_surrogate import SystemSurrogate

# Quasi-random draws, which resolve a probability of 5% to a tenth of itself or so.
SCATTER_DRAWS = 256
# A design point lies on the limit state. This far out, the criteria that meet there have failed.
JUST_BEYOND = 1.03


def margins(event: SystemSurrogate, u: Array) -> Array:
    """(draws, n), <= 0 where the event has happened. Without scatter there is one draw."""
    values, x = event.in_own_units(event.means(u)), event.inputs_at(u)

    def folded(outputs: dict[str, Array]) -> Array:
        branches, known = event.branches.all, x | outputs
        each = {leaf: branches[leaf].formula(known) for leaf in event.gate.leaves}
        return np.broadcast_to(event.gate.margin(each), len(u))

    if (scatter := event.scatter) is None:
        return folded(values)[None]
    draws = []
    for z in ndtri(qmc.Sobol(len(scatter.of), seed=0).random(SCATTER_DRAWS)):
        points = np.hstack([u, np.tile(z, (len(u), 1))])
        draws.append(folded({n: scatter.applied(n, points, v)[0] for n, v in values.items()}))
    return np.array(draws)


def chance_of_failure(event: SystemSurrogate, u: Array) -> Array:
    """Given the inputs, over the scatter alone."""
    return (margins(event, u) <= 0).mean(axis=0)


def ways_to_fail(run: Run) -> dict[str, SystemSurrogate]:
    """The fitted criteria by name, the governing first. A lone criterion is told by its outputs."""
    system, criteria, outputs = run.surrogate, run.result["criteria"], run.result["outputs"]
    if len(criteria) > 1:
        names = sorted(criteria, key=lambda name: -criteria[name]["share"])
        found = {name: system.of_criterion(name) for name in names if criteria[name]["share"] > 0}
        return {name: event for name, event in found.items() if event is not None}
    if run.is_system and all(len(branch.outputs) == 1 for branch in system.used_branches):
        names = sorted(system.names, key=lambda name: -outputs[name].get("share", 0))
        return {name: system.of_output(name) for name in names} if len(names) > 1 else {}
    return {}


def failing_at(ways: dict[str, SystemSurrogate], u: Array) -> list[list[str]]:
    """For each design point, the ways to fail that bring the system down there."""
    chances = np.array([chance_of_failure(event, JUST_BEYOND * u) for event in ways.values()])
    # On a rough surface, nothing may fail just there. The nearest to failing then stands in.
    doubts = np.array([event.predict(u) for event in ways.values()])
    names, nearest = list(ways), (doubts[:, 0] / (doubts[:, 1] + 1e-100)).argmin(axis=0)
    return [
        [names[row] for row in np.flatnonzero(column > column.max() / 2)] or [names[fallback]]
        for column, fallback in zip(chances.T, nearest, strict=True)
    ]
