"""The result that a run's evaluations give for other distributions, criteria or systems."""

from typing import Any

from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.estimating.by_criterion import describe_criteria
from noisyrel.learning.estimating.path_sample import PathSample
from noisyrel.learning.stopping import verdict_of
from noisyrel.questions.analysis import Analysis
from noisyrel.questions.answer import Answer
from noisyrel.questions.refitting import prepared
from noisyrel.questions.sensitivity import describe_sensitivity
from noisyrel.random_streams import stream
from noisyrel.study.schema import Study


def what_if(analysis: Analysis, study: Study) -> dict[str, Any]:
    """`study` is the analysis' own, as `edited_study` changed it."""
    inputs = JointInputs.from_study(study)
    asked = prepared(analysis, study, inputs)
    # Every setting of a sweep draws the same numbers, which keeps its curve smooth.
    rng = stream(study.seed, "question")
    answer = Answer.of(asked, inputs, rng)
    running, estimate = answer.running, answer.estimate
    criteria = describe_criteria(running, estimate, asked.preset, answer.design, rng)
    paths = PathSample.of(running, answer.spread)
    return answer.fields() | {
        "criteria": criteria,
        "target": verdict_of(study, estimate, criteria, answer.warnings),
        "sensitivity": describe_sensitivity(inputs, estimate.pf, paths),
        "forecast": {"runs_to_10_percent": estimate.runs_to_10_percent},
    }
