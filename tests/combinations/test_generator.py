"""The trials' own parts: the covering array, the truth and the judgement of answers."""

import subprocess
import sys
from itertools import combinations, islice
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats import norm

from tests.combinations import faults, truth
from tests.combinations.covering import CLASHES, rows
from tests.combinations.features import FEATURES, build
from tests.combinations.routes import Answer

ROOT = Path(__file__).parents[2]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
OPTIONS = [(name, option) for name, options in FEATURES.items() for option in options]


@pytest.mark.parametrize("seed", [1, 2])
def test_200_trials_cover_every_pair_of_options_that_can_go_together(seed):
    trials = list(islice(rows(seed), 200))
    for first, second in combinations(OPTIONS, 2):
        covered = any(row[first[0]] == first[1] and row[second[0]] == second[1] for row in trials)
        possible = first[0] != second[0] and frozenset([first, second]) not in CLASHES
        assert covered == possible, (first, second)


def test_every_excluded_option_exists():
    assert set().union(*CLASHES) <= set(OPTIONS)


def test_a_seed_gives_the_same_trials_in_another_process_and_the_truth_needs_no_noisyrel():
    script = (
        "import sys; from tests.combinations import covering, features\n"
        "print(features.build(next(covering.rows(4)), 4).study, 'noisyrel' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT)
    assert printed == f"{build(next(rows(4)), 4).study} False\n"
    assert next(rows(4)) != next(rows(5))


def frank_tau(theta):
    debye = integrate.quad(lambda t: t / np.expm1(t), 0, theta)[0] / theta
    return 1 - 4 / theta * (1 - debye)


@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        ({"type": "gaussian", "correlation": [["x", "y", 0.5]]}, 1 / 3),
        ({"type": "student", "df": 4, "correlation": [["x", "y", 0.5]]}, 1 / 3),
        ({"type": "clayton", "inputs": ["x", "y"], "theta": 2}, 0.5),
        ({"type": "gumbel", "inputs": ["x", "y"], "theta": 1.5}, 1 / 3),
        ({"type": "frank", "inputs": ["x", "y"], "theta": 4}, frank_tau(4)),
    ],
)
def test_each_copula_has_uniform_margins_and_its_rank_correlation(copula, tau):
    _, levels = truth.tied_levels(copula, np.random.default_rng(1), 40_000)
    assert stats.kendalltau(*levels).statistic == pytest.approx(tau, abs=0.015)
    assert all(stats.kstest(each, "uniform").statistic < 0.012 for each in levels)


@pytest.mark.parametrize(
    ("model", "noise", "system", "second"),
    [
        ({}, {}, 1 - norm.cdf(2) * norm.cdf(1), norm.sf(1)),
        ({"system": "parallel"}, {}, norm.sf(2) * norm.sf(1), norm.sf(1)),
        ({"system": "first"}, {"sigma": {"a": 1}, "add": True}, norm.sf(2), norm.sf(1)),
        ({"system": "first"}, {"physical": True}, norm.sf(2 / 2**0.5), norm.sf(1)),
        ({"no_result": "failure"}, {}, 1 - norm.cdf(2) * (2 * norm.cdf(1) - 1), norm.sf(1)),
        ({"no_result": "failure", "system": "first"}, {}, norm.sf(2), norm.sf(1)),
    ],
)
def test_the_truth_holds_the_closed_form(model, noise, system, second):
    stated = {
        "outputs": {"a": "x", "b": "y + 0*sqrt(y + 1)"},
        "criteria": {"first": "2 - a", "second": "1 - b"},
    }
    study = {"inputs": {"x": NORMAL, "y": NORMAL}, "limit_state": stated | model, "noise": noise}
    found = truth.simulate(study, {"a": 1}, {})
    for each, exact in ((found.system, system), (found.criteria["second"], second)):
        assert 0.75 * exact < each.low < exact < each.high < 1.3 * exact


def answer(route="run", pf=0.01, **changes):
    fields = {"pf": pf, "pf_interval": [0.9 * pf, 1.1 * pf], "reliable": True, "warnings": []}
    return Answer(route, {}, fields | {"criteria": {}, "target": None} | changes)


def met(pf, of="system"):
    return {"pf": pf, "of": of, "verdict": "met"}


@pytest.mark.parametrize(
    ("answers", "kinds"),
    [
        ([answer(), answer("data", 0.012), Answer("edit", {}, refusal="No.")], []),
        ([Answer("run", {}, traceback="IndexError")], [faults.TRACEBACK]),
        ([answer(pf=0.005)], [faults.WRONG]),
        ([answer(pf=0.02)], [faults.WRONG]),
        ([answer(pf=0.005, reliable=False), answer("data")], []),
        ([answer(criteria={"a": {"pf": 0, "pf_interval": [0, 1e-9]}})], [faults.WRONG]),
        ([answer(criteria={"a": {"pf": None, "pf_interval": None}})], []),
        ([answer(target=met(0.02))], []),
        ([answer(target=met(0.007), reliable=False)], [faults.WRONG_MET]),
        ([answer(target=met(0.02, "each"))], [faults.WRONG_MET]),
        ([answer(pf=0.008), answer("data", 0.013)], [faults.OTHER_PF]),
        ([answer("whatif", 0.02, reliable=False), answer("edit")], [faults.OTHER_PF]),
        ([answer(), answer("unchanged whatif", 0.0125)], [faults.OTHER_PF]),
        ([answer(), answer("unchanged whatif", warnings=[{"code": "c"}])], [faults.OTHER_WARNINGS]),
    ],
)
def test_each_kind_of_fault_is_told_from_a_right_answer(answers, kinds):
    system, criterion = (truth.Probability(pf, 0.95 * pf, 1.05 * pf) for pf in (0.01, 0.05))
    found = faults.faults(answers, lambda _: truth.Truth(system, {"a": criterion}))
    assert [fault.kind for fault in found] == kinds
