import argparse
import json
import math
import shutil

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks import __main__ as commands
from benchmarks.case import ROOT, Case
from benchmarks.cases import full_groups, quick_groups
from benchmarks.comparison import (
    chance_within_cases,
    change_of,
    change_of_log_time,
    compare,
    log_error,
)
from benchmarks.generated import _beyond_any_plane
from benchmarks.pages import regions
from benchmarks.samples import SAMPLES
from benchmarks.scores import is_covered
from benchmarks.store import Code, case_digest, code_digest, plan_of, without_comments
from benchmarks.subjects import Subject
from benchmarks.tables import TABLES
from benchmarks.trial import run_trial
from noisyrel import Point, load_study

TINY = Case("r_minus_s", {"initial": 12, "budget": 2, "noise.sigma": 0.1}, hazard=3.3, seeds=1)


def test_comments_and_docstrings_are_no_change_of_the_code_but_strings_are():
    plain = 'def f():\n    return "σ # 1"\n'
    explained = (
        '"""A module."""\n\ndef f():  # why\n    """Two\n    lines."""\n    return "σ # 1"\n'
    )
    assert without_comments(explained) == without_comments(plain)
    assert without_comments(plain.replace("# 1", "# 2")) != without_comments(plain)


def test_the_digest_follows_the_method_and_not_the_display(tmp_path):
    def digest_with(name, **files):
        for path, text in ({"learning": "a = 1", "cli": "b = 1"} | files).items():
            (tmp_path / name / "noisyrel" / path).mkdir(parents=True)
            (tmp_path / name / "noisyrel" / path / "part.py").write_text(text)
        return code_digest(tmp_path / name)

    assert digest_with("a") == digest_with("b", cli="b = 2") != digest_with("c", learning="a = 2")


def test_a_stored_trial_outlives_a_new_label_or_more_seeds_but_no_other_edit():
    assert case_digest(TINY) == case_digest(TINY.but(label="other", seeds=50))
    others = [TINY, TINY.but({"budget": 3}), TINY.but(noise="student"), TINY.but(hazard=1)]
    assert len(set(map(case_digest, others))) == len(others)


def noises(problem, seed, x):
    subject = Subject(Case(problem, {"noise": {"sigma": 1}}), seed)
    values = np.array([subject.evaluate(Point(id, 0, x)).g for id in range(1, 401)])
    return values - values.mean()


def test_noise_follows_the_problem_and_the_seed_but_not_the_point():
    x = {"x1": 0, "x2": 0}
    first = noises("hat", 1, x)
    assert first.std() == pytest.approx(1, rel=0.15)
    assert noises("hat", 1, {"x1": 1, "x2": 2}) == pytest.approx(first)
    for other in (noises("hat", 2, x), noises("four_branch", 1, x)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.2


def test_a_midway_result_equals_that_of_a_smaller_budget():
    midway = run_trial(TINY.but({"budget": 4}, midway=(14,)), 1)["results"][0]
    (short,) = run_trial(TINY, 1)["results"]
    assert (midway["runs"], short["floor"]) == (14, pytest.approx(0.1 * 3.3 / math.sqrt(14)))
    assert midway["pf"] == pytest.approx(short["pf"], rel=0.02)


def test_the_truth_of_several_planes():
    found = _beyond_any_plane(np.eye(3), 1.0, np.random.default_rng(0))
    assert found == pytest.approx(1 - ndtr(1.0) ** 3, rel=0.005)


def test_the_study_of_every_case_loads():
    groups = full_groups(1) | quick_groups(1)
    assert len(groups) == len(full_groups(1)) + len(quick_groups(1))
    cases = {case_digest(case): case for each in groups.values() for case in each if case.path}
    for case in cases.values():
        study = load_study(case.path, case.keys)
        assert len(case.criteria) in (0, len(study.limit_state.criteria or ()))


def trial(errors, seconds=1.0, probe_seconds=1.0, problem="a"):
    results = [
        {"pf": pf, "pf_low": pf / 1.2, "pf_high": pf * 1.2, "truth": 1, "floor": 0.1}
        | {"reliable": True}
        for pf in np.exp(errors)
    ]
    times = {"seconds": seconds, "probe_seconds": probe_seconds}
    return times | {"results": results, "case": {"problem": problem}}


def test_pairing_finds_a_shift_that_is_far_smaller_than_the_errors():
    rng = np.random.default_rng(0)
    base, shifts = rng.normal(0, 0.1, 100), rng.normal(0.005, 0.01, 100)
    # The three results of a trial are copies, and must not count as three trials.
    pairs = [(trial([a] * 3), trial([a + b] * 3)) for a, b in zip(base, shifts, strict=True)]
    change = change_of(log_error, pairs)
    assert change.mean == pytest.approx(shifts.mean() / 0.1) and change.is_clear
    assert change.standard_error == pytest.approx(0.01, rel=0.2)
    assert "*" not in compare({"same": [(a, a) for a, _ in pairs]}).split("\n\n")[0]


def test_a_lost_region_shows_in_coverage_and_is_capped_in_the_error():
    pairs = [(trial([0.0]), trial([error])) for error in (0.0, -50.0)]
    assert change_of(is_covered, pairs)[:2] == (1, -0.5)
    assert change_of(log_error, pairs).mean == -2.5
    assert "0 → 1" in compare({"lost": pairs})


def test_opposite_changes_of_two_cases_cancel_in_the_mean_and_are_still_found():
    rng = np.random.default_rng(0)

    def pairs(shift):
        return [
            (trial([a], problem=sign), trial([b + sign * shift], problem=sign))
            for sign in (-1, 1)
            for a, b in rng.normal(0, 0.05, (12, 2))
        ]

    shifted = pairs(0.15)
    assert not change_of(log_error, shifted).is_clear and chance_within_cases(shifted) < 0.001
    assert 0.35 < np.mean([chance_within_cases(pairs(0)) for _ in range(40)]) < 0.65
    assert chance_within_cases([(a, a) for a, _ in shifted]) == 1


def test_time_allows_for_the_speed_of_the_machine():
    pairs = [(trial([0], 1, 1), trial([0], 3, 1.5))] * 2
    assert math.exp(change_of_log_time(pairs).mean) == pytest.approx(2)
    assert change_of_log_time(pairs).is_clear
    assert not change_of_log_time([(trial([0], 1), trial([0], 1.05))] * 200).is_clear


def test_each_table_and_sample_stands_once_in_the_docs():
    assert sorted(region.name for region in regions(ROOT)) == sorted([*TABLES, *SAMPLES])
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    assert sum(page.read_text().count("<!-- scores") for page in pages) == len(regions(ROOT))


def test_a_region_is_stale_after_a_change_of_its_sources_or_of_its_text(tmp_path):
    page = tmp_path / "README.md"
    page.write_text(
        "It is <!-- scores: a -->1<!-- /scores -->.\n<!-- scores: b -->\n2\n<!-- /scores -->"
    )
    inline, block = regions(tmp_path)
    assert not inline.is_made_from("code")
    inline.write("3%", "code")
    block.write("| \\1 |", "code")
    inline, block = regions(tmp_path)
    assert (inline.text, block.text) == ("3%", "\n| \\1 |\n")
    assert inline.is_made_from("code") and not inline.is_made_from("other code")
    page.write_text(page.read_text().replace("3%", "2%"))
    assert [region.is_made_from("code") for region in regions(tmp_path)] == [False, True]


def test_a_trial_runs_the_code_that_it_is_filed_under_and_only_once(tmp_path, capfd):
    edited = shutil.copytree(ROOT / "noisyrel", tmp_path / "edited/noisyrel")
    with (edited / "__init__.py").open("a") as file:
        file.write("print('the edited copy')\n")
    code = Code(edited.parent, tmp_path / "copy")
    plan = plan_of([TINY, TINY.but({"budget": -1})], 1)
    good, bad = code.trials(plan, tmp_path / "store", workers=1)
    printed = capfd.readouterr().err
    assert "the edited copy" in printed and "budget" in printed and bad is None
    (file,) = (tmp_path / "store" / code.digest).rglob("*.json")
    assert json.loads(file.read_text())["code"] == code.digest != code_digest(ROOT)
    assert good["results"][0]["pf"] == pytest.approx(ndtr(-3), rel=2)
    assert code.trials(plan[:1], tmp_path / "store", workers=1) == [good]
    assert not capfd.readouterr().err


def test_an_unknown_commit_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="neither a commit nor a checkout"):
        commands.show(argparse.Namespace(code="no-such-commit"), tmp_path)
