"""The accuracy benchmark's records as Markdown."""

from collections import defaultdict

import numpy as np

from benchmarks.generated import FAMILIES, is_generated
from benchmarks.markdown import table
from benchmarks.seeded import Records, confidently_wrong, covered, rms_error

HEADER = ["Problem", "Setting", "Runs", "Seeds", "Median error", "RMS error", "RMS / floor"]
HEADER += ["Coverage", "Half-width / floor", "Reliable"]


def tables(records: Records) -> str:
    rows: dict[tuple[str, ...], Records] = defaultdict(list)
    for record in records:
        rows[record["group"], record["problem"], record["variant"], record["stage"]].append(record)
    parts = []
    for group in dict.fromkeys(key[0] for key in rows):
        if group == "short":
            continue
        body = [[*key[1:3], *_statistics(found)] for key, found in rows.items() if key[0] == group]
        parts.append(f"{group}\n\n{table(HEADER, body)}")
    parts += [_generated(records), _short(records), _stopping(records)]
    parts += [_honesty(records, groups) for groups in (("paper", "collection"), ("generated",))]
    return "\n\n".join(filter(None, parts))


def _column(records: Records, name: str) -> np.ndarray:
    return np.array([record[name] for record in records], float)


def _relative(records: Records) -> tuple[np.ndarray, ...]:
    """The interval's bottom, Pf and the interval's top, over the truth."""
    truth = _column(records, "truth")
    return tuple(_column(records, name) / truth for name in ("pf_low", "pf", "pf_high"))


def _statistics(records: Records) -> list[str]:
    low, pf, high = _relative(records)
    floor, rms = _column(records, "floor").mean(), rms_error(records)
    return [
        f"{np.median(_column(records, 'evaluations')):.0f}",
        str(len(records)),
        f"{np.median(pf) - 1:+.1%}",
        f"{rms:.1%}",
        f"{rms / floor:.2f}" if floor else "",
        f"{np.mean((low <= 1) & (high >= 1)):.0%}",
        f"{np.median(high - low) / 2 / floor:.1f}" if floor else "",
        f"{_column(records, 'reliable').mean():.0%}",
    ]


def _honesty(records: Records, groups: tuple[str, ...]) -> str:
    records = [record for record in records if record["group"] in groups]
    if not records:
        return ""
    return (
        f"Over the {len(records)} results of {' and '.join(groups)}: coverage "
        f"{np.mean(covered(records)):.1%}, reliable {_column(records, 'reliable').mean():.1%}, "
        f"confidently wrong {confidently_wrong(records)}."
    )


def _generated(records: Records) -> str:
    """By family and by the number of inputs: how the problems' RMS over the floor is spread."""
    problems: dict[str, Records] = defaultdict(list)
    for record in records:
        if record["group"] == "generated":
            problems[record["problem"]].append(record)
    parts = {name: [p for p in problems if p.startswith(name)] for name in FAMILIES}
    for low, high in ((2, 10), (11, 30), (31, 100)):
        inside = [p for p, found in problems.items() if low <= found[0]["inputs"] <= high]
        parts[f"{low} to {high} inputs"] = inside
    body = []
    for label, names in (parts | {"all": list(problems)}).items():
        if found := [record for name in names for record in problems[name]]:
            ratios = np.array([rms_error(problems[p]) / problems[p][0]["floor"] for p in names])
            cells = [f"{np.median(ratios):.2f}", f"{np.sum(ratios <= 2)} of {len(names)}"]
            body.append([label, *cells, *_trust(found)])
    header = ["Problems", "Median RMS / floor", "Within 2 × floor", "Coverage", "Reliable"]
    return table(header, body) if body else ""


def _short(records: Records) -> str:
    rows: dict[tuple[str, int], Records] = defaultdict(list)
    for record in records:
        if record["group"] == "short":
            kind = "generated" if is_generated(record["problem"]) else "public"
            rows[kind, record["evaluations"]].append(record)
    body = []
    for (kind, runs), found in sorted(rows.items()):
        low, _, high = _relative(found)
        width = np.median(high / np.maximum(low, 1e-300))
        body.append([kind, str(runs), str(len(found)), _trust(found)[0], f"{width:.1f}"])
    header = ["Problems", "Runs", "Results", "Coverage", "Median top / bottom"]
    return table(header, body) if body else ""


def _trust(records: Records) -> list[str]:
    return [f"{np.mean(covered(records)):.0%}", f"{_column(records, 'reliable').mean():.0%}"]


def _stopping(records: Records) -> str:
    """The forecast made on stopping at ±20%, against where the same seed stopped at ±10%."""
    lines = []
    for problem in dict.fromkeys(r["problem"] for r in records if r["group"] == "tolerance"):
        wide, narrow = (
            [r for r in records if (r["problem"], r["variant"]) == (problem, f"tolerance {value}")]
            for value in (0.2, 0.1)
        )
        ratios = np.array(
            [
                first["runs_to_10_percent"] / max(second["evaluations"] - first["evaluations"], 1)
                for first, second in zip(wide, narrow, strict=False)
            ]
        )
        stopped = np.mean([record["stop_reason"] == "tolerance" for record in wide])
        near = np.mean(abs(_relative(wide)[1] - 1) <= 0.2)
        lines.append(
            f"{problem}, tolerance 0.2: {stopped:.0%} stopped by themselves, {near:.0%} within 20% "
            f"of the truth; forecast over need: median {np.median(ratios):.2f}, "
            f"{ratios.min():.2f} to {ratios.max():.2f}."
        )
    return "\n".join(lines)
