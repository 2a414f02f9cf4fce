"""The numbers that stand for the runs' arrays, and the criteria in terms of those numbers."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output
from noisyrel.formats.expressions.expression import Expression
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from noisyrel.study.criteria import Criteria
from noisyrel.surrogate.curves.block import Block, Measure
from noisyrel.surrogate.curves.debiasing import Debiased, debiased
from noisyrel.surrogate.curves.elements import ElementBasis
from noisyrel.surrogate.curves.groups import MOST_GROUPS, Extreme
from noisyrel.surrogate.curves.lowering import Reduction, lower, reduces
from noisyrel.surrogate.curves.periods import element_name, element_steps, in_period

# Fewer runs cannot tell the noise from the curves, and are reduced as they are.
FEWEST_DENOISED = 8
# A rewritten criterion is compared with the stated one on so many runs, each with so many values of
# the inputs that the model does not read. Those are spread this much wider than in service.
PROBED_RUNS, PROBES, PROBE_SPREAD = 8, 16, 2.5
ROUNDING = 1e-9


class Reading(NamedTuple):
    """A `measure` of these `arrays` gives the outputs of these `names`."""

    names: list[str]
    arrays: tuple[str, ...]
    measure: Measure


def on_one_thread() -> Any:
    """Rounding depends on the number of threads, and a stored model is of the very same values."""
    return _pools().limit(limits=1)


_pools = cache(ThreadpoolController)


@dataclass(frozen=True, eq=False)
class Reducer:
    """It is a function of the criteria and of the `runs`, in whatever order they came.

    The model reads the inputs in `read`. Where its noise is `physical`, a maximum has no bias.
    """

    criteria: Criteria
    inputs: JointInputs
    read: Sequence[str]
    physical: bool
    runs: Sequence[Evaluation]
    _blocks: dict[tuple[str, ...], list[Block]] = field(default_factory=dict, init=False)

    @cached_property
    def arrays(self) -> list[str]:
        given = {n for run in self.runs for n, own in run.outputs.items() if isinstance(own, Curve)}
        return [name for name in self.criteria.outputs if name in given]

    @cached_property
    def dimensions(self) -> list[str]:
        """Also the inputs that cannot be taken out of a reduction, as G in max(G*dead + live)."""
        whole = (own for own in self._lowered[1].values() if self._short(own) is None)
        used = {*self.read}.union(*(own.formula.names for own in whole))
        return [name for name in self.inputs.names if name in used & {*self.read, *self._unread}]

    @cached_property
    def extremes(self) -> dict[str, Extreme]:
        found = {}
        for name, own in self._lowered[1].items():
            if own.extreme and (along := self._short(own)) is not None:
                found[name] = Extreme.by_element(own, along, self._of_arrays(own.formula))
            elif own.extreme and (block := self.block_of(own.formula.names)):
                with on_one_thread():
                    found[name] = Extreme.of_hot_spots(
                        own, own.elements(block.denoised), self._curves(block.arrays)
                    )
        return found

    @cached_property
    def bases(self) -> dict[str, ElementBasis]:
        """Of the arrays whose element in each period is needed."""
        used = {name for formula in self._lowered[0].values() for name in formula.names}
        blocks = {n: self._own_blocks((n,)) for n in self.arrays if element_name(n) in used}
        with on_one_thread() if blocks else nullcontext():
            return {n: ElementBasis.of(own[0], self.physical) for n, own in blocks.items() if own}

    @cached_property
    def formulas(self) -> dict[str, Expression]:
        """The criteria and the observations, in the model's other outputs and the reduced ones."""
        added = {
            name: steps for own in self.extremes.values() for name, steps in own.joined.items()
        }
        for name, basis in self.bases.items():
            added[element_name(name)] = element_steps(basis, self.criteria.periods or 0)
        return {
            name: Expression(added | {**own.definitions}, own.steps)
            if own.names & added.keys()
            else own
            for name, own in self._lowered[0].items()
        }

    @cached_property
    def names(self) -> list[str]:
        """Of the reduced outputs."""
        return [name for reading in self._readings for name in reading.names]

    def raw(self, runs: Sequence[Evaluation]) -> Array:
        """The reduced outputs (names, runs) of the arrays as they are."""
        return self._reduced(runs, partial(self._block, runs), _as_they_are).values

    def values(self, later: Array, keeps_noise: bool) -> Array:
        """Of the reducer's runs, and then of `later` ones, which are given raw.

        Those only lose the usual bias, which is enough until the next fit.
        """
        own = self._noisy if keeps_noise else self.denoised.values
        bias = np.ma.masked_invalid(self._noisy - own).mean(axis=1).filled(0) if own.size else 0
        return np.hstack([own, later - np.reshape(bias, (-1, 1))]) if self.names else later

    @cached_property
    def _noisy(self) -> Array:
        return self._reduced(self.runs, self._own_blocks, _as_they_are).values

    @cached_property
    def _unread(self) -> set[str]:
        return {*self.inputs.random_names} - {*self.read}

    @cached_property
    def denoised(self) -> Debiased:
        with on_one_thread() if self.names else nullcontext():
            return self._reduced(self.runs, self._own_blocks, _without_bias)

    def block_of(self, names: Container[str]) -> Block | None:
        """Runs that gave all the arrays among these names, if any did."""
        return next(iter(self._own_blocks(tuple(n for n in self.arrays if n in names))), None)

    @cached_property
    def _lowered(self) -> tuple[dict[str, Expression], dict[str, Reduction]]:
        formulas = dict(self.criteria.formulas)
        if self.criteria.periods:
            formulas = {name: in_period(own, self.arrays) for name, own in formulas.items()}
        formulas |= {name: own.formula for name, own in self.criteria.observed.items()}
        if not self.arrays:
            return formulas, {}
        inputs, unread, rng = self.inputs, self._unread, stream(0, "lowering")
        u = PROBE_SPREAD * rng.standard_normal((PROBES, inputs.dimension))
        x = dict(zip(inputs.names, inputs.to_physical(u).T, strict=True))
        runs = sorted(self.runs, key=lambda run: (-len(run.outputs), run.point.id))
        probes = [
            run.point.x
            | {name: _varied(own, rng) for name, own in run.outputs.items()}
            | {name: x[name] for name in unread}
            for run in runs[:: -(-len(runs) // PROBED_RUNS)]
        ]
        return lower(formulas, self.arrays, unread, probes)

    @cached_property
    def _readings(self) -> list[Reading]:
        found = {}
        for name, own in self._lowered[1].items():
            arrays, extreme = self._arrays_in(own.formula), self.extremes.get(name)
            if extreme is None:
                found[name] = Reading([name], arrays, partial(_whole, own.formula))
            elif self._short(own) is None:
                names = [part.text for (part,) in extreme.parts]
                found[name] = Reading(names, arrays, partial(_by_group, extreme))
            else:
                for array in arrays:
                    names = [f"{array}[{label + 1}]" for label in extreme.labels]
                    found[array] = Reading(names, (array,), partial(_elements, array))
        found |= {n: Reading(own.names, (n,), own.read) for n, own in self.bases.items()}
        return list(found.values())

    def _reduced(
        self,
        runs: Sequence[Evaluation],
        blocks: Callable[[tuple[str, ...]], list[Block]],
        reduce: Callable[[Block, Measure], Debiased],
    ) -> Debiased:
        whole = Debiased.unchanged(np.full((len(self.names), len(runs)), np.nan))
        columns = {run.point.id: column for column, run in enumerate(runs)}
        for reading in self._readings:
            rows = [self.names.index(name) for name in reading.names]
            for block in blocks(reading.arrays):
                places = np.ix_(rows, [columns[run.point.id] for run in block.runs])
                whole.values[places], whole.errors[places] = reduce(block, reading.measure)
        return whole

    def _own_blocks(self, arrays: tuple[str, ...]) -> list[Block]:
        if arrays not in self._blocks:
            self._blocks[arrays] = self._block(self.runs, arrays)
        return self._blocks[arrays]

    def _block(self, runs: Sequence[Evaluation], arrays: tuple[str, ...]) -> list[Block]:
        numbers = self.criteria.names & {*self.inputs.names, *self.criteria.outputs}
        given = [run for run in runs if all(isinstance(run.outputs.get(n), Curve) for n in arrays)]
        return Block(given, arrays, self.dimensions, numbers - {*self.arrays}).divided()

    def _arrays_in(self, formula: Expression) -> tuple[str, ...]:
        return tuple(name for name in self.arrays if name in formula.names)

    def _of_arrays(self, formula: Expression) -> frozenset[str]:
        """The arrays, and the entries of `let` that read one."""
        found = set(self.arrays)
        for name, steps in formula.definitions.items():
            if Expression({}, steps).names & found:
                found.add(name)
        return frozenset(found)

    def _short(self, reduction: Reduction) -> Array | None:
        """The steps of an extreme whose elements are few enough to be learned one by one."""
        elements = reduction.elements
        used = (own for name, own in elements.definitions.items() if name in elements.names)
        if self.physical or not reduction.extreme or any(map(reduces, sum(used, elements.steps))):
            return None
        first, *others = self._curves(self._arrays_in(elements))
        is_short = first.size <= MOST_GROUPS and all(map(first.has_steps_of, others))
        return first.steps if is_short else None

    def _curves(self, arrays: tuple[str, ...]) -> Iterator[Curve]:
        given = (run.outputs.get(name) for run in self.runs for name in arrays)
        return (own for own in given if isinstance(own, Curve))


def _varied(output: Output, rng: np.random.Generator) -> Output:
    """An array that is level in the runs so far would not tell its `min` from its `max`."""
    if not isinstance(output, Curve):
        return output
    values = output.values if output.values.any() else np.ones(output.size)
    return output.with_values(values * np.exp(rng.normal(0, 0.5) + rng.normal(0, 0.1, output.size)))


def _whole(formula: Expression, values: Mapping[str, Any]) -> Array:
    return formula(values)[None]


def _by_group(extreme: Extreme, values: Mapping[str, Any]) -> Array:
    return extreme.of_groups(extreme.reduction.elements(values))


def _elements(array: str, values: Mapping[str, Any]) -> Array:
    return np.moveaxis(values[array].values, -1, 0)


def _as_they_are(block: Block, measure: Measure) -> Debiased:
    return Debiased.unchanged(block.measured(measure, block.flat[None])[0])


def _without_bias(block: Block, measure: Measure) -> Debiased:
    """Noise gives no bias to a function that is linear in the arrays, such as `at` or `mean`."""
    flat, functions = block.flat, partial(block.measured, measure)
    step = np.abs(flat).max() * stream(0, "linearity").standard_normal(len(flat))
    low, raw, high = functions(np.array([flat - step, flat, flat + step]))
    is_linear = np.isnan(raw) | (
        np.abs(low + high - 2 * raw) <= ROUNDING * np.nanmax(np.abs(high - low), initial=0)
    )
    if is_linear.all() or len(block.runs) < FEWEST_DENOISED:
        return Debiased.unchanged(raw)
    return debiased(functions, block.denoiser)
