import json
from pathlib import Path

import pytest

from noisyrel.cli.display.progress import showing_progress
from noisyrel.cli.display.questions import print_answer, print_answer_warnings
from noisyrel.cli.display.result import print_result, print_result_warnings
from noisyrel.records import Estimate, Progress
from noisyrel.result_fields import completed
from noisyrel.storage.result import Result

RELEASED = Path(__file__).parents[2] / "released/format_1/command/seed-1/result.json"
FITTED = {
    "noise_std": 0.25,
    "noise_model": {"varies_with": None},
    "surrogate": {"output_transform": "none"},
    "fit": {"rms_error": 0.3, "coverage": 0.94},
}
REMOTE = dict.fromkeys(FITTED)


def criterion(pf, share):
    return {"pf": pf, "beta": 3.0, "pf_interval": [pf / 2, 2 * pf or 1e-9], "share": share}


@pytest.fixture
def shown(capsys):
    def shown(is_stated=False, **changes):
        print_result(Result(json.loads(RELEASED.read_text()) | changes, Path("runs")), is_stated)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return shown


def test_a_result_of_the_first_release_says_which_noise_was_removed(shown):
    lines = shown()

    assert {"Pf 1.38e-3", "Pf with noise 1.40e-3", "noise std 0.0524"} <= set(lines)
    assert lines[-2].startswith("Pf leaves the noise out")
    assert lines[-1].endswith("noise: {physical: true}.")


def test_real_scatter_is_in_the_headline(shown):
    lines = shown(physical=True, pf_noise_free=4e-4, pf_noise_free_interval=[3e-4, 5e-4])

    assert "Pf 1.38e-3 (scatter counted)" in lines
    assert "Pf, no scatter 4.00e-4 (3.00e-4 to 5.00e-4)" in lines
    assert lines[-1].startswith("Pf counts the scatter")


def test_the_kind_of_noise_is_asked_only_while_it_is_unsaid_and_matters(shown):
    assert shown(is_stated=True)[-1].startswith("Pf leaves the noise out")
    assert [line for line in shown(pf=1e-3, pf_noisy=1e-3) if "noise" in line] == [
        "noise std 0.0524"
    ]


def test_only_a_reliable_result_says_that_the_precision_is_reached(shown, capsys):
    forecast = {"runs_to_10_percent": 0}
    assert "±10% precision reached" in shown(forecast=forecast, reliable=True)
    assert "±10% precision reached" not in shown(forecast=forecast, reliable=False)

    with showing_progress("beam", quiet=False) as show:
        for done, more in ((5, 40), (7, 0), (10, 3)):
            show(Progress(done, 10, 0, Estimate(1, done, 1e-3, 3.1, 9e-4, 1.1e-3, 0.1, more)))

    endings = [line.split("±10% precision ")[1] for line in capsys.readouterr().err.splitlines()]
    assert endings == ["in about 40 more evaluations", *["to be checked on the result"] * 2]


def test_yes_is_conditional_while_the_kind_of_noise_is_unsaid(shown):
    lines = shown(reliable=True, warnings=[{"code": "physical_not_stated"}])

    assert "reliable yes, if the noise is not real scatter" in lines


def test_a_target_is_met_only_conditionally_too(shown):
    target = {"beta": 2.5, "pf": 6.2e-3, "of": "system", "probability": 0.99, "withheld_by": []}

    lines = shown(
        target=target | {"verdict": "met"},
        warnings=[{"code": "physical_not_stated", "disqualifying": False}],
    )

    assert lines[1].startswith("target MET")
    assert lines[1].endswith("if the noise is not real scatter")


def test_of_two_hundred_checks_the_governing_ones_are_shown(shown):
    criteria = {f"c{n}": criterion(0.0, 0.0) for n in range(200)}
    criteria |= {"c150": criterion(3e-4, 0.25), "c199": criterion(1e-3, 0.8)}
    outputs = {f"d{n}": REMOTE | {"share": 0.0} for n in range(200)}
    outputs["d199"] = FITTED | {"share": 0.8, "unit": "[bold]mm"}

    lines = shown(criteria=criteria, outputs=outputs, reliable=True)

    assert "fails by c199 in 80%, c150 in 25% of failures" in lines
    first = lines.index("criterion share Pf 95% interval beta") + 1
    assert lines[first] == "c199 80% 1.00e-3 5.00e-4 to 2.00e-3 3.00"
    assert lines[first + 2] == "c0 no failure found, Pf below 1.00e-9"
    assert lines[lines.index("d199 [[bold]mm] 0.25 0.3 94%") + 1].startswith("d0 not fitted")
    assert lines.count("and 192 more, in result.json") == 2


def test_an_unknown_pf_that_an_earlier_release_wrote_as_zero_is_not_computed(shown):
    unknown = criterion(0.0, 0.0) | {"pf_interval": [0.0, 1.0]}

    lines = shown(criteria={"lost": unknown, "sway": criterion(1e-3, 1.0)}, reliable=False)

    assert any(line.startswith("lost not computed") for line in lines)
    assert "* not reliable: sway (too_few_runs)" in lines


def with_criteria(verdict, **withheld_by):
    """A reliable system, with a criterion of each kind."""
    beyond = {"code": "beyond_the_runs", "message": "No run is near.", "disqualifying": True}
    good, null = {"reliable": True, "warnings": []}, dict.fromkeys(criterion(0.0, 0.0))
    criteria = {
        "no_result": null | good | {"reliable": False},
        "lost": null | good | {"reliable": False},
        "far": criterion(1e-9, 1e-6) | {"reliable": False, "warnings": [beyond]},
        "sway": criterion(1e-3, 1.0) | good,
    }
    parts = {
        name: {"verdict": verdict if name == "sway" else "open", "withheld_by": codes}
        for name, codes in (dict.fromkeys(("lost", "far", "sway"), ()) | withheld_by).items()
    }
    target = {"beta": 3.5, "pf": 2.3e-4, "of": "each", "verdict": verdict, "probability": None}
    target |= {"withheld_by": [c for own in withheld_by.values() for c in own], "criteria": parts}
    changes = good | {"criteria": criteria, "target": target, "pf_predictive": 2e-3}
    return json.loads(RELEASED.read_text()) | changes


def show_as_result(fields):
    print_result(Result(fields, Path("runs")))
    print_result_warnings(Result(fields, Path("runs")))


def show_as_whatif(fields):
    answer = completed(fields) | {"setting": {}, "remedy": None}
    print_answer(answer)
    print_answer_warnings([answer])


@pytest.mark.parametrize("show", [show_as_result, show_as_whatif])
def test_an_unreliable_criterion_is_marked_and_a_null_is_no_zero(show, capsys):
    show(with_criteria("missed"))

    out, err = capsys.readouterr()
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert {"missed for sway", "reliable yes"} <= set(lines)
    assert any(line.startswith("Pf, predictive 2.00e-3") for line in lines)
    assert lines[lines.index("criterion share Pf 95% interval beta") + 1 :][:5] == [
        "sway 100% 1.00e-3 5.00e-4 to 2.00e-3 3.00",
        "far 0% 1.00e-9* 5.00e-10 to 2.00e-9 3.00",
        "no_result not computed: no run has collapsed",
        "lost not computed: far from failing, or too few runs gave its outputs",
        "* not reliable: far (beyond_the_runs)",
    ]
    assert err == ""


@pytest.mark.parametrize("show", [show_as_result, show_as_whatif])
def test_a_verdict_that_criteria_withhold_comes_with_their_warnings(show, capsys):
    show(with_criteria("open", far=["beyond_the_runs"], lost=["criteria_not_learned"]))

    out, err = capsys.readouterr()
    assert "no verdict for lost, far (beyond_the_runs, criteria_not_learned)" in out
    assert "warning (beyond_the_runs): For far: No run is near." in err
    assert "warning (criteria_not_learned): For lost: Its Pf was not computed" in err
