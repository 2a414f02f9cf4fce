import numpy as np
import pytest

from benchmarks.generated import FAMILIES, generate, names_of_set
from noisyrel.reliability.probability import failure_probability


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("index", [1, 5])
def test_the_constructed_pf_equals_a_sampled_one(family, index):
    problem = generate(f"{family}-7-{index}")
    found = failure_probability(
        lambda u: problem.g(problem.to_physical(u)),
        problem.dimension,
        np.random.default_rng(0),
        0.02,
        60_000,
    )
    assert found.pf == pytest.approx(problem.pf, rel=0.08)


def test_another_seed_gives_other_problems_over_the_whole_range():
    first, second = ([generate(name) for name in names_of_set(seed)[-8:]] for seed in (7, 8))
    assert {problem.pf for problem in first}.isdisjoint(problem.pf for problem in second)
    assert first[0].dimension <= 3 and first[-1].dimension > 60
    assert min(p.pf for p in first) < 1e-7 and max(p.pf for p in first) > 1e-2
