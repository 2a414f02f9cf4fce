"""How the design fails, read off the surrogate: its regions, and the inputs that drive them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import unit_vectors
from noisyrel.inputs.linearised import linearised
from noisyrel.reliability.regions import Region

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.inputs.joint import JointInputs

# A smaller region is as likely a ripple of the surrogate as a way to fail. It is listed only
# if the larger ones cover too little of Pf, as when there are very many.
SMALLEST_SHARE = 0.01
LEAST_COVERED = 0.95


def describe_failure(inputs: JointInputs, regions: list[Region], pf: float) -> dict[str, Any]:
    """The `failure_regions` and `importance` of result.json; both empty if nothing fails."""
    listed, covered = [], 0.0
    for region in regions:
        if region.share >= SMALLEST_SHARE or covered < LEAST_COVERED:
            listed.append(_describe_region(inputs, region, pf))
            covered += region.share
    return {"failure_regions": listed, "importance": _rank_inputs(inputs, regions)}


def _describe_region(inputs: JointInputs, region: Region, pf: float) -> dict[str, Any]:
    point = inputs.to_physical(region.point[None, : inputs.dimension])[0]
    beta = region.beta
    study = inputs.study
    if (inputs.dependence.ordered or study.time or study.observed) and beta is not None:
        # The point's distance would depend on the order in which the copula conditions, and says
        # little of a whole life or of a conditional probability.
        beta = -float(ndtri(np.clip(region.share * pf, 1e-300, 1 - 1e-16)))
    return {
        "share": region.share,
        "pf": region.share * pf,
        "beta": beta,
        "point": dict(zip(inputs.names, point.tolist(), strict=True)),
        "importance": {row["input"]: row["share"] for row in _rank_inputs(inputs, [region])},
    }


def _rank_inputs(inputs: JointInputs, regions: list[Region]) -> list[dict[str, Any]]:
    """Each random input's γ², averaged over the regions by their shares, the largest first.

    Physical scatter has one row, for the variables that follow the inputs'.
    """
    high, low = np.zeros((2, inputs.dimension))
    scatter, study = 0.0, inputs.study
    readings = sum(each.std is not None for each in study.observed or ())
    for region in regions:
        directions, others = np.hsplit(region.directions, [inputs.dimension])
        gammas = _importance_vectors(inputs, region.point[: inputs.dimension], directions)
        rows = zip(gammas, (others[:, : others.shape[1] - readings] ** 2).sum(axis=1), strict=True)
        for gamma, of_scatter in rows:
            part = region.share * (1 - of_scatter) * gamma**2 / len(directions)
            scatter += region.share * of_scatter / len(directions)
            high += np.where(gamma > 0, part, 0)
            low += np.where(gamma < 0, part, 0)
    is_stated = np.isin(inputs.random_names, study.stated_random_names)
    shares = (high + low) * is_stated
    if not (total := shares.sum() + scatter) > 0:
        return []
    ranked = [
        {
            "input": inputs.names[inputs.random[index]],
            "share": float(shares[index] / total),
            "fails_when": _side(high[index], low[index]),
        }
        for index in np.argsort(-shares, kind="stable")
        if is_stated[index]
    ]
    if scatter > 0:
        name = "(scatter)" if "scatter" in inputs.names else "scatter"
        ranked.append({"input": name, "share": float(scatter / total), "fails_when": "either"})
    return sorted(ranked, key=lambda row: -row["share"])


def _importance_vectors(inputs: JointInputs, point: Array, directions: Array) -> Array:
    """The unit gradients γ ∝ L⁻ᵀα with respect to the correlated normals z = Lu, near `point`.

    α belongs to the independent u, which mix correlated inputs in a way that depends on their
    order in the study. γ belongs to the inputs themselves, and equals α if they are independent.
    """
    return unit_vectors(directions @ np.linalg.pinv(linearised(inputs, point).T).T)


def _side(high: float, low: float) -> str:
    if high > 9 * low:
        return "high"
    return "low" if low > 9 * high else "either"
