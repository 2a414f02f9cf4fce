"""The figures of many trials."""

import re
from collections import Counter

from tests.combinations.covering import pairs_in, possible_pairs
from tests.combinations.faults import KINDS


def summary(records):
    """`records` holds each trial's record by its number."""
    covered = set().union(*(pairs_in(each["features"]) for each in records.values()))
    seconds = sum(each["seconds"] for each in records.values()) / len(records)
    lines = [
        f"{len(records)} trials cover {len(covered)} of {len(possible_pairs())} pairs of options, "
        f"at {seconds:.1f} s of CPU each.",
        "\nTrials with a fault:",
    ]
    for kind in KINDS:
        numbers = [
            n for n, each in records.items() if any(f["kind"] == kind for f in each["faults"])
        ]
        lines.append(f"  {kind:<37}{len(numbers):>4}   {' '.join(map(str, numbers))}".rstrip())
    answers = [item for each in records.values() for item in each["answers"].items()]
    lines.append(f"\n{'Route':<20}Asked  Refused  Reliable, where the runs reach the failure")
    for route, _ in Counter(route for route, _ in answers).most_common():
        own = [answer for name, answer in answers if name == route]
        refused = sum("refusal" in answer for answer in own)
        reliable = [answer["reliable"] for answer in own if answer.get("reaches_failure")]
        share = (
            reliable and f"{sum(reliable)} of {len(reliable)} ({sum(reliable) / len(reliable):.0%})"
        )
        lines.append(f"  {route:<18}{len(own):>5}{refused:>9}  {share or '-'}")
    doubted = (a for route, a in answers if route == "run" and a.get("reliable") is False)
    warnings = Counter(code for answer in doubted for code in answer["warnings"])
    refusals = Counter(_kind_of(answer["refusal"]) for _, answer in answers if "refusal" in answer)
    for title, counts in (
        ("Warnings of runs that are not reliable", warnings),
        ("Refusals", refusals),
    ):
        lines += [f"\n{title}:", *(f"  {n:>4}  {text}" for text, n in counts.most_common())]
    return "\n".join(lines)


def _kind_of(refusal):
    """Its first words, without the paths and numbers in which refusals of one kind differ."""
    text = re.sub(r"\S*/\S+( line \d+:)? ?", "", refusal)
    return re.sub(r"\d[\d.]*", "N", re.split(r"\. | \[", text)[0])[:90]
