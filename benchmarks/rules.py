"""What each rule of `auto` is worth: python -m benchmarks.rules [--only SET/RULE ...]

Each is switched off in turn, on a set of short runs where it can act. Each finished trial is kept,
so the command resumes; remove the results after changing the method.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.cases import Case, short_cases
from benchmarks.generated import generate
from benchmarks.markdown import table
from benchmarks.seeded import Records, covered, run_seeded
from benchmarks.trial import run_trial
from noisyrel.learning.presets import PRESETS, latin_hypercube

Switch = Callable[[], AbstractContextManager[Any]]
DEVELOPMENT_SET = 1001
# In floors. One lost failure region would otherwise outweigh all other results.
LARGEST_EXCESS = 5.0


def _public(names: str, noise: str = "gaussian") -> list[Case]:
    keys = {"initial": 16, "budget": 100, "K": 1, "method": "auto"}
    return [Case("rules", name, 1, overrides=keys, noise=noise) for name in names.split()]


def _generated(families: str, indices: range) -> list[Case]:
    names = [f"{family}-{DEVELOPMENT_SET}-{i}" for family in families.split() for i in indices]
    return [
        Case("rules", name, 1, overrides={"budget": 100 + 8 * generate(name).dimension})
        for name in names
    ]


def cases_of(name: str) -> list[Case]:
    if name == "planar":
        return _public("four_branch hat " * 5 + "rastrigin rp53 rp25 rp111 " * 2)
    if name == "curved":
        return _generated("quadratic regions ridge", range(1, 5))
    if name == "skewed":
        public = _public("flood short_column damped_oscillator truss23 rp8")
        return _generated("product sum", range(1, 5)) + public
    if name == "noisy":
        return [*_public("four_branch " * 4, "outliers"), *_public("four_branch " * 4, "student")]
    return [
        replace(case, overrides=case.overrides | {"budget": 13}, midway=())
        for case in short_cases(DEVELOPMENT_SET)
    ]


def _constant(name: str, value: Any) -> Switch:
    return lambda: patch(f"noisyrel.{name}", value)


def _preset(**changes: Any) -> Switch:
    # By name, since a worker gets its own copy of this module's globals.
    changed = replace(PRESETS["auto"], **changes)
    return lambda: patch.dict("noisyrel.learning.presets.PRESETS", auto=changed)


def _recipe(**changes: Any) -> Switch:
    return _preset(recipe=replace(PRESETS["auto"].recipe, **changes))


def _family(**changes: Any) -> Switch:
    return _recipe(family=replace(PRESETS["auto"].recipe.family, **changes))


SELECTION, CHOOSING = "surrogate.model_selection", "learning.choosing"
RULES: dict[str, Switch] = {
    "planar/wide first design": _preset(first_design=latin_hypercube),
    "planar/scouts": _constant(f"{CHOOSING}.batch.scouts", lambda running, *_: running.u[:0]),
    "planar/repeats": _constant(f"{CHOOSING}.batch.MOST_REPEATS", 0),
    "planar/Gaussian kernel": _constant(f"{SELECTION}._smoothed", lambda *_: ()),
    "planar/fresh starts": _constant(f"{SELECTION}.MOST_RUNS_FOR_FRESH_STARTS", 0),
    "planar/no squares in a plane": _constant("surrogate.fitting.FEWEST_CURVED_INPUTS", 0),
    "planar/rare refits": _constant("learning.knowledge.REFIT_GROWTH", 0.05),
    "curved/exploring picks": _constant(f"{CHOOSING}.variance_batch.EXPLORE_EVERY", 1),
    "curved/wider sphere of scouts": _constant(f"{CHOOSING}.scouts.WIDENING", 0),
    "curved/squares and directions": _family(quadratic=False),
    "curved/directions": _constant(f"{SELECTION}.MOST_DIRECTIONS", 0),
    "curved/learned spread of lengths": _constant("surrogate.fitting.with_learned_prior", list),
    "curved/paths' median": _preset(corrected=False),
    "skewed/log space": _recipe(spaces=("physical", "normal")),
    "skewed/normal space": _recipe(spaces=("physical", "log")),
    "skewed/output transform": _family(warp=False),
    "skewed/rare comparisons": _constant("surrogate.fitting.COMPARISON_GROWTH", 1),
    "noisy/noise model": _recipe(noise_model=False),
    "short/doubt about the model": _constant("learning.estimating.model_doubt.LEAST_SHARE", 1.1),
}
SETS = list(dict.fromkeys(name.split("/")[0] for name in RULES))


def trial(name: str, seed: int) -> dict[str, Any]:
    """`name` is a rule to switch off, or a set to run with all of them."""
    cases = enumerate(cases_of(name.split("/")[0]))
    with RULES.get(name, nullcontext)():
        return {"records": [run_trial(replace(c, seed_offset=100 * i), seed)[0] for i, c in cases]}


def excess(records: Records) -> np.ndarray:
    """The error of log Pf in floors, less the part that the noise's own mean makes unavoidable."""
    errors = [math.log(max(r["pf"], 1e-300) / r["truth"]) / r["floor"] - r["luck"] for r in records]
    return np.minimum(np.abs(errors), LARGEST_EXCESS)


def row(name: str, kept: Records, dropped: Records) -> list[str]:
    changes = excess(dropped) - excess(kept)
    seconds = [sum(record["seconds"] for record in each) for each in (kept, dropped)]
    return [
        name.split("/")[1],
        f"{name.split('/')[0]} ({len(kept)})",
        f"{excess(kept).mean():.2f}",
        f"{changes.mean():+.2f} ± {changes.std() / math.sqrt(len(changes) - 1):.2f}",
        f"{np.mean(covered(kept)):.0%} → {np.mean(covered(dropped)):.0%}",
        f"{seconds[1] / seconds[0]:.1f}",
    ]


def main() -> None:
    trials = run_seeded(trial, [*SETS, *RULES], "rules", __doc__, seeds=2)
    found = {name: [r for each in rows for r in each["records"]] for name, rows in trials.items()}
    header = ["Rule", "Set (results)", "Excess", "Change without it", "Coverage", "Time"]
    names = [name for name in RULES if {name, name.split("/")[0]} <= found.keys()]
    print(table(header, [row(name, found[name.split("/")[0]], found[name]) for name in names]))


if __name__ == "__main__":
    main()
