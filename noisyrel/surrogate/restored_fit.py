"""A whole fit from its surrogate alone: the rest follows from the posterior, without a search."""

from dataclasses import replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.boundary.fitting import BoundaryFit
from noisyrel.surrogate.fitting import Fit, Recipe, rows_to_fit
from noisyrel.surrogate.model_selection import CandidateModel
from noisyrel.surrogate.newton import optimise
from noisyrel.surrogate.noise.noise_model import NoiseModel, fit_noise
from noisyrel.surrogate.surrogate import Surrogate


def restored_fit(surrogate: Surrogate, u: Array, recipe: Recipe) -> Fit:
    """`u` holds the surrogate's runs in standard normal space."""
    if surrogate.is_boundary:
        return BoundaryFit.of(surrogate, u)
    posterior, count = surrogate.posterior, len(u)
    rows = rows_to_fit(posterior.runs.noise_factors)
    # It starts at the optimum, so this only measures the curvature there.
    optimum = optimise(posterior.family, posterior.runs.take(rows), posterior.vector)
    optimum = replace(optimum, vector=np.array(posterior.vector))
    noise = NoiseModel.constant(count)
    if recipe.noise_model:
        noise = fit_noise(posterior, u, recipe.physical)
    model = CandidateModel(surrogate.space, posterior.family, optimum)
    return Fit(surrogate, noise, [model], count, rows)
