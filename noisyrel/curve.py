"""An output that is an array: stress by node, temperature over time, a spectrum."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyrel.arrays import Array

# A solver's last time of 29.999999 stands for 30. This is a share of the coordinate's range.
END_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Curve:
    """`values` (m,) of one run, or (..., m) of several, along one `coordinate` (m,).

    Without a coordinate, the values lie at 1, 2, 3 and so on.
    """

    values: Array
    coordinate: Array | None = None

    def __post_init__(self) -> None:
        values = self.values
        if hasattr(values, "filled"):  # What a masked array hides is a gap.
            values = np.ma.filled(values.astype(float), np.nan)
        object.__setattr__(self, "values", np.asarray(values, dtype=float))
        if self.values.ndim == 0:
            raise ValueError("a Curve takes a list or an array of values, not one number")
        if self.coordinate is not None:
            object.__setattr__(self, "coordinate", np.asarray(self.coordinate, dtype=float))
            if self.coordinate.shape != (self.size,):
                raise ValueError(
                    f"a Curve of {self.size} values needs a coordinate of as many, "
                    f"and this one has the shape {self.coordinate.shape}"
                )

    @property
    def size(self) -> int:
        return self.values.shape[-1]

    @property
    def steps(self) -> Array:
        """Where the values lie."""
        return np.arange(1.0, self.size + 1) if self.coordinate is None else self.coordinate

    def with_values(self, values: Array) -> Curve:
        return Curve(values, self.coordinate)

    def has_steps_of(self, other: Curve) -> bool:
        if self.size != other.size:
            return False
        return self.coordinate is other.coordinate or np.array_equal(self.steps, other.steps)

    def at(self, places: Array) -> Array:
        """Interpolated linearly at `places` (..., k), giving (..., k). NaN outside the range."""
        steps = self.steps
        slack = END_TOLERANCE * (steps[-1] - steps[0])
        inside = (steps[0] - slack <= places) & (places <= steps[-1] + slack)
        index = np.interp(np.where(inside, places, steps[0]), steps, np.arange(self.size))
        below, above = np.floor(index).astype(int), np.ceil(index).astype(int)
        batch = np.broadcast_shapes(self.values.shape[:-1], index.shape[:-1])
        values = np.broadcast_to(self.values, (*batch, self.size))
        low, high = (
            np.take_along_axis(values, np.broadcast_to(each, (*batch, index.shape[-1])), -1)
            for each in (below, above)
        )
        return np.where(inside, low + (index - below) * (high - low), np.nan)

    def in_order(self) -> Curve:
        """By rising coordinate. A point that is given twice is kept once."""
        if self.coordinate is None or (np.diff(self.coordinate) > 0).all():
            return self
        order = np.argsort(self.coordinate, kind="stable")
        steps, values = self.coordinate[order], self.values[..., order]
        differs = (values[..., 1:] != values[..., :-1]).any(axis=tuple(range(values.ndim - 1)))
        is_new = np.r_[True, (steps[1:] != steps[:-1]) | differs]
        return Curve(values[..., is_new], steps[is_new])

    def gap(self) -> str | None:
        """What one run's curve lacks, in words that follow its name."""
        if not self.size:
            return "is an empty array"
        if not np.isfinite(self.steps).all():
            return "has a value without a coordinate"
        for gap in np.flatnonzero(~np.isfinite(self.values))[:1]:
            place = f"element {gap + 1}" if self.coordinate is None else f"{self.steps[gap]:g}"
            return f"has a gap: it is {self.values[gap]} at {place}"
        return None

    def repeat(self) -> str | None:
        """As `gap`, for a curve in order whose coordinate does not rise."""
        for twice in np.flatnonzero(np.diff(self.steps) <= 0)[:1]:
            return (
                f"has different values at the same coordinate, {self.steps[twice]:g}. Give it a "
                "coordinate that differs for every value, or none"
            )
        return None

    def digest(self) -> str:
        steps = b"" if self.coordinate is None else self.coordinate.tobytes()
        return hashlib.sha256(b"%d %b" % (self.size, self.values.tobytes() + steps)).hexdigest()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Curve)
            and (self.coordinate is None) == (other.coordinate is None)
            and np.array_equal(self.steps, other.steps, equal_nan=True)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )


# What one run gives for one output.
Output = float | Curve


def as_output(value: Any) -> Output:
    """A copy of a number, a list, an array or a Curve. A list of one number is that number.

    Raises ValueError or TypeError for anything else.
    """
    if isinstance(value, float):
        return float(value)
    is_curve = isinstance(value, Curve)
    values = np.array(value.values if is_curve else value, dtype=float)
    if values.size == 1 and not is_curve:
        return float(values.item())
    if values.size != max(values.shape):
        raise ValueError(f"an array of shape {values.shape} has more than one axis")
    has_coordinate = is_curve and value.coordinate is not None
    return Curve(values.ravel(), value.coordinate.copy() if has_coordinate else None).in_order()


def array_values(outputs: Mapping[str, Output]) -> int:
    """How many values one run's arrays have in all."""
    return sum(value.size for value in outputs.values() if isinstance(value, Curve))


def least(value: Array | Curve) -> Array:
    """A criterion that is an array fails where any of its elements does."""
    return value.values.min(axis=-1) if isinstance(value, Curve) else value


def summary(value: Output) -> str:
    """A few words on one run's output."""
    if not isinstance(value, Curve):
        return f"{value:g}"
    count = f"{value.size:,} value{'s' * (value.size != 1)}"
    along = "" if value.coordinate is None else f" along {value.steps[0]:g} to {value.steps[-1]:g}"
    return f"{count} from {value.values.min():g} to {value.values.max():g}{along}"
