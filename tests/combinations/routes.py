"""Every way to put a trial's study and its question to noisyrel, through its public names alone."""

import csv
import inspect
import re
import shutil
import traceback
from dataclasses import dataclass, field

import numpy as np
import yaml

import noisyrel
from tests.combinations import truth

PYTHON_MODEL = """\
import math
import random
from math import exp, sin

import numpy as np


def sqrt(value):
    return math.sqrt(value) if value >= 0 else math.nan


def where(condition, first, second):
    return first if condition else second


{as_array}

def solve({parameters}, seed):
    noise = random.Random(seed)
    return {result}
"""
# In an asynchronous study, this share of the points that wait is told at a time.
TOLD_SHARE = 0.8


@dataclass
class Answer:
    """What one route gave: the `fields` of a result, or a `refusal`, or a `traceback`."""

    route: str
    # Those of the trial's edits that the route asked about: all of them, or none.
    edits: dict
    fields: dict | None = None
    refusal: str | None = None
    traceback: str | None = None
    # The optimum that the fields describe.
    design: dict = field(default_factory=dict)
    # Whether any run failed the design. None for a what-if, which has no table of its runs.
    reaches_failure: bool | None = None


def answers(trial, folder):
    """The answer of each route that the trial allows. The studies and runs stay in `folder`."""
    routes, edits = _Routes(trial, folder), trial.edits
    first = _attempt("run", {}, routes.run)
    found = [first]
    if first.fields:
        found.append(_attempt("unchanged whatif", {}, routes.whatif))
        if "optimize" not in edits:
            found.append(_attempt("whatif", edits, routes.whatif))
        for answer in found:
            answer.design = first.design
        found += [_attempt("data", edits, routes.data), _attempt("edit", edits, routes.edit)]
    found.append(_attempt("fresh run", edits, routes.fresh_run))
    return [*found, _attempt("ask and tell", edits, routes.ask_and_tell)]


def _attempt(route, edits, ask):
    try:
        result = ask(edits)
    except noisyrel.NoisyrelError as error:
        return Answer(route, edits, refusal=str(error))
    except Exception:
        return Answer(route, edits, traceback=traceback.format_exc())
    answer = Answer(route, edits, dict(result))
    if isinstance(result, noisyrel.Result):
        answer.design = result.optimum["values"] if result.optimum else {}
        collapses = "no_result" in (result.criteria or {})
        margins = [row["g"] for row in _read_rows(result.folder / "design.csv")]
        answer.reaches_failure = any(float(g) <= 0 if g else collapses for g in margins)
    return answer


class _Routes:
    def __init__(self, trial, folder):
        self.trial, self.folder, self.result = trial, folder, None
        self.outputs = truth.output_formulas(trial.study)
        used = truth.names_in(*self.outputs.values(), *trial.own_noise.values())
        self.reads = [name for name in trial.inputs if name in used or not trial.states_reads]
        self.reads += ["t"] * ("t" in used)
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in (trial.files | {"model.py": self._python_model()}).items():
            (folder / name).write_text(text)

    def run(self, edits):
        self.result = noisyrel.run(
            self._load("run", self._runnable(edits)), out=self.folder / "run"
        )
        return self.result

    def whatif(self, edits):
        return noisyrel.whatif(self.result, self._of_largest(edits))

    def edit(self, edits):
        shutil.copytree(self.folder / "run", self.folder / "edit")
        study = self._load("edit", self._runnable({}), edits)
        return noisyrel.run(study, out=self.folder / "edit")

    def fresh_run(self, edits):
        return noisyrel.run(self._load("fresh", self._runnable(edits)), out=self.folder / "fresh")

    def data(self, edits):
        rows = _read_rows(self.result.folder / "design.csv")
        unread = self.trial.inputs.keys() - self.reads
        rows = [{name: cell for name, cell in row.items() if name not in unread} for row in rows]
        _write_rows(self.folder / "data.csv", rows)
        study = self._with_model(edits, external=True)
        study |= {"data": "data.csv", "initial": 0, "budget": 0}
        if study.get("noise", {}).get("add"):
            study["noise"] = {"physical": study["noise"].get("physical", False)}
        return noisyrel.run(self._load("data", study), out=self.folder / "data")

    def ask_and_tell(self, edits):
        trial, out, table = self.trial, self.folder / "told", self.folder / "told.csv"
        # Each `tell` ends in a whole analysis, so one batch after the first design halves the cost.
        study = self._with_model(edits, external=True) | {"K": trial.study["budget"]}
        study = self._load("told", study)
        rng = np.random.default_rng(trial.seed)
        while points := noisyrel.ask(study, out):
            points = [points[index] for index in rng.permutation(len(points))]
            if study.asynchronous and len(points) == study.K:
                points = points[: round(TOLD_SHARE * study.K)]
            rows = [
                {"id": point.id}
                | _cells(truth.run_model(trial.study, point.x, trial.own_noise, rng, trial.arrays))
                for point in points
            ]
            _write_rows(table, rows)
            noisyrel.tell(study, table, out)
        return noisyrel.run(study, out=out)

    def _load(self, name, study, edits=None):
        path = self.folder / f"{name}.yaml"
        model = study["limit_state"]
        if self.trial.arrays:
            model["criteria"] = self._of_largest(model["criteria"])
        path.write_text(yaml.safe_dump(study, sort_keys=False))
        return noisyrel.load_study(path, edits and self._of_largest(edits))

    def _of_largest(self, entries):
        """Formulas name an array for its largest element, which noisyrel must be told."""
        for name in self.trial.arrays:
            entries = {
                key: re.sub(rf"\b{name}\b", f"max({name})", own) if isinstance(own, str) else own
                for key, own in entries.items()
            }
        return entries

    def _runnable(self, edits):
        """A formula has no noise of its own, and shows by itself what it reads."""
        if self.trial.own_noise or self.trial.states_reads or self.trial.arrays:
            return self._with_model(edits, python="model.py:solve")
        return self.trial.edited(edits)

    def _with_model(self, edits, **kind):
        """The study with another kind of model in place of its formulas."""
        study = self.trial.edited(edits)
        model = study["limit_state"]
        model |= kind | ({"reads": self.reads} if self.trial.states_reads else {})
        if "outputs" in model:
            model["outputs"] = list(model["outputs"])
        else:
            del model["expression"]
        return study

    def _python_model(self):
        noise = self.trial.own_noise
        texts = {
            n: f"{text} + noise.gauss(0, {noise.get(n, 0)})" for n, text in self.outputs.items()
        }
        for name, size in self.trial.arrays.items():
            elements = f"as_array({self.outputs[name]}, y, {size})"
            texts[name] = f"[each + noise.gauss(0, {noise.get(name, 0)}) for each in {elements}]"
        mapping = "{" + ", ".join(f"{name!r}: {text}" for name, text in texts.items()) + "}"
        result = mapping if "outputs" in self.trial.model else texts["g"]
        parameters, as_array = ", ".join(self.reads), inspect.getsource(truth.as_array)
        return PYTHON_MODEL.format(parameters=parameters, result=result, as_array=as_array)


def _cells(outputs):
    """An array has a column for each element."""
    return {
        f"{name}[{place}]" if np.ndim(own) else name: value
        for name, own in outputs.items()
        for place, value in enumerate(np.ravel(own), 1)
    }


def _read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
