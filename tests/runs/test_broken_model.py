from pathlib import Path

import pytest

import noisyrel


def test_a_solver_that_never_works_stops_early_and_runs_once_repaired(project):
    project.write_study(limit_state={"command": "sh {{study_dir}}/solve.sh {{a}}"}, initial=20)
    Path("solve.sh").write_text("echo 'no licence' >&2; exit 7\n")
    with pytest.raises(noisyrel.ModelFailureError) as caught:
        noisyrel.run(project.study)
    for part in ("solve.sh", str(project.folder / "evaluations" / "5"), "no licence", "status 7"):
        assert part in str(caught.value)
    assert [row["status"] for row in project.table()] == ["crashed"] * 5
    assert not (project.folder / "result.json").exists()

    Path("solve.sh").write_text("echo $1\n")
    result = noisyrel.run(project.study)
    assert (result.evaluations, result.failed_evaluations) == (24, 0)


@pytest.mark.parametrize(("first_bad_call", "calls"), [(1, 5), (4, 14), (15, 25)])
def test_an_outage_leaves_no_trace_in_the_result(project, first_bad_call, calls):
    project.write_study(initial=14, budget=14)
    project.write_model(f"if call >= {first_bad_call} and (HERE / 'down').exists(): raise OSError")
    Path("down").touch()
    with pytest.raises(noisyrel.ModelFailureError, match="OSError"):
        noisyrel.run(project.study)
    assert len(project.calls) == calls

    Path("down").unlink()
    resumed, unbroken = noisyrel.run(project.study), noisyrel.run(project.study, out="unbroken")
    assert project.table() == project.table(folder=unbroken.folder)
    assert (resumed.pf, resumed.failed_evaluations) == (unbroken.pf, 0)


def test_a_design_too_small_for_five_failures_still_stops(project):
    project.write_study(initial=3, budget=0)
    project.write_model("return float('nan')")
    with pytest.raises(noisyrel.ModelFailureError, match="first 3 calls"):
        noisyrel.run(project.study)


def test_a_bad_patch_is_no_breakdown_if_the_control_run_works(project):
    project.write_study(initial=20)
    project.write_model("if 3 <= call <= 12: raise ValueError")
    result = noisyrel.run(project.study)
    assert (result.evaluations, result.failed_evaluations) == (14, 10)
    assert project.calls[12] == project.calls[1]


def test_first_points_that_always_fail_cannot_block_a_run(project):
    project.write_study(initial=14)
    project.write_model("if str(seed) in (HERE / 'calls.log').read_text().split()[:5]: return None")
    with pytest.raises(noisyrel.ModelFailureError):
        noisyrel.run(project.study)
    assert noisyrel.run(project.study).failed_evaluations == 5


def test_failures_are_recorded_by_kind_and_never_as_numbers(project):
    project.write_model("if call == 1: raise ValueError\nif call == 4: return float('inf')")
    result = noisyrel.run(project.study)
    failed = {
        row["id"]: (row["g"], row["status"]) for row in project.table() if row["status"] != "ok"
    }
    assert failed == {"1": ("", "crashed"), "4": ("", "nan")}
    assert (result.evaluations, result.failed_evaluations) == (10, 2)


def test_quick_failures_wait_for_the_verdict_of_a_slow_success(project):
    # Of two solvers at once, one holds on until the other has failed five times.
    Path("solve.sh").write_text(
        'cd "$1"\n'
        "if mkdir slow; then until [ -e fifth ]; do sleep 0.02; done; sleep 0.3\n"
        "elif [ ! -e fifth ]; then echo >> bad; [ $(wc -l < bad) -eq 5 ] && touch fifth; exit 1\n"
        "fi\n"
        'echo "$2"\n'
    )
    command = "sh {{study_dir}}/solve.sh {{study_dir}} {{a}}"
    project.write_study(limit_state={"command": command}, initial=12, budget=0)
    result = noisyrel.run(project.study, workers=2)
    assert (result.evaluations, result.failed_evaluations) == (7, 5)
