"""The two methods, as two choices of the same parts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.even_points import latin_hypercubes
from noisyrel.study.settings import Noise
from noisyrel.surrogate.fitting import Recipe
from noisyrel.surrogate.hyperparameters import Family

# How many standard deviations the wide first design reaches in each input: a little short of a
# usual β, since the inputs add up.
REACH = 2.5
# The best of so many designs avoids close pairs. A larger design is even enough as it comes.
DESIGNS_TRIED, LARGEST_CHOSEN = 20, 200


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Standard normal points, stratified by the inputs' own probabilities."""
    return ndtri(_space_filling(count, dimension, rng))


def wide_latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Points spread evenly into the tails, where slopes stand out from the noise."""
    return REACH * (2 * _space_filling(count, dimension, rng) - 1)


def _space_filling(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """The best spread of several Latin hypercubes."""
    if not 2 <= count <= LARGEST_CHOSEN:
        return latin_hypercubes(1, count, dimension, rng)[0]
    return max(
        latin_hypercubes(DESIGNS_TRIED, count, dimension, rng),
        key=lambda design: pdist(design).min(),
    )


@dataclass(frozen=True)
class Preset:
    first_design: Callable[[int, int, np.random.Generator], Array]
    recipe: Recipe
    learning_function: str
    # Whether some runs are scouts and repeats rather than the learning function's picks.
    probes: bool = False
    # Whether importance sampling refines the result's subset simulation.
    refined: bool = False
    # Whether the estimate moves from Pf of the mean towards the paths' median.
    corrected: bool = False
    # Whether a surrogate is fitted to each output rather than to g.
    learns_outputs: bool = False
    # The level of g's noise, or of some outputs' by name, where the study states it.
    known_noise: float | Mapping[str, float] | None = None


PRESETS = {
    "paper": Preset(latin_hypercube, Recipe(Family()), "un"),
    "auto": Preset(
        wide_latin_hypercube,
        Recipe(
            Family(trend=True, priors=True, warp=True, quadratic=True),
            spaces=("physical", "log", "normal"),
            varies=True,
            noise_model=True,
        ),
        "variance",
        probes=True,
        refined=True,
        corrected=True,
        learns_outputs=True,
    ),
}


def preset_for(
    method: str, noise: Noise | None, ratio: float | str, learning_function: str | None
) -> Preset:
    """The study's method, with what the study fixes filled in."""
    preset = PRESETS[method]
    family = replace(preset.recipe.family, noise_ratio=None if isinstance(ratio, str) else ratio)
    return replace(
        preset,
        recipe=replace(preset.recipe, family=family, physical=bool(noise and noise.physical)),
        learning_function=learning_function or preset.learning_function,
        # The level of added noise is a benchmark's secret.
        known_noise=noise.sigma if noise and not noise.add else None,
    )
