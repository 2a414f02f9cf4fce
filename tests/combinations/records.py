"""Running trials, and keeping a record of each."""

import hashlib
import json
import logging
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import noisyrel
from tests.combinations import routes
from tests.combinations.covering import rows
from tests.combinations.faults import codes, faults, shown
from tests.combinations.features import build

# Trial n of seed S has the seed S * SEED_STEP + n.
SEED_STEP = 100_000


def trial_of(seed, number):
    return build(next(islice(rows(seed), number, None)), seed * SEED_STEP + number)


def record_of(trial, folder):
    """Put the trial by every route, and return what came of it as plain values."""
    started, truths = sum(os.times()[:4]), {}

    def truth_of(answer):
        key = bool(answer.edits), *answer.design.values()
        if key not in truths:
            truths[key] = trial.truth(answer.edits, answer.design)
        return truths[key]

    answers = routes.answers(trial, folder)
    return {
        "features": trial.features,
        "seed": trial.seed,
        "faults": [asdict(fault) for fault in faults(answers, truth_of)],
        "answers": {each.route: _in_brief(each, truth_of) for each in answers},
        "seconds": round(sum(os.times()[:4]) - started, 1),
    }


def _in_brief(answer, truth_of):
    if not (fields := answer.fields) or fields["pf"] is None:
        return {"refusal": answer.refusal} if answer.refusal else {}
    return {
        "pf": shown(fields),
        "truth": float(f"{truth_of(answer).system.value:.3g}"),
        "reliable": fields["reliable"],
        "reaches_failure": answer.reaches_failure,
        "warnings": codes(fields),
        "verdict": fields["target"] and fields["target"]["verdict"],
        "design": dict(answer.design),
    }


def run_all(seed, count, workers, out):
    """Each trial's record by its number. Those that the same code has made before are kept."""
    store = out / f"seed-{seed}-{code_digest()}.jsonl"
    # What follows the last line break is a record that an interruption cut short.
    lines = store.read_text().split("\n")[:-1] if store.exists() else []
    store.write_text("".join(f"{line}\n" for line in lines))
    records = {record["number"]: record for record in map(json.loads, lines)}
    left = [number for number in range(count) if number not in records]
    print(f"{len(left)} of {count} trials are left. The records go to {store}.", file=sys.stderr)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        for done in as_completed([pool.submit(run_one, seed, number) for number in left]):
            record = done.result()
            records[record["number"]] = record
            with store.open("a") as file:
                print(json.dumps(record), file=file)
            kinds = ", ".join(dict.fromkeys(fault["kind"] for fault in record["faults"]))
            print(f"trial {record['number']}: {kinds or 'no fault'}", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return {number: records[number] for number in range(count)}


def run_one(seed, number):
    logging.getLogger("noisyrel").setLevel(logging.ERROR)
    with TemporaryDirectory() as folder:
        return {"number": number} | record_of(trial_of(seed, number), Path(folder))


def code_digest():
    digest = hashlib.sha256()
    for package in (Path(noisyrel.__file__).parent, Path(__file__).parent):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]
