"""The blocks of `copula` checked against the inputs: whom each ties, and by which matrix."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.study.inputs.copula_spec import ELLIPTICAL, Copulas, CopulaSpec
from noisyrel.study.inputs.correlation import (
    check_positive_definite,
    from_ranks,
    lists_pairs,
    stated_matrix,
)
from noisyrel.study.inputs.input_spec import InputSpec


@dataclass(frozen=True)
class Block:
    spec: CopulaSpec
    keys: KeyPath  # its place in the study
    names: list[str]
    # Elliptical only, in the order of `names`. Pearson's are still to be converted.
    correlation: Array | None


def placed_specs(copula: Copulas) -> dict[KeyPath, CopulaSpec]:
    if isinstance(copula, tuple):
        return {("copula", index): spec for index, spec in enumerate(copula)}
    return {} if copula is None else {("copula",): copula}


def copula_blocks(
    copula: Copulas, inputs: Mapping[str, InputSpec], ancestors: Mapping[str, set[str]]
) -> list[Block]:
    """Raises KeyFault with keys from the top of the study."""
    blocks: list[Block] = []
    for keys, spec in placed_specs(copula).items():
        try:
            block = _block(spec, keys, inputs)
            _check_conditionals(block, inputs, ancestors)
            if shared := [name for other in blocks for name in other.names if name in block.names]:
                raise KeyFault(
                    f"{listing(shared)} is in an earlier block too, but blocks are independent of "
                    "each other. Join the two in one gaussian or student block, or in a vine."
                )
        except KeyFault as fault:
            raise KeyFault(str(fault), *keys, *fault.keys) from None
        blocks.append(block)
    return blocks


def _block(spec: CopulaSpec, keys: KeyPath, inputs: Mapping[str, InputSpec]) -> Block:
    random = [name for name, each in inputs.items() if not each.is_constant]
    names = random if spec.inputs is None else _members(spec.inputs, inputs)
    if spec.type not in ELLIPTICAL:
        return Block(spec, keys, names, None)
    if spec.correlation is None:
        matrix = np.where(np.eye(len(names)), 1.0, spec.kendall or 0.0)
    else:
        matrix = stated_matrix(spec.correlation, names if spec.inputs else list(inputs), names)
    check_positive_definite(matrix, names)
    measure = "kendall" if spec.correlation is None else spec.measure
    if measure in ("spearman", "kendall"):
        matrix = from_ranks(matrix, measure)
        check_positive_definite(matrix, names, measure)
    # Under a student copula, inputs with a correlation of 0 still share their extremes.
    tied = np.count_nonzero(matrix, axis=0) > 1
    if spec.type == "student":
        rows = spec.correlation or ()
        named = {canonical(str(name)) for row in rows for name in row[:2]}
        whole = spec.inputs is not None or not lists_pairs(rows)
        tied = np.array([whole or canonical(name) in named for name in names])
        if tied.sum() < 2:
            raise KeyFault("name at least one pair of inputs.", "correlation")
    kept = np.flatnonzero(tied)
    return Block(spec, keys, [names[index] for index in kept], matrix[np.ix_(kept, kept)])


def _members(written: tuple[str, ...], inputs: Mapping[str, InputSpec]) -> list[str]:
    known, names = {canonical(name): name for name in inputs}, []
    for index, word in enumerate(written):
        if (name := known.get(canonical(word))) is None:
            advice = did_you_mean(word, inputs) or f" The inputs are {listing(inputs)}."
            raise KeyFault(f"{quote(word)} is not an input.{advice}", "inputs", index)
        if inputs[name].is_constant or name in names:
            fault = "is listed twice" if name in names else "is constant"
            raise KeyFault(f"{name} {fault}. Remove it.", "inputs", index)
        names.append(name)
    return names


def _check_conditionals(
    block: Block, inputs: Mapping[str, InputSpec], ancestors: Mapping[str, set[str]]
) -> None:
    for row, name in enumerate(block.names):
        if block.spec.measure == "pearson" and (name in ancestors or inputs[name].is_discrete):
            raise KeyFault(
                f"{name} is discrete or conditional, for which a Pearson correlation is not "
                "converted. Use `copula`, `spearman` or `kendall`.",
                "measure",
            )
        for column, other in enumerate(block.names):
            uncorrelated = block.correlation is not None and not block.correlation[row, column]
            are_independent = block.spec.type == "gaussian" and uncorrelated
            if other in ancestors.get(name, ()) and not are_independent:
                raise KeyFault(
                    f"{name} already depends on {other} through its parameters, and a copula "
                    "between them would change the distribution that those state. Keep one."
                )
