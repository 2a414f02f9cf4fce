"""The fields of a result, as result.json, the terminal and the report all have them.

docs/results.md says what each one means. What was not computed is None.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict, cast


class WarningFields(TypedDict):
    code: str
    message: str
    disqualifying: bool


class PfFields(TypedDict):
    """One assessed probability."""

    pf: float
    beta: float | None
    pf_interval: list[float]
    reliable: bool
    warnings: list[WarningFields]


class ComputedCriterion(PfFields):
    share: float | None


class UncomputedCriterion(TypedDict):
    pf: None
    beta: None
    pf_interval: None
    reliable: Literal[False]
    warnings: list[WarningFields]
    share: None


CriterionFields = ComputedCriterion | UncomputedCriterion


class VerdictFields(TypedDict):
    verdict: str
    probability: float | None
    withheld_by: list[str]


class TargetFields(VerdictFields):
    beta: float
    pf: float
    of: str
    criteria: NotRequired[dict[str, VerdictFields]]
    per: NotRequired[str]
    until: NotRequired[int | None]


class PeriodFields(TypedDict):
    t: int
    pf: float
    pf_interval: list[float]
    beta: float | None
    hazard: float
    hazard_interval: list[float]
    hazard_beta: float | None
    reliable: bool


class NoiseFields(TypedDict):
    varies_with: str | None
    std_range: list[float]
    tails: str
    outliers: list[int]
    stated_error_factor: NotRequired[float | None]


class SurrogateFields(TypedDict):
    space: str
    kernel: str
    trend: str
    output_transform: str
    length_scales: dict[str, float]
    directions: NotRequired[list[dict[str, Any]]]
    noise_ratio: float


class FitFields(TypedDict):
    runs: int
    rms_error: float
    coverage: float


class OutputFields(TypedDict):
    noise_std: float | None
    noise_model: NoiseFields | None
    surrogate: SurrogateFields | None
    fit: FitFields | None
    # An output's model does not know these two. A result has them.
    share: NotRequired[float | None]
    unit: NotRequired[str | None]


class SensitivityFields(TypedDict):
    dbeta_dmean: float | None
    dbeta_dmean_interval: list[float] | None
    dbeta_dstd: float | None
    dbeta_dstd_interval: list[float] | None


class RegionFields(TypedDict):
    share: float
    pf: float
    beta: float | None
    point: dict[str, float]
    importance: dict[str, float]


class CurveFields(TypedDict):
    """The array `of` which a criterion takes the `extreme`. Lists have an entry for each place."""

    criterion: str
    of: str
    extreme: str
    arrays: list[str]
    along: list[float]
    values: list[float]
    interval: list[list[float]]
    limit: float | None
    pf: list[float]
    most_likely_at: float


class ImportanceFields(TypedDict):
    input: str
    share: float
    fails_when: str


class PartialFactorFields(TypedDict):
    characteristic: float
    design: float | None
    factor: float | None
    acts_as: str


class StepFields(TypedDict):
    evaluations: int
    values: dict[str, float]
    cost: float
    exploring: bool


class OptimumFields(TypedDict):
    values: dict[str, float]
    cost: float
    feasible: bool
    least_cost: float | None
    path: list[StepFields]


class AnswerFields(PfFields):
    """What a run and a what-if both state."""

    physical: bool
    pf_noisy: float
    pf_noisy_interval: list[float] | None
    pf_noise_free: float
    pf_noise_free_interval: list[float]
    pf_predictive: float | None
    pf_prior: float | None
    pf_prior_interval: list[float] | None
    period_unit: str | None
    lifetime: list[PeriodFields]
    lifetime_prior: list[PeriodFields]
    noise_std: float
    forecast: dict[str, int | None]
    criteria: dict[str, CriterionFields]
    target: TargetFields | None
    sensitivity: dict[str, SensitivityFields]


class WhatIfFields(AnswerFields):
    setting: dict[str, Any]
    remedy: str | None


class FragilityFields(PfFields):
    value: float
    physical: bool
    # The curve adds its lognormal fit to each row.
    median: NotRequired[float | None]
    dispersion: NotRequired[float | None]


class RunFields(TypedDict):
    """What result.json says of how the run went."""

    format: int
    name: str
    added_noise_std: float | None
    evaluations: int
    failed_evaluations: int
    finished: bool
    stop_reason: str | None
    reference_pf: float | None
    seed: int
    method: str
    versions: dict[str, str]
    seconds: float


class ResultFields(AnswerFields, RunFields):
    """result.json of a run that has an estimate."""

    failure_regions: list[RegionFields]
    importance: list[ImportanceFields]
    curves: list[CurveFields]
    partial_factors: dict[str, PartialFactorFields]
    outputs: dict[str, OutputFields]
    optimum: OptimumFields | None
    noise_model: NoiseFields | None
    surrogate: SurrogateFields | None


class NoEstimateFields(RunFields):
    """result.json while the runs are too few. Its other estimates are null or empty too."""

    pf: None
    criteria: dict[str, CriterionFields]


def completed(stored: Mapping[str, Any]) -> ResultFields:
    """A result of any release, with the fields that have been added since."""
    # The first release knew g alone, and always removed its noise.
    g = {key: stored.get(key) for key in ("noise_std", "noise_model", "surrogate", "fit")}
    result = {
        **dict.fromkeys(("pf_noisy_interval", "pf_predictive", "target", "optimum")),
        **{"pf_noise_free": stored["pf"], "pf_noise_free_interval": stored["pf_interval"]},
        **dict.fromkeys(("pf_prior", "pf_prior_interval", "period_unit")),
        **{"lifetime": [], "lifetime_prior": []},
        **{"physical": False, "outputs": {"g": g}},
        **{"criteria": {}, "sensitivity": {}, "partial_factors": {}, "curves": []},
        **stored,
    }
    outputs, criteria = result["outputs"].items(), result["criteria"].items()
    result["outputs"] = {name: {"share": None, "unit": None} | row for name, row in outputs}
    result["criteria"] = {name: _completed_criterion(row, stored) for name, row in criteria}
    if parts := (result["target"] or {}).get("criteria"):
        parts = {name: {"withheld_by": []} | part for name, part in parts.items()}
        result["target"] = result["target"] | {"criteria": parts}
    return cast(ResultFields, result)


def _completed_criterion(row: dict[str, Any], result: Mapping[str, Any]) -> dict[str, Any]:
    """Earlier releases checked only the system, and wrote an unknown Pf as 0 within [0, 1]."""
    if "reliable" in row:
        return row
    if row["pf"] == 0 and row["pf_interval"][1] == 1:
        return dict.fromkeys(row) | {"reliable": False, "warnings": []}
    return row | {"reliable": result["reliable"], "warnings": result["warnings"]}
