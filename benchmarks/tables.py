"""The tables and figures of the docs, each made from the results of some groups of cases."""

import math
import textwrap
from collections.abc import Callable

import numpy as np
import yaml
from scipy.special import ndtri

from benchmarks.generated import FAMILIES
from benchmarks.markdown import table
from benchmarks.optima import OPTIMA
from benchmarks.scores import (
    Result,
    Results,
    error,
    grouped,
    is_confidently_wrong,
    is_covered,
    mean,
    median,
    over_floor,
    rms_error,
    where,
)

Column = Callable[[Results], str]


def _count(results: Results, test: Callable[[Result], bool]) -> str:
    return f"{sum(map(test, results))} of {len(results)}"


def _if_floor(column: Column) -> Column:
    return lambda results: column(results) if results[0]["floor"] else ""


def _half_width(result: Result) -> float:
    return (result["pf_high"] - result["pf_low"]) / 2 / result["truth"]


def _top_over_bottom(results: Results) -> float:
    return median(results, lambda each: each["pf_high"] / max(each["pf_low"], 1e-300))


COLUMNS: dict[str, Column] = {
    "Problem": lambda results: results[0]["problem"],
    "Setting": lambda results: results[0]["label"],
    "Runs": lambda results: f"{median(results, 'runs'):.0f}",
    "Seeds": lambda results: str(len({each["seed"] for each in results})),
    "Median error": lambda results: f"{median(results, error):+.1%}",
    "RMS error": lambda results: f"{rms_error(results):.1%}",
    "RMS / floor": _if_floor(lambda results: f"{over_floor(results):.2f}"),
    "Coverage": lambda results: f"{mean(results, is_covered):.0%}",
    "Half-width / floor": _if_floor(
        lambda results: f"{median(results, _half_width) / mean(results, 'floor'):.1f}"
    ),
    "Interval": lambda results: f"±{math.sqrt(_top_over_bottom(results)) - 1:.0%}",
    "Reliable": lambda results: f"{mean(results, 'reliable'):.0%}",
    "Confidently wrong": lambda results: _count(results, is_confidently_wrong),
    "CPU seconds": lambda results: f"{median(results, 'seconds'):.1f}",
}
ERRORS = "Runs, Seeds, Median error, RMS error"
ACCURACY = f"Problem, {ERRORS}, RMS / floor, Coverage, Reliable"
TRUST = f"Problem, Setting, {ERRORS}, Interval, Coverage, Reliable, Confidently wrong"
BY_SETTING = f"Problem, Setting, {ERRORS}, RMS / floor, Coverage, Half-width / floor, Reliable"


def _table(rows: list[Results], *columns: str | dict[str, Column]) -> str:
    """A string lists names of `COLUMNS`, and a dict has columns of the table's own."""
    chosen: dict[str, Column] = {}
    for part in columns:
        chosen |= part if isinstance(part, dict) else {n: COLUMNS[n] for n in part.split(", ")}
    return table(list(chosen), [[column(row) for column in chosen.values()] for row in rows])


def _by_case(results: Results) -> list[Results]:
    return grouped(where(results, kind="pf"), "problem", "label", "stage")


def _with_text(rows: str, *sentences: str) -> str:
    return f"{rows}\n\n{textwrap.fill(' '.join(sentences), 100)}"


def _trust(results: Results, what: str = "results") -> str:
    return (
        f"Over {len(results)} {what}, coverage is {mean(results, is_covered):.1%}, "
        f"{mean(results, 'reliable'):.0%} are reliable, and "
        f"{sum(map(is_confidently_wrong, results)) or 'none'} confidently wrong."
    )


def _median_over_floor(results: Results) -> float:
    return float(np.median([over_floor(each) for each in _by_case(results)]))


def plain(*columns: str | dict[str, Column]) -> Column:
    return lambda results: _table(_by_case(results), *columns)


def with_totals(*columns: str | dict[str, Column]) -> Column:
    def text(results: Results) -> str:
        whole, criteria = where(results, kind="pf"), where(results, kind="criterion")
        sentences = [f"The median RMS / floor is {_median_over_floor(whole):.2f}.", _trust(whole)]
        if criteria:
            sentences.append(_trust(criteria, "criteria with a share over 10%"))
        return _with_text(plain(*columns)(whole), *sentences)

    return text


def generated(results: Results) -> str:
    parts = {name: [r for r in results if r["problem"].startswith(name)] for name in FAMILIES}
    for low, high in ((2, 10), (11, 30), (31, 100)):
        parts[f"{low} to {high} inputs"] = [r for r in results if low <= r["inputs"] <= high]
    parts["all"] = results
    own = {
        "Problems": lambda row: row[0]["part"],
        "Median RMS / floor": lambda row: f"{_median_over_floor(row):.2f}",
        "Within 2 × floor": lambda row: _count(_by_case(row), lambda each: over_floor(each) <= 2),
    }
    rows = [[each | {"part": part} for each in row] for part, row in parts.items() if row]
    return _table(rows, own, "Coverage, Reliable, Confidently wrong")


def short(results: Results) -> str:
    def origin(result: Result) -> str:
        return "generated" if result["problem"].split("-")[0] in FAMILIES else "public"

    rows = grouped((each | {"origin": origin(each)} for each in results), "origin", "stage")
    return _table(
        rows,
        {"Problems": lambda row: row[0]["origin"], "Results": lambda row: str(len(row))},
        "Runs, Coverage",
        {"Median top / bottom": lambda row: f"{_top_over_bottom(row):.1f}"},
    )


def stopping(results: Results) -> str:
    def over_need(wide: Results) -> list[float]:
        narrow = where(results, problem=wide[0]["problem"], label="tolerance 0.1")
        pairs = zip(wide, narrow, strict=False)
        return [(a["forecast"] or 0) / max(b["runs"] - a["runs"], 1) for a, b in pairs]

    own = {
        "Stopped by itself at 0.2": lambda row: _count(
            row, lambda each: each["stop_reason"] == "tolerance"
        ),
        "Within 20% of the truth": lambda row: _count(row, lambda each: abs(error(each)) <= 0.2),
        "Forecast / need: median": lambda row: f"{np.median(over_need(row)):.2f}",
        "Range": lambda row: f"{min(over_need(row)):.2f} to {max(over_need(row)):.2f}",
    }
    forecasts = _table(_by_case(where(results, label="tolerance 0.2")), "Problem", own)
    return f"{plain(BY_SETTING)(results)}\n\n{forecasts}"


def costs(*columns: str | dict[str, Column]) -> Column:
    def text(results: Results) -> str:
        rows = _by_case(results)
        ratio = {"Ratio": lambda row: f"{median(row, 'seconds') / median(rows[0], 'seconds'):.2f}"}
        return _table(rows, columns[0], "CPU seconds", ratio, *columns[1:])

    return text


def optima(results: Results) -> str:
    def excesses(row: Results) -> list[float]:
        return [each["optimum"]["cost"] / OPTIMA[each["problem"]].least_cost - 1 for each in row]

    def is_met(result: Result) -> bool:
        target = yaml.safe_load(result["case"].path.read_text())["target"]["beta"]
        return OPTIMA[result["problem"]].beta(**result["optimum"]["values"]) >= target

    own = {
        "Median cost": lambda row: f"{np.median(excesses(row)):+.2%}",
        "Range of cost": lambda row: f"{min(excesses(row)):+.2%} to {max(excesses(row)):+.2%}",
        "Target met": lambda row: _count(row, is_met),
    }
    return plain("Problem, Setting, Runs", own, "Reliable, CPU seconds")(results)


def directions(results: Results) -> str:
    def warned(test: Callable[[bool | None, int], bool]) -> Column:
        """`test` gets whether the warning disqualifies, or None, and how many warnings do."""
        return lambda row: _count(
            [each["warnings"] for each in row],
            lambda found: test(found.get("unexplored_direction"), sum(found.values())),
        )

    own = {
        "Made unreliable": warned(lambda strict, _: strict is True),
        "by this warning alone": warned(lambda strict, count: strict is True and count == 1),
        "Needs a look": warned(lambda strict, _: strict is False),
    }
    return plain("Problem, Setting, Runs, Median error", own)(results)


def questions(results: Results) -> str:
    def of(kinds: str, column: Column) -> Column:
        return lambda row: column([each for each in row if each["kind"] in kinds.split()])

    own = {
        "Coverage": of("near", COLUMNS["Coverage"]),
        "Reliable": of("near", COLUMNS["Reliable"]),
        "Reliable, far off": of("far", COLUMNS["Reliable"]),
        "Confidently wrong": of("near far", COLUMNS["Confidently wrong"]),
        "Seconds for 10": of("near", lambda row: f"{10 * mean(row, 'seconds'):.1f}"),
        "Slopes' median error": of(
            "slope", lambda row: f"{median(row, lambda each: abs(each['error'])):.1%}"
        ),
        "Slopes' coverage": of("slope", lambda row: f"{mean(row, 'covered'):.0%}"),
    }
    return _table(grouped(results, "problem"), "Problem, Seeds", own)


def life(results: Results) -> str:
    def beta_error(each: Result) -> float:
        return float(ndtri(each["truth"]) - ndtri(max(each["pf"], 1e-300)))

    own = {
        "Question": lambda row: row[0]["asked"],
        "RMS error of β": lambda row: f"{mean(row, lambda each: beta_error(each) ** 2) ** 0.5:.3f}",
    }
    columns = "Seeds, Median error, RMS error, Coverage, Reliable"
    until = sorted(each["until"] for each in results if each.get("until") is not None)
    met = f"The beam's target was met until year {until[0]} to {until[-1]}; the truth is 33."
    rows = _table(grouped(results, "problem", "asked"), "Problem", own, columns)
    return _with_text(rows, _trust(results), met)


def fragility(results: Results) -> str:
    points, fits = where(results, kind="point"), where(results, kind="fit")
    typical = [np.median([abs(fit[key]) for fit in fits]) for key in ("median", "dispersion")]
    text = "The fitted median is typically off by {:.1%}, and the dispersion by {:.1%}."
    return textwrap.fill(f"{_trust(points, 'points of the curve')} {text.format(*typical)}", 100)


def verdicts(results: Results) -> str:
    own = {
        word.title(): lambda row, word=word: str(len(where(row, verdict=word)))
        for word in ("met", "missed", "open")
    }
    *rows, tolerance = grouped(results, "label")
    columns = {"True β": COLUMNS["Setting"], "Median runs": COLUMNS["Runs"]} | own
    text = f"An interval of ±10% takes {median(tolerance, 'runs'):.0f} runs in the median."
    return _with_text(_table(rows, columns), text)


def headline(results: Results) -> str:
    results = where(results, label="auto")
    return (
        f"{_median_over_floor(results):.1f} times the least that the noise allows. The 95% "
        f"interval held the truth in {mean(results, is_covered):.0%} of {len(results)} results."
    )


def beside_pystra(results: Results) -> str:
    stages = {"four_branch": "110", "hat": "110", "truss23": "end"}
    rows = (where(results, problem=name, label="auto", stage=at) for name, at in stages.items())
    return "{:.0f}, {:.0f} and {:.0f}%".format(*(100 * rms_error(row) for row in rows))


MEMBERS = {
    "Outputs": lambda row: row[0]["problem"].split("-")[1],
    "That matter": lambda row: row[0]["problem"].split("-")[2],
}
BUSY = {"Workers busy": lambda row: f"{mean(row, 'busy'):.0%}"}
TABLES: dict[str, Column] = {
    "generated": generated,
    "curved": plain(ACCURACY),
    "short": short,
    "paper": plain(BY_SETTING),
    "collection": with_totals(BY_SETTING.replace("Setting, ", "")),
    "noise": plain(BY_SETTING),
    "stopping": stopping,
    "without_noise": plain(f"Problem, {ERRORS}, Coverage, Reliable"),
    "unread": plain(f"Setting, {ERRORS}, RMS / floor, Coverage, Reliable"),
    "systems": with_totals(f"Problem, Setting, {ACCURACY}"),
    "members": costs(MEMBERS, "Seeds, Median error, RMS / floor, Coverage"),
    "scatter": with_totals(ACCURACY),
    "simulators": plain(f"Problem, Setting, {ERRORS}, Coverage, Interval, Reliable"),
    "stated_errors": plain(f"Setting, {ERRORS}, Coverage, Interval"),
    "life": life,
    "life_cost": costs("Setting"),
    "pf_noisy": plain(f"Problem, {ERRORS}, Coverage"),
    "collapse": plain(f"Problem, {ERRORS}, Coverage, Interval, Reliable"),
    "curves": plain(f"{TRUST}, CPU seconds"),
    "other_curves": plain(TRUST),
    "curve_costs": costs({"Values a run": COLUMNS["Setting"]}, "Median error, Interval"),
    "optimize": optima,
    "inputs": with_totals("Problem", {"Inputs": COLUMNS["Setting"]}, ACCURACY),
    "dependence": costs({"Inputs": COLUMNS["Setting"]}),
    "directions": directions,
    "asynchronous": plain("Problem, Setting", BUSY, f"{ERRORS}, Coverage"),
    "questions": questions,
    "fragility": fragility,
    "verdicts": verdicts,
    "headline": headline,
    "beside_pystra": beside_pystra,
}
PUBLIC = ["paper", "collection"]
# Every other table rests on the group of cases that has its name.
GROUPS_OF = {"headline": ["generated", *PUBLIC], "beside_pystra": PUBLIC}
