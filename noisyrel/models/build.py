"""The model that a study's `limit_state` describes."""

from noisyrel.models.expression_model import ExpressionModel
from noisyrel.models.outcome import CheapModel, Model
from noisyrel.models.python.python_model import PythonModel
from noisyrel.study.schema import Study


def build_model(study: Study) -> Model:
    """A picklable model, checked as far as is possible without running it."""
    if study.limit_state.kind == "command":
        from noisyrel.inputs.envelope import learned_inputs
        from noisyrel.models.command.command_model import CommandModel
        from noisyrel.models.command.placeholder_range import check_placeholder_range

        model = CommandModel(study.model)
        check_placeholder_range(study.model, learned_inputs(study))
        return model
    if study.limit_state.kind == "external":
        raise study.invalid(
            "limit_state",
            "this study has no model that noisyrel can run. Get its points with `noisyrel ask`, "
            "and hand in their results with `noisyrel tell`.",
        )
    return build_cheap_model(study)


def build_cheap_model(study: Study) -> CheapModel:
    """A model that can be sampled directly, millions of times."""
    kind = study.limit_state.kind
    if kind == "expression":
        return ExpressionModel(study.model)
    if kind == "python":
        return PythonModel(study.model)
    raise study.invalid(
        ("limit_state", kind),
        "sampling the model directly takes up to millions of runs, so it needs an `expression` or "
        f"a `python` limit state. Use `noisyrel {'run' if kind == 'command' else 'ask'}`.",
    )
