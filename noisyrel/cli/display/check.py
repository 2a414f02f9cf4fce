"""What `noisyrel check` prints of a study, from the document that `--json` gives."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from noisyrel.cli.display.sampling import noise_levels_text, print_columns

if TYPE_CHECKING:
    from noisyrel.study.schema import Study

QUANTILES = (0.001, 0.05, 0.5, 0.95, 0.999)


def print_check(study: Study, document: dict[str, Any]) -> None:
    from noisyrel.study.criteria import PERIOD

    print(f"{study.path} is a valid study.\n")
    has_units = any(spec.unit for spec in study.inputs.values())
    percents = [f"{100 * p:g}%" for p in QUANTILES]
    rows = [["input", "distribution", "mean", "std", *percents, "unit" * has_units]]
    for name, about in document["inputs"].items():
        numbers = (about["mean"], about["std"], *about["quantiles"].values())
        cells = [f"{value:.5g}" if math.isfinite(value) else "none" for value in numbers]
        family = about["distribution"] + (", cut" if about["truncate"] else "")
        rows.append([name, family, *cells, about["unit"] or ""])
    print_columns(rows)
    print()
    if noted := {
        name: about["notes"] for name, about in document["inputs"].items() if about["notes"]
    }:
        print_columns([(name, "; ".join(notes)) for name, notes in noted.items()])
        print()

    facts = [("Limit state", study.limit_state.kind), ("Noise", _describe_noise(study))]
    if study.counts_scatter:
        facts.append(("Scatter", "is physical, so Pf counts it"))
    if len(study.limit_state.criteria) > 1:
        facts.append(("System", study.limit_state.system or "series"))
    if study.copula is not None:
        pairs = ((document["correlation"] != 0).sum() - len(study.random_names)) // 2
        gaussian = [f"Gaussian, with {pairs} correlated pair{'s' * bool(pairs != 1)}"]
        others = document["copulas"]
        facts += [("Copula", text) for text in gaussian * bool(pairs or not others) + others]
    facts += _life_facts(study) + _search_facts(study)
    if data := document["data"]:
        facts.append(("Data", f"{data['rows']:,} rows, {data['failed']:,} of them without a value"))
    at_most = "up to " * (study.stop is not None)
    added = f", then {at_most}{study.budget:,} more, {study.K} at a time" * (study.budget > 0)
    added += ", each as a worker comes free" * (study.budget > 0 and study.asynchronous)
    facts.append(("Model runs", f"{study.initial:,} in the first design{added}"))
    if (trial := document["run"]) and trial["g"] is not None:
        when = f" at t = {trial['x'][PERIOD]:g}" if study.time else ""
        facts.append(("g at the means", f"{trial['g']:.6g}{when}, in {trial['seconds']:.2g} s"))
    print_columns(facts)
    if trial and trial["outputs"]:
        _print_trial(study, trial)


def _life_facts(study: Study) -> list[tuple[str, str]]:
    """With the observations and the target, which need no service life."""
    facts, unit = [], " ".join(study.time.unit.split()) if study.time else ""
    if study.time:
        facts.append(("Service life", f"checked in each {unit}, t = 1 to {study.time.periods}"))
    for each in study.observed or ():
        text = " ".join((each.formula or f"no failure up to {unit} {each.survived}").split())
        reading = f" = {each.measured:g}, with std {each.std:g}" if each.std else ""
        facts.append(("Observed", text + reading))
    if (target := study.target) and not study.optimize:
        scope = " for each criterion" * (target.of == "each")
        if study.time:
            scope += f" in each {unit}" if target.per == "period" else " over the whole life"
        facts.append(("Target", f"beta >= {target.least_beta:.3g}{scope}"))
    return facts


def _search_facts(study: Study) -> list[tuple[str, str]]:
    if (optimize := study.optimize) is None or (target := study.target) is None:
        return []
    ranges = [
        f"{'' if study.inputs[name].is_constant else 'the mean of '}{name} from {low:g} to {high:g}"
        for name, (low, high) in optimize.vary.items()
    ]
    of = " for each criterion" * (target.of == "each")
    goal = f"beta >= {target.least_beta:.3g}{of}, with {100 * optimize.confidence:g}% confidence"
    return [
        ("Minimize", " ".join(optimize.minimize.split())),
        ("Vary", ", ".join(ranges)),
        ("Require", "; ".join([goal, *optimize.require])),
    ]


def _print_trial(study: Study, trial: dict[str, Any]) -> None:
    model = study.limit_state
    rows = [["at the means", "", "value", ""]]
    for name in model.outputs:
        value, spec = trial["outputs"].get(name), model.output_specs.get(name)
        rows.append(["output", name, _output_text(value), (spec and spec.unit) or ""])
    for name, margin in trial["criteria"].items():
        if math.isnan(margin):
            rows.append(["criterion", name, "undefined", ""])
        else:
            text = f"{margin:.6g}" + ", its least element" * (name in trial["array_criteria"])
            rows.append(["criterion", name, text, "holds" if margin > 0 else "FAILS"])
    print()
    print_columns(rows)
    if sources := trial["sources"]:
        print()
        names = (name for name in model.outputs if name in sources)
        print_columns([("output", "read from"), *((name, sources[name]) for name in names)])


def _output_text(value: float | dict[str, Any] | None) -> str:
    if not isinstance(value, dict):
        return "missing" if value is None else f"{value:.6g}"
    along = ", along {:.6g} to {:.6g}".format(*value["along"]) if value["along"] else ""
    return f"{value['length']:,} values from {value['min']:.6g} to {value['max']:.6g}{along}"


def _describe_noise(study: Study) -> str:
    fate = "counted in Pf as real scatter" if study.counts_scatter else "removed"
    return f"{_describe_level(study)}; {fate}"


def _describe_level(study: Study) -> str:
    noise = study.noise
    if noise is None or (noise.add and (study.runs_no_model or not noise.is_added)):
        return "its level will be learned"
    if noise.sigma is None:
        return f"added, at the level for alpha = {noise.alpha:g}"
    levels = noise_levels_text(noise.sigma)
    return f"{'added' if noise.add else 'in the model already'}, with σ = {levels}"
