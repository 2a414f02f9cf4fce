"""The error in Pf from not knowing the level and the shape of the scatter, by the delta method."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.system.system_fit import SystemFit


def scatter_variance(fit: SystemFit, points: Array, means: Array, weights: Array) -> float:
    """`weights` (k, m) say how much Pf falls for each unit of each output's process."""
    system, deviations = fit.surrogate, np.zeros(len(weights))
    if system.scatter is None:
        return 0.0
    u, values = points[:, : system.inputs.dimension], system.in_own_units(means)
    for row, name in enumerate(system.names):
        if (scatter := system.scatter.of.get(name)) is None:
            continue
        gain = system.scatter.applied(name, points, values[name])[1]
        moves = scatter.gradient(u, values[name], system.scatter.normal(name, points))
        gradient = moves @ (weights[row] * system.outputs[name].slope(values[name]) / gain)
        # The paths hold the error of the mean already, but not its covariance with the rest.
        of_mean = gradient[0] ** 2 * scatter.covariance[0, 0]
        deviations[row] = np.sqrt(max(gradient @ scatter.covariance @ gradient - of_mean, 0))
    # Two sample variances are correlated by the square of their samples' correlation.
    return float(deviations @ fit.noise_correlation() ** 2 @ deviations)
