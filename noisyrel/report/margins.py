"""The criteria's values on the surrogate, in their own units and under each draw of the scatter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from noisyrel.report.result_reading import ranked_criteria

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.report.reported_run import Run
    from noisyrel.system.margin import SystemMargin

# Quasi-random draws, which resolve a probability of 5% to a tenth of itself or so.
SCATTER_DRAWS = 256
# A design point lies on the limit state. This far out, the criteria that meet there have failed.
JUST_BEYOND = 1.03
# A criterion with a smaller share of the failures is not drawn on the limit state's plots.
LEAST_DRAWN_SHARE = 2e-4


def margins(event: SystemMargin, u: Array) -> Array:
    """(draws, n), <= 0 where the event has happened. Without scatter there is one draw."""
    x = event.points(u)
    values = event.in_own_units(event.means(x))
    if not event.scattered:
        return event.at_values(x, values)[None]
    draws = []
    for z in ndtri(qmc.Sobol(len(event.scattered), seed=0).random(SCATTER_DRAWS)):
        x.scatter = np.tile(z, (len(u), 1))
        noisy = {
            name: event.outputs[name].with_scatter(x, own, event.scatter_normal(name, x))[0]
            for name, own in values.items()
        }
        draws.append(event.at_values(x, noisy))
    return np.array(draws)


def chance_of_failure(event: SystemMargin, u: Array) -> Array:
    """Given the inputs, over the scatter alone."""
    return (margins(event, u) <= 0).mean(axis=0)


def ways_to_fail(run: Run) -> dict[str, SystemMargin]:
    """The fitted criteria by name, the governing first. A lone criterion is told by its outputs."""
    system, criteria, outputs = run.surrogate, run.result["criteria"], run.result["outputs"]
    if len(criteria) > 1:
        found = {
            name: system.of_criterion(name)
            for name, row in ranked_criteria(run.result)
            if (row["share"] or 0) >= LEAST_DRAWN_SHARE
        }
        return {name: event for name, event in found.items() if event is not None}
    if run.is_system and all(len(branch.outputs) == 1 for branch in system.used_branches):
        names = sorted(system.names, key=lambda name: -(outputs[name]["share"] or 0))
        return {name: system.of_output(name) for name in names} if len(names) > 1 else {}
    return {}


def failing_at(ways: dict[str, SystemMargin], u: Array) -> list[list[str]]:
    """For each design point, the ways to fail that bring the system down there."""
    chances = np.array([chance_of_failure(event, JUST_BEYOND * u) for event in ways.values()])
    # On a rough surface, nothing may fail just there. The nearest to failing then stands in.
    predicted = np.array([event.predict(u) for event in ways.values()])
    names, nearest = list(ways), (predicted[:, 0] / (predicted[:, 1] + 1e-100)).argmin(axis=0)
    return [
        [names[row] for row in np.flatnonzero(column > column.max() / 2)] or [names[fallback]]
        for column, fallback in zip(chances.T, nearest, strict=True)
    ]
