"""Arrays from a model to the journal and back. `method: paper` keeps the fits cheap."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.stats import norm

import noisyrel
from noisyrel import Curve, Evaluation, InvalidInputError, ModelFailureError
from noisyrel.reliability.direct import simulate_study
from noisyrel.runs.ask_and_tell import record
from noisyrel.storage.journal_file import read_records
from noisyrel.storage.journal_records import read_state
from noisyrel.storage.open_run import open_run

HISTORY = "Curve(a * np.linspace(0, 1, 3 + call % 3), np.linspace(0, 30, 3 + call % 3))"
SOLVER = "printf 't T\\n0 0\\n1 %s\\n2 0\\n' {{a:.17g}}"


@pytest.fixture
def model(project):
    def model(value, criterion="2 - max(T)", limit_state=(), **keys):
        imports = "import numpy as np\nfrom noisyrel import Curve\n"
        project.write_model(f"{imports}return {{'T': {value}, 'U': [b, b]}}")
        checks = {"python": "model.py:g", "outputs": ["T", "U"], "criteria": {"heat": criterion}}
        settings = {"method": "paper", "budget": 0, "initial": 6} | keys
        project.write_study(limit_state=checks | dict(limit_state), **settings)
        return project.load()

    return model


def journalled(project):
    return read_state(project.journal)[0].evaluations


def test_curves_are_journalled_exactly_and_design_csv_reads_back(project, model):
    noisyrel.run(model(HISTORY, "2 - at(T, 30)"), workers=2)
    runs = journalled(project)
    assert len({run.outputs["T"].size for run in runs}) > 1
    for run in runs:
        a, size = run.point.x["a"], run.outputs["T"].size
        assert run.outputs["T"] == Curve(a * np.linspace(0, 1, size), np.linspace(0, 30, size))
        assert run.g == 2 - a
    shutil.copy(project.folder / "design.csv", "old.csv")
    noisyrel.run(project.load(data="old.csv", initial=0), out="again")
    assert read_state(Path("again/seed-1/journal.jsonl"))[0].data == runs


def test_a_command_gives_curves_on_dask_and_take_is_not_editable(project):
    def study(**spec):
        keys = {"command": SOLVER, "outputs": {"T": {"column": "T"} | spec}, "expression": "2 - T"}
        project.write_study(limit_state=keys, method="paper", initial=3, budget=0)
        return project.load()

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, protocol="tcp://", **options) as cluster:
        noisyrel.run(study(along="t"), dask=cluster.scheduler_address)
    runs = journalled(project)
    assert [run.outputs["T"] for run in runs] == [
        Curve([0, run.point.x["a"], 0], [0, 1, 2]) for run in runs
    ]
    with pytest.raises(InvalidInputError, match="earlier form"):
        noisyrel.run(study(take="max"), same_model=True)


def test_a_repaired_criterion_takes_up_the_runs_that_were_made(project, model):
    with pytest.raises(ModelFailureError, match=r"asks for 40, outside .* at 0 to 30"):
        noisyrel.run(model(HISTORY, "2 - at(T, 40)"))
    with pytest.raises(InvalidInputError, match="different coordinates"):
        noisyrel.run(model(HISTORY, "2 - T - U"))
    assert noisyrel.run(model(HISTORY, "2 - at(T, 15)")).evaluations == 6
    assert len(project.calls) == 6
    runs = journalled(project)
    assert [run.g for run in runs] == pytest.approx([2 - run.point.x["a"] / 2 for run in runs])
    with pytest.raises(InvalidInputError, match=r"In run 1, the criterion heat .* asks for 40"):
        noisyrel.run(model(HISTORY, "2 - at(T, 40)"))


@pytest.mark.parametrize(
    ("odd", "status"),
    [("a", "bad_array"), ("[a, np.nan, 0]", "nan")],
)
def test_one_odd_run_fails_alone_and_keeps_its_values(project, model, odd, status):
    value = f"{odd} if call == 3 else [a, 0, 0]"
    assert noisyrel.run(model(value)).failed_evaluations == 1
    run = journalled(project)[2]
    (kept,) = (each["unusable"] for each in read_records(project.journal)[0] if "unusable" in each)
    assert run.status == status
    assert np.ravel(getattr(kept["T"], "values", kept["T"]))[0] == run.point.x["a"]
    with open_run(model(value, "2 - U"), None):
        assert journalled(project)[2].g == 2 - run.point.x["b"]


@pytest.mark.parametrize(
    ("value", "keys", "calls", "words"),
    [
        ("[a] * (1 + call)", {"no_result": "failure"}, 3, "4 values, but was an array of 2"),
        ("np.zeros(19_999)", {"criteria": {"c": "at(U, 1)"}}, 1, "limit of 20,000"),
        ("Curve([a, b], [1, 1])", {}, 1, "same coordinate"),
        ("[1, 0]", {"binary": ["T"]}, 1, "`binary` output is one number"),
    ],
)
def test_arrays_that_do_not_fit_stop_the_run_at_once(project, model, value, keys, calls, words):
    with pytest.raises(InvalidInputError, match=words):
        noisyrel.run(model(value, "T", keys))
    assert len(project.calls) == calls


def test_tell_takes_arrays_once_and_names_a_changed_element(project):
    project.write_study(limit_state={"external": True, "outputs": ["T"], "expression": "5 - T"})
    noisyrel.ask(study := project.load())

    def tell(text):
        Path("told.csv").write_text(text)
        return record(study, Path("told.csv"), None, as_asked=False, correct=False)[0]

    table = "id,T[1],T[2]\n1,1,2\n2,4,3\n3,,\n4,nan,1\n"
    assert (tell(table), tell(table)) == (3, 0)
    assert [run.g for run in journalled(project)] == [3, 1, None]
    assert read_records(project.journal)[0][-1]["unusable"] == {"T": Curve([np.nan, 1])}
    with pytest.raises(InvalidInputError, match=r"T\[2\]: point 2 was told as 3.0, and now as 3.5"):
        tell("id,T[1],T[2]\n2,4,3.5\n")
    with pytest.raises(InvalidInputError, match=r"line 2.* 3 values, but was an array of 2"):
        tell("id,T[1],T[2],T[3]\n3,1,2,3\n")


def test_the_learner_copies_a_told_array_and_refuses_another_form(project):
    project.write_study(limit_state={"external": True, "outputs": ["T"], "expression": "5 - T"})
    learner, values = noisyrel.Learner(project.load()), np.array([1.0, 2.0])
    first, second, *_ = learner.ask()
    learner.tell(Evaluation(first, outputs={"T": values}))
    values[:] = 0
    assert learner.evaluations == [Evaluation(first, 3.0, "ok", {"T": Curve([1, 2])})]
    for wrong, words in (([1, 2, 3], "3 values, but was"), ([[1, 2], [3, 4]], "one axis")):
        with pytest.raises(InvalidInputError, match=words):
            learner.tell(Evaluation(second, outputs={"T": wrong}))


@pytest.mark.parametrize(
    ("returned", "vectorized", "samples"),
    [
        ("np.outer(a, [1, 1, 1])", True, 50_000),
        ("[a, a, a]", False, 1500),
    ],
)
def test_simulation_adds_noise_to_each_element(project, returned, vectorized, samples):
    Path("model.py").write_text(f"import numpy as np\ndef g(a, b):\n    return {{'T': {returned}}}")
    keys = {"python": "model.py:g", "vectorized": vectorized, "outputs": ["T"]}
    project.write_study(limit_state=keys | {"expression": "1.5 - T"})
    found = simulate_study(project.load(), {"T": 0.5}, 0.02, samples)
    a = np.linspace(-8, 8, 1601)
    holds = norm.cdf((1.5 - a) / 0.5) ** 3
    assert found.clean.pf == pytest.approx(norm.sf(1.5), rel=0.2)
    assert found.noisy.pf == pytest.approx(0.01 * norm.pdf(a) @ (1 - holds), rel=0.2)
