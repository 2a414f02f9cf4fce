"""The inputs in words, for `check` and the report."""

import math

import numpy as np

from noisyrel.formats.text import listing
from noisyrel.inputs.dependence import mirrored, theta_of
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.copula_blocks import Block
from noisyrel.study.inputs.copula_spec import ARCHIMEDEAN
from noisyrel.study.inputs.fit_spec import FitSpec, FoundFit

EXTREME_VALUE_FAMILIES = ("gev", "genextreme")


def input_notes(inputs: JointInputs) -> dict[str, list[str]]:
    """For each random input, what its family's name and its moments leave unsaid."""
    notes: dict[str, list[str]] = {}
    for name, marginal in zip(inputs.random_names, inputs.marginals, strict=True):
        spec, said = marginal.spec, notes.setdefault(name, [])
        if spec.renewed and (time := inputs.study.time):
            every = time.unit if spec.renewed == 1 else f"{spec.renewed} periods"
            said.append(f"renewed: drawn afresh every {every}")
        if name in inputs.conditionals:
            said.append(f"depends on {listing(inputs.conditionals[name].parents)}")
        if spec.fit is not None and spec.fit.found is not None:
            found = ", ".join(f"{key} {value:.5g}" for key, value in spec.parameters.items())
            said.append(f"fitted to {_source(spec.fit, spec.fit.found)}: {found}")
        if spec.is_predictive:
            said.append("predictive: with the uncertainty of those parameters")
        if spec.distribution in EXTREME_VALUE_FAMILIES and not (
            marginal.is_conditional or spec.is_predictive
        ):
            said.append(bounded_tail(marginal))
        for word, count in (("largest", spec.maximum_of), ("smallest", spec.minimum_of)):
            if count is not None:
                said.append(f"the {word} of {count if isinstance(count, str) else f'{count:g}'}")
    return notes


def _source(fit: FitSpec, found: FoundFit) -> str:
    sides = (("lower", found.at_least), ("upper", found.at_most))
    details = [
        f"{sum(n for _, n in pairs):,.0f} of them {side} bounds" for side, pairs in sides if pairs
    ]
    if found.coded:
        details.append(f"without {found.coded:,} row{'s' * (found.coded > 1)} coded as missing")
    return ", ".join([f"{found.size:,} values of {fit.column} in {fit.file}", *details])


def bounded_tail(marginal: Marginal) -> str:
    """Of a generalised extreme value distribution, in either convention."""
    given = marginal.spec.parameters
    xi = given["xi"] if "xi" in given else -given["c"]
    shape = f"ξ = {xi:.4g}" if "xi" in given else f"c = {given['c']:.4g} is ξ = {xi + 0:.4g}"
    low, high = marginal.support
    if math.isfinite(high):
        return f"{shape}, and the upper tail is bounded at {high:.5g}"
    if xi == 0:
        return f"{shape}, and the upper tail is Gumbel's, with no bound"
    return f"{shape}, so the upper tail is heavy, and the lower tail is bounded at {low:.5g}"


def copula_notes(inputs: JointInputs) -> list[str]:
    """A phrase for each block that is not Gaussian."""
    return [
        f"{block.spec.type.capitalize()} on {listing(block.names)}, {_details(block, inputs)}"
        for block in inputs.blocks
        if block.spec.type != "gaussian"
    ]


def _details(block: Block, inputs: JointInputs) -> str:
    spec = block.spec
    if spec.type == "vine":
        return f"from {spec.file}: good for Pf down to {inputs.dependence.least_pf:.0e}"
    if spec.type not in ARCHIMEDEAN:
        return f"with {spec.df:g} degrees of freedom: extremes come together in both tails"
    flips = mirrored(spec)
    if spec.type == "frank":
        way = "against" if len(set(flips)) > 1 else "with"
        return f"θ = {theta_of(spec):.4g}: they move {way} each other, but not in the extremes"
    sides = ["high" if (spec.type == "gumbel") != flip else "low" for flip in flips]
    if len(set(sides)) == 1:
        return f"θ = {theta_of(spec):.4g}: {sides[0]} extremes come together"
    first, second = (f"{side} {name}" for side, name in zip(sides, block.names, strict=True))
    return f"θ = {theta_of(spec):.4g}: extremely {first} comes with {second}"


def dependent_pairs(inputs: JointInputs) -> list[tuple[str, str]]:
    """Parents with their children, then the pairs of each copula, the most correlated first."""
    pairs = [
        (parent, name) for name, each in inputs.conditionals.items() for parent in each.parents
    ]
    tied = []
    for block in inputs.blocks:
        size = len(block.names)
        matrix = np.ones((size, size)) if block.correlation is None else block.correlation
        for i, j in zip(*np.triu_indices(size, 1), strict=True):
            if matrix[i, j] or block.spec.type != "gaussian":
                tied.append((abs(matrix[i, j]), (block.names[i], block.names[j])))
    return pairs + [pair for _, pair in sorted(tied, key=lambda each: -each[0])]
