import argparse

import numpy as np
import pytest

from benchmarks.speed import pystra_cases, pystra_trials
from benchmarks.speed.child import Child
from benchmarks.speed.pystra_cases import RIVALS


def child(seconds=1.0, **output):
    return Child(output, seconds, seconds, 0)


def trials(errors, **fields):
    return [{"pf": 1e-3 * (1 + error), "truth": 1e-3, **fields} for error in errors]


def test_interrupted_trials_go_on_from_the_missing_seed(tmp_path):
    asked = []

    def run(seed):
        asked.append(seed)
        if len(asked) == 3:
            raise KeyboardInterrupt
        return child(pf=seed / 10)

    with pytest.raises(KeyboardInterrupt):
        pystra_trials.stored_trials(tmp_path, range(1, 5), run)
    assert len(pystra_trials.stored_trials(tmp_path, range(1, 5), None)) == 2
    records = pystra_trials.stored_trials(tmp_path, range(1, 5), run)
    assert asked == [1, 2, 3, 3, 4]
    assert [record["pf"] for record in records] == [0.1, 0.2, 0.3, 0.4]


def test_the_standard_error_of_an_rms_is_that_of_normal_theory():
    errors = np.random.default_rng(1).normal(0, 0.1, 5000)
    expected = 0.1 / np.sqrt(2 * len(errors))
    assert pystra_trials.rms_standard_error(trials(errors)) == pytest.approx(expected, rel=0.1)


def test_the_final_sample_is_taken_out_of_the_error():
    rng, samples = np.random.default_rng(1), 100_000
    counted = rng.binomial(samples, 1e-3 * rng.normal(1, 0.08, 5000)) / samples
    records = [{"pf": pf, "truth": 1e-3, "sampling_variance": pf / samples} for pf in counted]
    assert pystra_trials.rms_without_sampling(records) == pytest.approx(0.08, rel=0.1)


def test_the_tools_take_turns_and_share_our_run_of_a_problem(tmp_path, monkeypatch):
    order = []

    def ours(problem, seed, runs):
        order.append(("ours", seed))
        return child(2.0)

    def theirs(rival, seed, runs, python):
        order.append((rival.name, seed))
        return child(3.0 if rival.may_stop else 10.0 * seed)

    monkeypatch.setattr(pystra_cases, "ROOT", tmp_path)
    monkeypatch.setattr(pystra_cases, "run_ours", ours)
    monkeypatch.setattr(pystra_cases, "run_theirs", theirs)
    names = ["truss23", "truss23-own-stop"]
    rows, _ = pystra_cases.compare(tmp_path, False, 2, "python", [RIVALS[name] for name in names])
    assert order == [(name, seed) for seed in (1, 2) for name in ["ours", *names]]
    assert [row.cells()[4] for row in rows] == ["7.5", "1.5"]


@pytest.mark.parametrize(
    ("runs", "g", "complaint"), [(399, 0.12, "same budget"), (400, 0.13, "model .* differs")]
)
def test_an_unequal_contest_is_refused(monkeypatch, runs, g, complaint):
    # Without loads the truss does not bend, and g is the limit of 0.12.
    unloaded = dict.fromkeys(["E1", "E2", "A1", "A2"], 1.0) | {f"P{i}": 0.0 for i in range(1, 7)}
    answer = child(evaluations=runs, last_run={"x": unloaded, "g": g})
    monkeypatch.setattr(pystra_cases, "run_module", lambda *_, python: answer)
    with pytest.raises(RuntimeError, match=complaint):
        pystra_cases.run_theirs(RIVALS["truss23"], 1, 400, "python")


def test_a_python_without_pystra_is_refused_with_the_remedy(tmp_path, capsys):
    parser = argparse.ArgumentParser()
    pystra_cases.add_arguments(parser)
    with pytest.raises(SystemExit):
        parser.parse_args(["--pystra-python", str(tmp_path / "python")])
    assert "pip install 'pystra[al]" in capsys.readouterr().err
