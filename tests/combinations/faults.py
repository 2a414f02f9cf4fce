"""What is wrong with a trial's answers. A refusal is no fault, and neither is a doubtful result."""

from dataclasses import dataclass
from itertools import combinations

TRACEBACK, WRONG, WRONG_MET = "traceback", "confidently wrong", "wrong met"
OTHER_PF, OTHER_WARNINGS = "routes differ in Pf", "unchanged whatif has other warnings"
KINDS = (TRACEBACK, WRONG, WRONG_MET, OTHER_PF, OTHER_WARNINGS)

# A reliable result is confidently wrong if the truth lies this factor outside its interval.
FAR = 1.5
# A correct method misses a little by chance: one optimum in 20 falls just short of its target, and
# one pair of intervals in 200 is just apart. So it takes this factor in Pf to make a fault.
CLEARLY = 1.2
# These routes have the same runs, so they must agree even where they are not reliable.
SAME_RUNS = ({"run", "unchanged whatif"}, {"whatif", "edit"})


@dataclass(frozen=True)
class Fault:
    kind: str
    route: str
    detail: str


def faults(answers, truth_of):
    """`truth_of(answer)` is the truth for the question and the design that the answer is about."""
    found = [Fault(TRACEBACK, each.route, each.traceback) for each in answers if each.traceback]
    given = [each for each in answers if each.fields and each.fields["pf"] is not None]
    for answer in given:
        truth = truth_of(answer)
        found += [Fault(WRONG, answer.route, text) for text in _far_off(answer.fields, truth)]
        found += [Fault(WRONG_MET, answer.route, text) for text in _not_met(answer.fields, truth)]
    for first, second in combinations(given, 2):
        if (first.edits, first.design) == (second.edits, second.design):
            found += _disagreements(first, second)
    return found


def codes(fields):
    return sorted({warning["code"] for warning in fields["warnings"]})


def shown(fields):
    return "{:.3g} ({:.3g} to {:.3g})".format(fields["pf"], *fields["pf_interval"])


def _far_off(fields, truth):
    parts = [("the system", fields, truth.system)]
    parts += [(n, each, truth.criteria.get(n)) for n, each in (fields["criteria"] or {}).items()]
    for name, stated, true in parts if fields["reliable"] else ():
        # What was not computed is null, and claims nothing.
        if true and stated and stated["pf"] is not None:
            low, high = stated["pf_interval"]
            if true.low > FAR * high or true.high < low / FAR:
                yield f"{name}: {shown(stated)}, but the truth is {true.value:.3g}"


def _not_met(fields, truth):
    if not (target := fields["target"]):
        return
    judged = truth.criteria if target["of"] == "each" else {"the system": truth.system}
    for name, true in judged.items():
        own = (target.get("criteria") or {}).get(name) or {}
        is_met = target["verdict"] == "met" or (fields["reliable"] and own.get("verdict") == "met")
        if is_met and true.low > CLEARLY * target["pf"]:
            yield f"{name}: the target is {target['pf']:.3g}, and the truth is {true.value:.3g}"


def _disagreements(first, second):
    both, routes = (first.fields, second.fields), {first.route, second.route}
    lows, highs = zip(*(each["pf_interval"] for each in both), strict=True)
    place = f"{first.route} and {second.route}"
    if routes == SAME_RUNS[0]:
        lows = highs = [each["pf"] for each in both]
        if codes(first.fields) != codes(second.fields):
            yield Fault(OTHER_WARNINGS, place, " against ".join(str(codes(each)) for each in both))
    must_agree = routes in SAME_RUNS or all(each["reliable"] for each in both)
    if must_agree and max(lows) > CLEARLY * min(highs):
        yield Fault(OTHER_PF, place, " against ".join(map(shown, both)))
