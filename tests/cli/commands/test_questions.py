import shlex

import pytest

STUDY = """
inputs:
  R: {distribution: normal, mean: 10, std: 1}
  S: {distribution: normal, mean: 5, std: 1.5, unit: "[kN]"}
limit_state: {expression: R - S}
target: {beta: 2}
initial: 20
budget: 10
K: 10
"""


def test_a_run_is_asked_each_question_and_takes_the_remedy(noisyrel, tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    assert noisyrel("run", "study.yaml").out.splitlines()[1].split()[:2] == ["target", "MET:"]
    run, far = "runs/study", ["--set", "inputs.R.mean=20", "--set", "inputs.S.mean=15"]

    sweep = noisyrel("whatif", run, "--sweep", "inputs.S.mean=5,7", "--json").json
    assert [each["beta"] for each in sweep] == pytest.approx([2.774, 1.664], abs=0.02)
    curve = noisyrel("fragility", run, "S", "--at", "8,9", "--out", "figures/s.csv")
    assert "S [[kN]]" in curve.out and "Lognormal fit" in curve.out
    assert (tmp_path / "figures/s.svg").exists()
    assert "0.55" in noisyrel("sensitivity", run).out
    factors = noisyrel("partial-factors", run, "--set", "inputs.R.characteristic=0.5", "--json")
    assert factors.json["R"]["factor"] == pytest.approx(10 / (10 - 5 / 3.25), rel=0.01)

    doubted = noisyrel("whatif", run, *far)
    assert (doubted.status, "NO (beyond_the_runs" in doubted.out) == (0, True)
    flags = shlex.split(doubted.err.rpartition("noisyrel run STUDY")[2])
    better = noisyrel("run", "study.yaml", *flags, "--json").json
    assert better["reliable"] and better["beta"] == pytest.approx(2.774, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["whatif", "nowhere"], "nowhere"),
        (["fragility", "nowhere", "S", "--at", "1,,x"], "write numbers between commas"),
    ],
)
def test_a_slip_gets_one_message(noisyrel, arguments, complaint):
    ended = noisyrel(*arguments)

    assert (ended.status, complaint in ended.err, ended.out) == (2, True, "")
