"""The failure probability of the noise-free model, from few runs of a noisy one.

Names load on first use, so that the command line starts without numpy or torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from noisyrel.errors import (
    InvalidInputError,
    ModelFailureError,
    NoisyrelError,
    RunInterruptedError,
)

if TYPE_CHECKING:
    from noisyrel.curve import Curve
    from noisyrel.inputs.data import read_data
    from noisyrel.learning.learner import Learner
    from noisyrel.records import Estimate, Evaluation, Point, Progress
    from noisyrel.runs.ask_and_tell import ask, tell
    from noisyrel.runs.questions import (
        fragility,
        gpytorch_models,
        partial_factors,
        predict,
        sensitivity,
        whatif,
    )
    from noisyrel.runs.runner import run
    from noisyrel.runs.summary import summarize
    from noisyrel.storage.result import Result
    from noisyrel.study.load import load_study
    from noisyrel.study.schema import Study

_MODULES = {
    "Curve": "curve",
    "Estimate": "records",
    "Evaluation": "records",
    "Learner": "learning.learner",
    "Point": "records",
    "Progress": "records",
    "Result": "storage.result",
    "Study": "study.schema",
    "ask": "runs.ask_and_tell",
    "load_study": "study.load",
    "read_data": "inputs.data",
    "run": "runs.runner",
    "summarize": "runs.summary",
    "tell": "runs.ask_and_tell",
    **dict.fromkeys(("whatif", "fragility", "sensitivity", "partial_factors"), "runs.questions"),
    **dict.fromkeys(("predict", "gpytorch_models"), "runs.questions"),
}
_ERRORS = ["InvalidInputError", "ModelFailureError", "NoisyrelError", "RunInterruptedError"]
__all__ = [*_MODULES, *_ERRORS]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("noisyrel")
    if name not in _MODULES:
        raise AttributeError(f"module 'noisyrel' has no attribute {name!r}")
    return getattr(import_module(f"noisyrel.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
