"""A maximum as the largest of several, one for each hot spot.

Two peaks that different inputs drive would put a crease in their maximum, and the higher would hide
the other. A peak that moves is one hot spot, however many elements it passes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from noisyrel.arrays import Array
from noisyrel.curve import Curve
from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.expressions.parser import Step
from noisyrel.surrogate.curves.lowering import Reduction, Steps

# An array of so few elements needs no denoising, since each can have a surrogate of its own.
MOST_GROUPS = 12
# Each run's difference from the mean curve is multiplied by these, to find the peaks that would be
# highest beyond the runs.
EXTRAPOLATIONS = (1.0, 1.5, 2.0, -1.0, -2.0)
# Peaks are one hot spot if a chain of peaks with this correlation joins them.
ALIKE = 0.9
# Of so many runs, a hot spot's largest element may lie on another's flank in this share.
TESTED_RUNS, FLANK_SHARE = 50, 0.2
# In standard deviations over the runs. A peak further below the highest cannot overtake it.
REACH = 5.0
# Fewer runs do not measure a correlation.
FEWEST_RUNS = 8


@dataclass(frozen=True, eq=False)
class Extreme:
    """A `max` or `min` whose elements lie at `along`, each in the group that `labels` gives.

    `parts` has each group's extreme, in the names of what is learned and of the `definitions`.
    """

    reduction: Reduction
    along: Array
    labels: Array
    parts: list[Steps]
    definitions: Mapping[str, Steps]

    @classmethod
    def of_hot_spots(cls, reduction: Reduction, curves: Curve, given: Iterable[Curve]) -> Extreme:
        """From the elements of the denoised runs. Each `given` array has some of every group."""
        labels = hot_spots(reduction.sign * curves.values)
        counts = (len(np.unique(labels[_nearest(curves.steps, own)])) for own in given)
        if labels.any() and min(counts) <= labels.max():
            labels = np.zeros_like(labels)
        names = [f"{reduction.name}, peak {label + 1}" for label in range(labels.max() + 1)]
        parts: list[Steps] = [(Step("name", n if names[1:] else reduction.name),) for n in names]
        return cls(reduction, curves.steps, labels, parts, {})

    @classmethod
    def by_element(cls, reduction: Reduction, along: Array, arrays: frozenset[str]) -> Extreme:
        """In the names `a[1]`, `a[2]` and so on. `arrays` includes entries of `let`."""

        def element(steps: Steps, number: int) -> Steps:
            return tuple(
                Step("name", f"{step.text}[{number}]")
                if step.action == "name" and step.text in arrays
                else step
                for step in steps
            )

        formula, numbers = reduction.elements, range(1, len(along) + 1)
        definitions = {
            f"{name}[{number}]" if name in arrays else name: element(steps, number)
            for name, steps in formula.definitions.items()
            for number in numbers
            if name in formula.names
        }
        parts = [element(formula.steps, number) for number in numbers]
        return cls(reduction, along, np.arange(len(along)), parts, definitions)

    @property
    def joined(self) -> dict[str, Steps]:
        """The entries of `let` that give the reduction's name its value."""
        steps, last = sum(self.parts, ()), self.reduction.formula.steps[-1]
        if steps == (Step("name", self.reduction.name),):
            return {}
        whole = (*steps, last._replace(arguments=len(self.parts)))
        return {**self.definitions, self.reduction.name: whole}

    def of_groups(self, curve: Curve) -> Array:
        """(groups, ...), of elements at any steps. NaN for a group that has none there."""
        groups, sign = [curve.values], self.reduction.sign
        if len(self.parts) > 1:
            labels = self.labels[_nearest(self.along, curve)]
            groups = [curve.values[..., labels == label] for label in range(len(self.parts))]
        extreme = np.max if sign > 0 else np.min
        found = np.array([extreme(own, axis=-1, initial=-sign * np.inf) for own in groups])
        return np.where(np.isfinite(found), found, np.nan)

    def learned(self, values: Mapping[str, Any]) -> Array:
        """(groups, ...), from values of what is learned."""
        return np.array([Expression(self.definitions, part)(values) for part in self.parts])


def _nearest(along: Array, curve: Curve) -> Array:
    return np.searchsorted((along[1:] + along[:-1]) / 2, curve.steps)


def hot_spots(table: Array) -> Array:
    """A label for each element, from n curves (n, m). Labels rise with the place of the peak."""
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < FEWEST_RUNS:
        return np.zeros(table.shape[1], int)
    mean, usual = table.mean(axis=0), np.median(table.max(axis=1))
    centred, found = table - mean, set()
    for factor in EXTRAPOLATIONS:
        curves = mean + factor * centred
        found.update(curves.argmax(axis=1)[curves.max(axis=1) >= usual].tolist())
    if len(peaks := sorted(found)) < 2:
        return np.zeros(len(mean), int)
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    tree = linkage(pdist(centred[:, peaks].T, "sqeuclidean") / 2, "single")
    cuts = fcluster(tree, 1 - ALIKE, "distance"), fcluster(tree, MOST_GROUPS, "maxclust")
    labels = min(cuts, key=np.max)[(centred[:, peaks].T @ centred).argmax(axis=0)]
    while pair := _to_join(table[:: 1 + len(table) // TESTED_RUNS], centred, labels):
        labels[labels == pair[0]] = pair[1]
    groups = np.unique(labels)
    places = [np.where(labels == group, mean, -np.inf).argmax() for group in groups]
    return np.argsort(np.argsort(places))[np.searchsorted(groups, labels)]


def _to_join(table: Array, normalised: Array, labels: Array) -> tuple[int, int] | None:
    """A group that is no hot spot of its own, and the group that it belongs to.

    Either its largest element is often on the flank of another's peak, or it is never near the top.
    """
    if len(groups := np.unique(labels)) < 2:
        return None
    tops = np.array([np.where(labels == group, table, -np.inf).argmax(axis=1) for group in groups])
    heights = np.take_along_axis(table, tops.T, axis=1).T
    for row, group in enumerate(groups):
        alike = normalised[:, tops[row]].T @ normalised > ALIKE
        higher = np.where(alike, table, -np.inf).argmax(axis=1)
        if (flanks := labels[higher][labels[higher] != group]).size > FLANK_SHARE * len(table):
            return group, int(np.bincount(flanks).argmax())
    leading = int(heights.mean(axis=1).argmax())
    for group, gaps in zip(groups, heights - heights[leading], strict=True):
        if gaps.mean() + REACH * gaps.std() < 0:
            return group, groups[leading]
    return None
