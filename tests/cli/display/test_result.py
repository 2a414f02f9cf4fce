import json
from pathlib import Path

import pytest

from noisyrel.cli.display.result import print_result
from noisyrel.storage.result import Result

RELEASED = Path(__file__).parents[2] / "released/format_1/command/seed-1/result.json"
FITTED = {
    "noise_std": 0.25,
    "noise_model": {"varies_with": None},
    "surrogate": {},
    "fit": {"rms_error": 0.3, "coverage": 0.94},
}
REMOTE = dict.fromkeys(FITTED)


def criterion(pf, share):
    return {"pf": pf, "beta": 3.0, "pf_interval": [pf / 2, 2 * pf or 1e-9], "share": share}


@pytest.fixture
def shown(capsys):
    def shown(**changes):
        print_result(Result(json.loads(RELEASED.read_text()) | changes, Path("runs")))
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
    assert lines[-2].startswith("Pf counts the scatter")


def test_yes_is_conditional_while_the_kind_of_noise_is_unsaid(shown):
    lines = shown(reliable=True, warnings=[{"code": "physical_not_stated"}])

    assert "reliable yes, if the noise is not real scatter" in lines


def test_a_target_is_met_only_conditionally_too(shown):
    target = {"beta": 2.5, "pf": 6.2e-3, "of": "system", "probability": 0.99, "withheld_by": []}

    lines = shown(target=target | {"verdict": "met"}, warnings=[{"code": "physical_not_stated"}])

    assert lines[1].startswith("target MET")
    assert lines[1].endswith("if the noise is not real scatter")


def test_of_two_hundred_checks_the_governing_ones_are_shown(shown):
    criteria = {f"c{n}": criterion(0.0, 0.0) for n in range(200)}
    criteria |= {"c150": criterion(3e-4, 0.25), "c199": criterion(1e-3, 0.8)}
    outputs = {f"d{n}": REMOTE | {"share": 0.0} for n in range(200)}
    outputs["d199"] = FITTED | {"share": 0.8, "unit": "[bold]mm"}

    lines = shown(criteria=criteria, outputs=outputs)

    assert "fails by c199 in 80%, c150 in 25% of failures" in lines
    first = lines.index("criterion share Pf 95% interval beta") + 1
    assert lines[first] == "c199 80% 1.00e-3 5.00e-4 to 2.00e-3 3.00"
    assert lines[first + 2] == "c0 no failure found, Pf below 1.00e-9"
    assert lines[lines.index("d199 [[bold]mm] 0.25 0.3 94%") + 1].startswith("d0 not fitted")
    assert lines.count("and 192 more, in result.json") == 2
