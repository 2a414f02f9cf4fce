"""The quick part of the trials in combination. `make combinations` runs many more."""

import json

import pytest

from tests.combinations.covering import rows
from tests.combinations.features import build
from tests.combinations.records import code_digest, record_of, run_all, trial_of
from tests.combinations.summary import summary


def found(seed, options, known_fault=None):
    """A trial that once showed a fault, with the seed and the options that a replay prints."""
    marks = [pytest.mark.xfail(reason=known_fault, strict=False)] if known_fault else []
    stated = dict(option.split("=") for option in options.split())
    return pytest.param(stated, seed, marks=marks, id=str(seed))


SEED = 2
FOUND = [
    found(
        100004,
        "input=truncated spare=output noise=physical question=add_criterion method=paper "
        "asynchronous=yes",
    ),
    found(
        100006,
        "input=maximum copula=clayton spare=output noise=not_stated target=each asynchronous=yes",
    ),
    found(
        100025,
        "copula=gumbel rig=testable response=exponential reads=not_a_load outputs=parallel "
        "spare=output collapse=binary_output method=paper asynchronous=yes",
    ),
    found(
        100038,
        "input=maximum rig=testable response=exponential spare=output noise=added_to_margin "
        "question=drop_criterion target=stop_when_decided asynchronous=yes",
        "A second way to fail beyond the testable range gets a warning that needs only a look.",
    ),
    found(
        100188,
        "input=weibull optimize=afterwards reads=not_a_load outputs=parallel "
        "noise=added_to_margin question=other_system target=each method=paper",
    ),
]


@pytest.mark.parametrize(("options", "seed"), FOUND)
def test_a_trial_that_showed_a_fault_has_none(options, seed, tmp_path):
    record = record_of(build(options, seed), tmp_path)
    assert record["faults"] == []
    assert "pf" in record["answers"]["run"]


def test_a_generated_trial_has_no_fault(tmp_path):
    # An optimum or a service life takes minutes by all routes.
    is_quick = ((row["optimize"], row["time"]) == ("no", "none") for row in rows(SEED))
    number = next(number for number, quick in enumerate(is_quick) if quick)
    record = record_of(trial_of(SEED, number), tmp_path)
    assert record["faults"] == []
    assert "pf" in record["answers"]["run"]


def test_stored_trials_are_summarized_without_running_and_a_torn_record_is_dropped(tmp_path):
    def stored(number, faults, **answer):
        fields = {"features": {}, "faults": faults, "answers": {"run": answer}, "seconds": 2}
        return json.dumps({"number": number} | fields) + "\n"

    whole = (
        stored(0, [], reliable=True, reaches_failure=True)
        + stored(1, [{"kind": "wrong met"}], reliable=False, reaches_failure=True, warnings=[])
        + stored(2, [], reliable=False, reaches_failure=False, warnings=[])
        + stored(3, [], refusal="/a/b.yaml, line 3: K: too large. Lower it.")
    )
    store = tmp_path / f"seed-{SEED}-{code_digest()}.jsonl"
    store.write_text(whole + '{"number": 4, "feat')
    lines = {" ".join(line.split()) for line in summary(run_all(SEED, 4, 1, tmp_path)).split("\n")}
    assert lines >= {"traceback 0", "wrong met 1 1", "run 4 1 1 of 2 (50%)", "1 K: too large"}
    assert store.read_text() == whole
