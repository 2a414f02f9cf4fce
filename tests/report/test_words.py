import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.report import numbers
from noisyrel.report.convergence import convergence
from noisyrel.report.result_reading import target_for_pf
from noisyrel.report.summary import checks_banner, findings, target_banner
from noisyrel.result_fields import completed

STORED = {
    "finished": True,
    "reliable": True,
    "pf": 0.004,
    "pf_interval": [0.003, 0.006],
    "pf_noisy": 0.006,
    "noise_std": 0.36,
    "noise_model": {"varies_with": None, "tails": "gaussian"},
    "forecast": {"runs_to_10_percent": 1234},
    "reference_pf": 0.007,
    "failure_regions": [],
    "importance": [],
    "physical": False,
    "pf_noisy_interval": [0.005, 0.007],
    "warnings": [],
    "criteria": {},
    "target": None,
}
RESULT = completed(STORED)


def read_back(text):
    text = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-"))
    return float(text.replace("\u202f×\u202f10", "e"))


@given(st.floats(1e-300, 1, exclude_max=True))
def test_a_probability_reads_back_and_is_never_rounded_to_one(value):
    shown = read_back(numbers.probability(value))
    assert shown == pytest.approx(value, rel=0.0051)
    assert shown < 1


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (238_149.0, 4, "238100"),
        (-0.0, 4, "0"),
        (-2.1e11, 4, "−2.1 × 10¹¹"),
        (1e-6, 4, "10⁻⁶"),
        (999.976_74, 8, "999.97674"),
        (float("inf"), 4, "–"),
    ],
)
def test_quantities(value, digits, text):
    assert numbers.quantity(value, digits).replace("\u202f", " ") == text


def test_the_findings_do_their_sums():
    text = " ".join(sentence for _, sentence in findings(RESULT))

    for expected in ("1 case in 250", "−25% to +50%", "1,200 more", "outside", "50% higher"):
        assert expected in text


def test_uneven_noise_is_named():
    model = {"varies_with": "inputs", "std_range": [0.1, 0.5], "tails": "heavy"}

    noise = dict(findings(completed(STORED | {"noise_model": model})))["Noise"]

    assert "varying from 0.1 to 0.5 with the inputs, and heavy tails" in noise


@pytest.mark.parametrize(
    ("finished", "reliable", "tone"),
    [(True, True, "good"), (True, False, "bad"), (False, True, "open"), (False, False, "open")],
)
def test_only_a_finished_and_reliable_run_passes(finished, reliable, tone):
    assert checks_banner(RESULT | {"finished": finished, "reliable": reliable}).tone == tone


@pytest.mark.parametrize("code", ["physical_not_stated", "g_taken_as_given"])
def test_a_pf_that_hangs_on_an_unanswered_question_is_not_green(code):
    assert checks_banner(RESULT | {"warnings": [{"code": code}]}).tone == "open"


def test_an_older_result_without_that_warning_is_not_green_either():
    assert checks_banner(RESULT | {"pf_noisy": 0.009}, noise_is_stated=False).tone == "open"
    assert checks_banner(RESULT | {"pf_noisy": 0.009}, noise_is_stated=True).tone == "good"
    assert checks_banner(RESULT | {"pf_noisy": 0.005}, noise_is_stated=False).tone == "good"


def with_target(verdict, **changes):
    target = {"beta": 3, "pf": 1.35e-3, "of": "system", "probability": 0.99, "withheld_by": []}
    return RESULT | {"target": target | {"verdict": verdict}} | changes


@pytest.mark.parametrize(
    ("result", "tones"),
    [
        (with_target("met"), ("good", "good")),
        (with_target("missed"), ("bad", "plain")),
        (with_target("open"), ("open", "plain")),
        (with_target("met", finished=False), ("open", "open")),
        (with_target("met", warnings=[{"code": "physical_not_stated"}]), ("open", "open")),
        (with_target("missed", reliable=False), ("bad", "open")),
        (with_target("open", reliable=False), ("open", "bad")),
    ],
)
def test_nothing_is_green_unless_the_target_is_surely_met(result, tones):
    assert (target_banner(result).tone, checks_banner(result).tone) == tones


def test_a_missed_target_needs_no_probability():
    result = with_target("missed")
    parts = {"sway": {"verdict": "missed"}, "far": {"verdict": "open"}}
    result["target"] |= {"of": "each", "probability": None, "criteria": parts}

    assert target_banner(result).reason.endswith("for each criterion. It is missed for sway.")


@pytest.mark.parametrize(
    ("scope", "drawn"), [({}, 1.35e-3), ({"per": "period"}, 0), ({"of": "each"}, 0)]
)
def test_only_a_target_for_the_whole_pf_is_drawn_beside_it(scope, drawn):
    result = with_target("met")
    result["target"] |= scope

    assert target_for_pf(result) == drawn


def test_the_predictive_pf_is_stated_only_where_there_is_one():
    assert "Fitted inputs" not in dict(findings(RESULT))
    assert "Pf is 0.250" in dict(findings(RESULT | {"pf_predictive": 0.25}))["Fitted inputs"]


def history(*estimates):
    return [
        {"evaluations": size, "pf": pf, "pf_low": 0.8 * pf, "pf_high": 1.3 * pf, "question": asked}
        for size, pf, asked in estimates
    ]


def test_convergence_is_judged_on_the_last_half_of_the_current_question():
    rows = history((40, 0.1, 1), (50, 0.1, 1), (50, 0.003, 2), (70, 0.0044, 2), (100, 0.004, 2))

    found = convergence(RESULT, rows, 12)

    assert found.answer.startswith("Yes")
    assert "from −25% to +10% of the result" in dict(found.evidence)["Steadiness"]
    assert "1 of the 2 intervals" in dict(found.evidence)["Earlier intervals"]


@pytest.mark.parametrize(
    ("changes", "earlier", "answer"),
    [
        ({"warnings": [{"code": "drifting"}]}, [0.004] * 3, "No: the estimate is still moving"),
        ({"reliable": False}, [0.004] * 3, "The estimate is steady, but"),
        ({}, [0.001, 0.002, 0.004], "Only lately"),
        ({}, [], "There are too few earlier estimates"),
    ],
)
def test_convergence_is_not_claimed_without_evidence(changes, earlier, answer):
    rows = history(*((60 + n, pf, 1) for n, pf in enumerate(earlier)), (100, 0.004, 1))

    assert convergence(RESULT | changes, rows, 12).answer.startswith(answer)
