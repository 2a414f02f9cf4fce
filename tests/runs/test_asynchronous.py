"""`asynchronous: true` with real workers, the journal, and `ask` and `tell`."""

import shutil
from contextlib import contextmanager

import pytest

import noisyrel
from noisyrel.errors import ModelFailureError
from noisyrel.runs.replay import replay
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.journal_records import read_state

# The ninth call ends only once three later ones have begun, which no batch of two would allow.
OVERTAKEN = """
deadline = time.time() + 100
while call == 9 and len((HERE / "calls.log").read_text().split()) < 12:
    assert time.time() < deadline
    time.sleep(0.02)
"""


def state_of(project):
    return read_state(project.journal)[0]


def stop_at(count):
    def stop(progress):
        if progress.done == count and not progress.replaying:
            raise StoppedError

    return stop


class StoppedError(Exception):
    pass


def tell(project, points):
    rows = (f"{p.id},{2 - p.x['a'] + 0.01 * (p.id % 3)}\n" for p in points)
    (project.root / "told.csv").write_text("id,g\n" + "".join(rows))
    return noisyrel.tell(project.study, project.root / "told.csv")[0]


def check_overtaking(project, result):
    state = state_of(project)
    assert (result.evaluations, result.finished, len(set(project.calls))) == (14, True, 14)
    assert max(abs(place - id) for place, id in enumerate(state.told, start=1)) >= 2
    assert [row["id"] for row in project.table()] == [str(id) for id in range(1, 15)]
    assert replay(project.load(), state).conclude().estimate.pf == result.pf


def test_a_slow_run_is_overtaken_and_the_journal_gives_the_same_result(project):
    project.write_study(asynchronous=True, budget=6)
    project.write_model(OVERTAKEN)
    check_overtaking(project, noisyrel.run(project.study, workers=2))
    assert noisyrel.whatif(project.folder, {"inputs.a.mean": 0.1})["pf"] > 0


@contextmanager
def two_workers(place):
    """The keywords of `run`."""
    if place == "local":
        yield {"workers": 2}
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "host": "127.0.0.1"}
    with distributed.LocalCluster(**options, protocol="tcp", dashboard_address=None) as cluster:
        yield {"dask": cluster.scheduler_address}


def test_on_dask_too(project):
    project.write_study(asynchronous=True, budget=6)
    project.write_model(OVERTAKEN)
    with two_workers("dask") as workers:
        check_overtaking(project, noisyrel.run(project.study, **workers))


@pytest.mark.parametrize(("place", "fails"), [("local", True), ("dask", False)])
def test_a_run_that_ends_during_a_choice_is_safe_at_once_and_replayed_after_it(
    project, monkeypatch, wait_until, place, fails
):
    project.write_study(asynchronous=True, budget=6)
    project.write_model(
        f"""
        if (HERE / "calls.log").read_text().split()[8:9] == [str(seed)]:
            while not (HERE / "choosing").exists(): time.sleep(0.02)
            assert not {fails}
        """
    )
    ask, asked, seen, killed = noisyrel.Learner.ask, [], {}, project.root / "killed" / "seed-1"

    def slow_ask(learner, workers):
        points, told = ask(learner, workers), [run.point.id for run in learner.evaluations]
        seen.update({point.id: told for point in points if point.id not in seen})
        if len(told) == 10 and not asked:
            asked.extend(points)
            (project.root / "choosing").touch()
            wait_until(lambda: len(state_of(project).told) == 11)
            killed.mkdir(parents=True)
            shutil.copy(project.journal, killed)  # What SIGKILL would leave.
        return points

    with monkeypatch.context() as patch, two_workers(place) as workers:
        patch.setattr(noisyrel.Learner, "ask", slow_ask)
        result = noisyrel.run(project.study, **workers)

    state, (slow, chosen) = state_of(project), asked
    assert slow.id not in seen[chosen.id] and (state.told[slow.id].g is None) == fails
    for position, batch in enumerate(state.batches):
        told = [id for ids in state.arrivals[:position] for id in ids]
        assert sorted(told) == sorted(seen[batch[0].id])
    assert replay(project.load(), state).conclude().estimate.pf == result.pf

    calls = len(project.calls)
    assert noisyrel.run(project.study, out=killed.parent).finished
    assert len(project.calls) - calls == 14 - 11


@pytest.mark.parametrize("edit", [{}, {"asynchronous": False, "inputs.a.std": 2}, {"budget": 1}])
def test_a_resumed_run_finishes_what_was_under_way_and_repeats_nothing_else(project, edit):
    project.write_study(asynchronous=True, budget=6)
    project.write_model(OVERTAKEN)
    with pytest.raises(StoppedError):
        noisyrel.run(project.study, workers=2, progress=stop_at(10))
    before, calls = state_of(project), len(project.calls)
    assert before.in_mid_batch
    if not edit:
        assert "runs_under_way" in [w["code"] for w in snapshot(project.folder).result["warnings"]]

    result = noisyrel.run(project.load(**edit))

    after = state_of(project)
    assert result.finished and "runs_under_way" not in [w["code"] for w in result.warnings]
    assert result.evaluations == (len(before.points) if "budget" in edit else 14)
    assert len(project.calls) - calls == result.evaluations - len(before.told)
    assert all(after.told[id].point == point for id, point in before.points.items())
    assert replay(project.load(**edit), after).conclude().estimate.pf == result.pf


def test_an_outage_stops_the_run_and_leaves_no_trace(project):
    project.write_study(asynchronous=True, budget=20)
    project.write_model("assert call < 12 or (HERE / 'mended').exists()")
    with pytest.raises(ModelFailureError, match="in a row"):
        noisyrel.run(project.study, workers=2)
    kept = state_of(project).told
    assert len(kept) >= 10

    (project.root / "mended").touch()
    result = noisyrel.run(project.study)
    failed = sum(run.g is None for run in kept.values())  # one may have been overtaken by a success
    assert (result.evaluations, result.failed_evaluations) == (28 - failed, failed)
    assert kept.items() <= state_of(project).told.items()


def test_ask_fills_the_places_that_tell_has_freed(project):
    project.write_study(limit_state={"external": True}, asynchronous=True, K=3, budget=4)
    first = noisyrel.ask(project.study)
    tell(project, first[2:])
    second = noisyrel.ask(project.study)
    assert second[:2] == first[:2] and [point.id for point in second] == [1, 2, 9]
    assert noisyrel.ask(project.study) == second

    (project.root / "extra.csv").write_text("id,a,b,g\n,2,0,0.01\n")
    noisyrel.tell(project.study, project.root / "extra.csv")
    result = tell(project, second[1:])
    assert not result.finished and "runs_under_way" in [w["code"] for w in result.warnings]
    assert [point.id for point in noisyrel.ask(project.study)] == [1, 11, 12]

    while points := noisyrel.ask(project.study):
        result = tell(project, points)
    assert (result.finished, result.evaluations) == (True, 13)
    assert "runs_under_way" not in [w["code"] for w in result.warnings]


def test_a_smaller_k_still_charges_the_points_that_overtook_the_first_design(project):
    project.write_study(limit_state={"external": True}, asynchronous=True, K=6, budget=5)
    tell(project, noisyrel.ask(project.study)[4:])
    tell(project, noisyrel.ask(project.study)[4:])
    project.write_study(limit_state={"external": True}, asynchronous=True, K=3, budget=5)
    while points := noisyrel.ask(project.study):
        result = tell(project, points)
    assert (result.finished, result.evaluations) == (True, 13)


def test_optimize_finds_its_design_with_points_under_way(project):
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    project.write_study(
        inputs={"a": normal, "b": {"distribution": "constant", "value": 1}},
        limit_state={"external": True},
        target={"beta": 3},
        optimize={"vary": {"b": [0, 5]}, "minimize": "b"},
        asynchronous=True,
        K=3,
        budget=6,
    )
    learner = noisyrel.Learner(project.load())
    while points := learner.ask():
        learner.tell(noisyrel.Evaluation(points[-1], points[-1].x["b"] - points[-1].x["a"]))
    assert learner.conclude().optimum["values"]["b"] == pytest.approx(3, abs=0.05)
