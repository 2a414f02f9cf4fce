"""The design's checks, and the system that says when the whole fails."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.study.binary_outputs import BinaryOutputs

# design.csv has these beside a column for each input and output.
DESIGN_COLUMNS = ("id", "iteration", "g", "status")


@dataclass(frozen=True)
class Gate:
    """Fails when at least `needed` of its parts do. A part is a gate, or a margin's index."""

    needed: int
    parts: tuple[Gate | int, ...]

    @property
    def leaves(self) -> Iterator[int]:
        for part in self.parts:
            yield from part.leaves if isinstance(part, Gate) else [part]

    def margin(self, margins: Sequence[Array] | Mapping[int, Array] | Array) -> Array:
        """The `needed`-th smallest of the parts' margins, which is <= 0 where the gate fails."""
        values = [p.margin(margins) if isinstance(p, Gate) else margins[p] for p in self.parts]
        if self.needed in (1, len(values)):
            return reduce(np.minimum if self.needed == 1 else np.maximum, values)
        stacked = np.sort(np.broadcast_arrays(*values), axis=0)
        return np.where(np.isnan(stacked[-1]), np.nan, stacked[self.needed - 1])

    def replaced(self, leaves: Mapping[int, Gate | int]) -> Gate | None:
        """With other leaves. Those not listed never fail; None if the gate then cannot."""
        parts = (p.replaced(leaves) if isinstance(p, Gate) else leaves.get(p) for p in self.parts)
        kept = tuple(part for part in parts if part is not None)
        return Gate(self.needed, kept) if len(kept) >= self.needed else None


@dataclass(frozen=True)
class Criteria:
    """Formulas of a model's `outputs` and of the inputs. Each fails where it is <= 0."""

    outputs: tuple[str, ...]
    formulas: Mapping[str, Expression]
    system: Gate
    # They say how outputs are learned, and leave the value of g alone.
    binary_outputs: BinaryOutputs = field(default=BinaryOutputs(), compare=False)
    # Tells the margin g from an output that only has the same name.
    is_of_g: bool = False

    @classmethod
    def of_g(cls, binary_outputs: BinaryOutputs | None = None) -> Criteria:
        """A model that gives g itself has one output and one criterion."""
        formulas = {"g": parse_expression("g", ["g"])}
        return cls(("g",), formulas, Gate(1, (0,)), binary_outputs or BinaryOutputs(), is_of_g=True)

    def folded(self) -> Criteria:
        """Where g is learned as one number."""
        return Criteria.of_g(self.binary_outputs.folded())

    @cached_property
    def needed_names(self) -> frozenset[str]:
        """The inputs, outputs and entries of `let` without which the system's state is unknown."""
        formulas = list(self.formulas.values())
        return frozenset().union(*(formulas[index].names for index in self.system.leaves))

    @cached_property
    def needed_outputs(self) -> list[str]:
        return [name for name in self.outputs if name in self.needed_names]

    @cached_property
    def names(self) -> frozenset[str]:
        """All that the criteria use, whether or not they are part of the system."""
        return frozenset().union(*(formula.names for formula in self.formulas.values()))

    @cached_property
    def columns(self) -> dict[str, str]:
        """Each output's column in a table. That is `g` only for an output g that is the margin."""
        first, *others = self.formulas.values()
        is_g = not others and [step.text for step in first.steps] == ["g"]
        taken = set(DESIGN_COLUMNS) - ({"g"} if is_g else set())
        return {name: f"output_{name}" if name in taken else name for name in self.outputs}

    def g(self, values: Mapping[str, Any]) -> Array:
        """The criteria folded into one number, <= 0 where the system fails.

        `values` holds inputs and outputs. The result is NaN where a needed output is missing.
        """
        values = {**dict.fromkeys(self.outputs, np.nan), **values}
        formulas = list(self.formulas.values())
        return self.system.margin({index: formulas[index](values) for index in self.system.leaves})
