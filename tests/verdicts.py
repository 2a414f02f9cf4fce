"""The verdict on a target, for stated probabilities."""

from noisyrel.assessment.verdict import judge_target
from noisyrel.records import Estimate
from noisyrel.study.criteria import Criteria
from noisyrel.system.problem import Problem


def describe_target(target, system, criteria, warnings=()):
    """`system` and each criterion have a `pf` and a `pf_interval`, and may have `warnings`."""

    def judged(row):
        estimate = Estimate(0, 100, row["pf"], None, *row["pf_interval"], 0.0)
        return estimate, row.get("warnings", warnings)

    problem = Problem(None, Criteria.of_g(), target=target)
    return judge_target(problem, judged(system), {name: judged(c) for name, c in criteria.items()})
