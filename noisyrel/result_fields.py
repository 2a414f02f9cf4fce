"""The fields of a result, as result.json, the terminal and the report all have them.

docs/results.md says what each one means. What was not computed is None.
"""

from typing import Any, NotRequired, TypedDict


class WarningFields(TypedDict):
    code: str
    message: str
    disqualifying: bool


class PfFields(TypedDict):
    """One assessed probability."""

    pf: float | None
    beta: float | None
    pf_interval: list[float] | None
    reliable: bool
    warnings: list[WarningFields]


class CriterionFields(PfFields):
    share: float | None


class VerdictFields(TypedDict):
    verdict: str
    probability: float | None
    withheld_by: list[str]


class TargetFields(VerdictFields):
    beta: float
    pf: float
    of: str
    criteria: NotRequired[dict[str, VerdictFields]]


class NoiseFields(TypedDict):
    varies_with: str | None
    std_range: list[float]
    tails: str
    outliers: list[int]


class SurrogateFields(TypedDict):
    space: str
    kernel: str
    trend: str
    output_transform: str
    length_scales: dict[str, float]
    directions: list[dict[str, Any]]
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
    share: NotRequired[float | None]
    unit: NotRequired[str | None]


class OptimumFields(TypedDict):
    values: dict[str, float]
    cost: float
    feasible: bool
    least_cost: float | None
    path: list[dict[str, Any]]


class AnswerFields(PfFields):
    """What a run and a what-if both state."""

    physical: bool
    pf_noisy: float | None
    pf_noisy_interval: list[float] | None
    pf_noise_free: float | None
    pf_noise_free_interval: list[float] | None
    pf_predictive: float | None
    noise_std: float | None
    forecast: dict[str, int | None]
    criteria: dict[str, CriterionFields]
    target: TargetFields | None
    sensitivity: dict[str, dict[str, Any]]


class ResultFields(AnswerFields):
    """result.json."""

    format: int
    name: str
    added_noise_std: float | None
    evaluations: int
    failed_evaluations: int
    finished: bool
    stop_reason: str | None
    reference_pf: float | None
    failure_regions: list[dict[str, Any]]
    importance: list[dict[str, Any]]
    partial_factors: dict[str, dict[str, Any]]
    outputs: dict[str, OutputFields]
    optimum: OptimumFields | None
    noise_model: NoiseFields | None
    surrogate: SurrogateFields | None
    seed: int
    method: str
    versions: dict[str, str]
    seconds: float
