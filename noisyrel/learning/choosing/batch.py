"""The next batch: the learning function's picks, with scouts and repeats as checks."""

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.choosing.kmeans_batch import clustered_batch
from noisyrel.learning.choosing.learning_functions import POINTWISE
from noisyrel.learning.choosing.scouts import scouts
from noisyrel.learning.choosing.variance_batch import variance_batch
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.surrogate.noise.repeats import MOST_COUNTED, REPEAT_OFFSET, REPEAT_RADIUS

# Twenty repeats give the noise to a sixth, and two dozen scouts cover a circle or a sphere. The
# spacing keeps both to a quarter of the runs.
REPEAT_EVERY, MOST_REPEATS = 12, 20
SCOUT_EVERY, MOST_SCOUTS = 6, 24
# By then β is roughly known, and scouts can insist on reaching beyond it.
SETTLED_TURN = 30
# More crashes than this show a region, or the lack of one, by themselves.
MOST_TESTED_CRASHES = 6
# Below this σn · hazard, the noise cannot hide enough to be worth a repeat.
NOTICEABLE_NOISE = 0.1


def choose_batch(
    preset: Preset,
    running: RunningEstimate,
    design: Design,
    crashes: CrashMap,
    turns: range,
    rng: np.random.Generator,
    under_way: Array,
) -> Array:
    """A standard normal point for each turn. Turns count the runs after the first design."""
    probes = design.u[:0]
    if preset.probes:
        probes = _probes(running, design, turns, rng, under_way)[: len(turns)]
    picks, count = design.u[:0], len(turns) - len(probes)
    usable = running.untried * crashes.usable(running.u)
    usable[_is_near(running.u, under_way, REPEAT_OFFSET)] = 0
    if count and (score := POINTWISE.get(preset.learning_function)):
        picks = clustered_batch(running, usable, score, count, rng, under_way)
    elif count:
        picks = variance_batch(running, usable, turns[:count], under_way)
    if len(picks) < count:  # a huge batch has used up the candidates
        picks = np.vstack([picks, _nudged(picks[np.arange(count - len(picks)) % len(picks)], rng)])
    return np.vstack([picks, probes])


def _probes(
    running: RunningEstimate,
    design: Design,
    turns: range,
    rng: np.random.Generator,
    under_way: Array,
) -> Array:
    outliers, crashes = (
        u[~_is_near(u, under_way, REPEAT_RADIUS)]
        for u in (_unrepeated_outliers(running, design), _untested_crashes(design))
    )
    repeated = [outliers]
    repeating = range(REPEAT_EVERY - 2, REPEAT_EVERY * MOST_REPEATS, REPEAT_EVERY)
    repeats = sum(turn in repeating for turn in turns)
    # The latent variance counts too: it may be noise that the fit has taken for structure.
    doubts = running.noise_variances + running.variances
    # A boundary needs none: the runs that close in on it show how sharp it is.
    doubts[[each.is_boundary for each in running.fit.surrogate.surrogates]] = 0
    if repeats and running.effects_of(doubts).sum() > NOTICEABLE_NOISE:
        repeated.append(design.u[-repeats:])
    probes = _nudged(np.vstack([*repeated, crashes]), rng)
    # Until some run has failed, finding one is half of the work.
    found = running.failure_seen
    schedule = (
        range(1, SCOUT_EVERY * MOST_SCOUTS, SCOUT_EVERY) if found else range(1, turns.stop, 2)
    )
    if due := sum(turn in schedule for turn in turns):
        thorough = turns.stop > SETTLED_TURN
        probes = np.vstack([probes, scouts(running, design, due, thorough, rng, under_way)])
    return probes


def _unrepeated_outliers(running: RunningEstimate, design: Design) -> Array:
    """An outlier may be the first sight of a failure region; only a repeat can tell."""
    fit = running.fit
    suspects = [
        design.inputs.to_standard(fit.runs[n].x[rows])
        for n in fit.surrogate.names
        if n not in design.verdicts.learned and (rows := list(fit.fits[n].noise.suspects))
    ]
    chosen = _unrepeated_strays(running, design)
    for u in np.vstack([chosen, *suspects]):
        newer = np.vstack([design.u[len(fit.complete_runs[0]) :], design.crashed_u, chosen])
        if not _is_near(u[None], newer, REPEAT_RADIUS)[0]:
            chosen = np.vstack([chosen, u])
    return chosen


def _unrepeated_strays(running: RunningEstimate, design: Design) -> Array:
    """Failures that a boundary has set aside, until a repeat holds or two more fail."""
    fit, chosen = running.fit, design.u[:0]
    for name in (name for name in design.verdicts.learned if name in fit.fits):
        if not (suspects := list(fit.fits[name].noise.suspects)):
            continue
        fitted = fit.runs[name].x
        newer = np.vstack([design.by_output()[name].u[len(fitted) :], design.lost_u])
        for u in design.inputs.to_standard(fitted[suspects]):
            if not _is_near(u[None], np.vstack([newer, chosen]), REPEAT_RADIUS)[0]:
                chosen = np.vstack([chosen, u])
    return chosen


def _untested_crashes(design: Design) -> Array:
    """A few crashes may be chance or a region; whether they recur at the same point tells."""
    crashed = design.crashed_u
    if (
        not 0 < len(crashed) <= MOST_TESTED_CRASHES
        or cdist(crashed, design.u).min() < REPEAT_RADIUS
    ):
        return crashed[:0]
    together = cdist(crashed, crashed) < REPEAT_RADIUS
    first_of_group = together.argmax(axis=1) == np.arange(len(crashed))
    return crashed[first_of_group & (together.sum(axis=1) < MOST_COUNTED)]


def _is_near(u: Array, others: Array, radius: float) -> Array:
    return (cdist(u, others) < radius).any(axis=1)


def _nudged(u: Array, rng: np.random.Generator) -> Array:
    offsets = rng.standard_normal(u.shape)
    return u + offsets * REPEAT_OFFSET / np.linalg.norm(offsets, axis=1, keepdims=True)
