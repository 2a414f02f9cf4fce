"""The cases of the scoreboard, by group."""

from scipy.special import ndtri

from benchmarks.case import Case
from benchmarks.generated import CURVED, FAMILIES, dimension_of, names_of_set
from benchmarks.optima import OPTIMA

Groups = dict[str, list[Case]]

PLANAR = {"initial": 10, "budget": 600, "K": 1, "method": "auto"}
FOUR_BRANCH, HAT = Case("four_branch", PLANAR, hazard=2.68), Case("hat", PLANAR, hazard=0.155)
FRAME = Case("frame", {"initial": 150, "budget": 1000, "K": 1, "method": "auto"}, hazard=0.15)
COLLECTION = [
    Case("rastrigin", hazard=0.5096),
    Case("rp53", hazard=3.656),
    Case("rp28", hazard=0.05769),
    Case("rp111", hazard=1.031),
    Case("rp25", hazard=0.6485),
    Case("flood", hazard=0.8066),
    Case("short_column", hazard=11.02),
    Case("rp8", hazard=0.0333),
    Case("oscillator", hazard=6.611),
    Case("damped_oscillator", hazard=0.6987),
    Case("truss23", hazard=181.9),
    Case("rp107", hazard=1.629),
    Case("lognormal_sum40", hazard=2.313),
]
# The hazards are from `input_references.py`. The labels say what the inputs are.
INPUTS = [
    Case("offshore", hazard=0.7708, label="conditional, a fractile"),
    Case("inputs/turbine", hazard=0.08191, label="two conditional"),
    Case("inputs/code_beam", hazard=0.1866, label="a fractile, a maximum, `gev`"),
    Case("inputs/broken_wires", hazard=0.09154, label="two discrete"),
    Case("inputs/dike", hazard=1.849, label="Gumbel and Clayton copulas"),
    Case("inputs/column", hazard=13.4, label="a fit, Student and Frank copulas"),
]
# The floor is Σ σ_j · |∂ ln Pf / ∂ c_j|. It and each criterion's Pf are by simulation.
SYSTEMS = [
    Case(f"systems/{name}", floor=floor, criteria=criteria)
    for name, floor, criteria in [
        ("beam_three_checks", 1.001, (8.48e-4, 1.79e-4, 1.01e-3)),
        ("portal_mechanisms", 1.186, (3.11e-3, 2.81e-3, 1.09e-2)),
        ("safety_factor", 2.008, (9.82e-4,)),
        ("eight_members", 2.207, tuple(n / 1e6 for n in (262, 251, 264, 269, 259, 261, 257, 259))),
        ("hidden_buckling", 0.784, (1.97e-3, 1.02e-4)),
        ("redundant_pair", 1.1, (0.025, 0.0216)),
        ("storey_drifts", 0.872, (2.63e-3,)),
        ("five_modes_20", 1.584, (1.86e-4, 1.26e-4, 1.27e-4, 9.9e-5, 5.46e-5)),
        ("twenty_gauges", 0.991, (0.00139,)),
        ("two_of_four", 0.704, (0.00213, 0.00212, 0.00215, 0.00214, 0.00117)),
    ]
]
# The floor is that of the best unbiased importance sampler: E[√(s(1 − s))] / Pf.
SCATTER = [
    Case("scatter/r_s_scatter", floor=1.68, hidden="Z"),
    Case("scatter/beam_scatter", floor=5.34, hidden="Z"),
    Case("scatter/earthquake", floor=4.08, hidden="Z"),
    Case("scatter/gust", floor=5.72, hidden="Z"),
]
# No floor is known. The yardstick is the error of counting runs of which half fail: 1 / √N.
BOUNDARIES = [Case("boundary/pass_or_fail", floor=1.0), Case("boundary/diverging", floor=1.0)]
# These truths count the noise of α = 0.05, and are by simulation.
NOISY = [FOUR_BRANCH.but(truth=6.85e-3), HAT.but(truth=1.99e-3)]
MEMBERS = ("1-1", "20-20", "20-5", "200-5")
NAMED = {case.name: case for case in (FOUR_BRANCH, HAT, *COLLECTION, *INPUTS, *SYSTEMS)}
SHORT = {"initial": 12, "budget": 28, "K": 1, "method": "auto"}
UP_TO_SIX_INPUTS = "four_branch hat rastrigin rp53 rp28 rp111 rp25 short_column rp8 oscillator"


def _named(names: str) -> list[Case]:
    return [NAMED[name] for name in names.split()]


def _each(cases: list[Case], keys: dict | None = None, **fields: object) -> list[Case]:
    return [case.but(keys, **fields) for case in cases]


def _paper() -> list[Case]:
    planar, paper = _each([FOUR_BRANCH, HAT], midway=(110,)), {"method": "paper"}
    classic = paper | {"learning_function": "u"}
    return [
        *_each(planar, seeds=30),
        FRAME.but(seeds=20),
        *_each([FOUR_BRANCH, HAT], {"K": 10}, label="K=10", seeds=20),
        *_each(planar, paper, label="paper"),
        *_each(planar, classic, label="classic U"),
        FRAME.but(paper | {"K": 10}, label="paper, K=10", seeds=3),
        FRAME.but(classic | {"K": 10}, label="classic U, K=10", seeds=3),
    ]


def _noises() -> list[Case]:
    laws = ("varying", "student", "outliers", "nonsense", "skewed")
    return [
        FOUR_BRANCH.but({"noise": None, "budget": 90}, label="no noise", seeds=20),
        *(FOUR_BRANCH.but(noise=law, label=law) for law in laws),
        FOUR_BRANCH.but({"budget": 752}, noise="crashes", label="crashes"),
    ]


def _stopping() -> list[Case]:
    return [
        case.but({"stop.tolerance": width, "budget": 2000}, label=f"tolerance {width}", seeds=seeds)
        for case in (FOUR_BRANCH, HAT)
        for width, seeds in ((0.2, 30), (0.1, 10))
    ]


def _without_noise() -> list[Case]:
    keys = {"noise": None, "stop.tolerance": 0.05, "budget": 500}
    return _each(_named("four_branch hat rp53 rp111 short_column oscillator truss23"), keys)


def _unread_inputs() -> list[Case]:
    summed, loads = Case("systems/summed_loads", floor=0.962, seeds=20), range(50)
    part = {"distribution": "normal", "mean": 220 / len(loads), "std": 20 / len(loads) ** 0.5}
    apart = {"inputs.Q": None} | {f"inputs.Q{number}": part for number in loads}
    apart["limit_state.criteria.bending"] = "R" + "".join(f" - Q{number}" for number in loads)
    return [summed.but(label="one load"), summed.but(apart, label="the same in 50 parts")]


def _directions() -> list[Case]:
    paper = {"method": "paper", "budget": 100}
    tables = [(FOUR_BRANCH, "one side"), (FOUR_BRANCH, "short on one side")]
    tables += [(c, "all round") for c in _named("four_branch hat short_column oscillator truss23")]
    return [
        FOUR_BRANCH.but(paper | {"learning_function": "u"}, label="classic U"),
        FOUR_BRANCH.but(paper | {"noise": {"alpha": 0.01}}, label="paper, α = 0.01"),
        HAT.but(paper, label="paper"),
        *(case.but({"budget": 0}, table=table, label=table) for case, table in tables),
    ]


def _tables_of_simulators() -> list[Case]:
    def plain(name: str, keys: dict | None = None, label: str = "auto", **constants: float) -> Case:
        keys, rows = {"budget": 0} | (keys or {}), ((300, constants),)
        return Case(f"simulators/{name}", keys, table="in service", rows=rows, label=label)

    stated = {"inputs.replicates.value": 10, "noise.sigma": {"profit": "se"}, "noise.add": False}
    return [
        plain("twin_storeys", label="physical"),
        plain("three_blades", label="physical"),
        plain("assembly", label="one replicate"),
        plain("assembly", stated, label="ten, with their error"),
    ]


def _stated_errors() -> list[Case]:
    precise, rough = (30, {}), (150, {"particles": 1000})
    case = Case("simulators/criticality", {"budget": 0}, table="all round", seeds=30)
    return [
        case.but({"inputs.honesty.value": share}, rows=rows, label=f"{words}, {stated}")
        for stated, share in (("stated in full", 1), ("half stated", 0.5))
        for words, rows in (("30 precise", (precise,)), ("with 150 rough", (precise, rough)))
    ]


def _variant(name: str, model: str, label: str, **fields: object) -> Case:
    """A problem of problems/curves/ with another of its models."""
    return Case(f"curves/{name}", {"limit_state.python": f"models.py:{model}"}, label=label).but(
        **fields
    )


def _curves() -> list[Case]:
    storeys = [f"d{number}" for number in range(10)]
    named = {"limit_state.outputs": storeys}
    named |= {"limit_state.criteria.sway": f"0.028 - max({', '.join(storeys)})"}
    return [
        *(
            Case(f"curves/{n}", label="an array")
            for n in ("moving_load", "resonance", "ten_storeys")
        ),
        _variant("ten_storeys", "ten_names", "ten named outputs", keys=named, seeds=5),
    ]


def _other_curves() -> list[Case]:
    labels = {
        "fire": "unequal time steps, `max` and `at`",
        "ringing": "an oscillation under `abs`",
        "two_peaks": "two hot spots",
        "members": "eight independent elements",
        "load_cases": "two arrays, with unread loads",
    }
    return [
        *(Case(f"curves/{name}", label=label) for name, label in labels.items()),
        _variant("moving_load", "shuffled", "shuffled nodes"),
        _variant("moving_load", "smooth_noise", "noise that is smooth along the span"),
        _variant("moving_load", "exact", "no noise"),
        _variant("resonance", "relative_noise", "noise of 8% of the value"),
    ]


def _curve_costs() -> list[Case]:
    sizes = {"one_number": "1", "moving_load": "201", "many_values": "10,000"}
    return [_variant("moving_load", model, label, seeds=1) for model, label in sizes.items()]


def _lives() -> list[Case]:
    beam = Case("corroding_beam/study", truth=8.43e-3, question="life")
    others = ("crack", "measured_strength", "three_readings")
    return [beam, *(Case(f"life/{name}", question="life") for name in others)]


def _cost_of_life() -> list[Case]:
    last = {"time": None, "target": None, "inputs.Q.renewed": None}
    last["limit_state.criteria.bending"] = "at(R, 50) - G - Q"
    beam = _lives()[0]
    return [beam.but(last, label="year 50 alone", seeds=3), beam.but(label="50 years", seeds=3)]


def _optima() -> list[Case]:
    return [
        Case(f"optimize/{name}", {"initial": 10} | keys, label=label, seeds=20)
        for name, optimum in OPTIMA.items()
        for label, keys in (
            ("exact", {"budget": 50}),
            ("noisy", {"budget": 190, "noise.sigma": optimum.noise}),
        )
    ]


def _dependence() -> list[Case]:
    def block(family: str, **keys: object) -> dict:
        return {"copula": {"type": family, "inputs": ["surge", "wave", "clay", "sand"], **keys}}

    gamma = {"distribution": "gamma", "mean": "0.42*surge", "cov": 0.5}
    edits = {
        "independent": {"copula": None},
        "a conditional Weibull": {"copula": None, "inputs.wave.scale": "0.48*surge"},
        "a conditional gamma": {"copula": None, "inputs.wave": gamma},
        "Gumbel and Clayton pairs": {},
        "Student, 4 inputs": block("student", kendall=0.2, df=4),
        "Gumbel, 4 inputs": block("gumbel", kendall=0.2),
        "Frank, 4 inputs": block("frank", kendall=0.2),
        "vine, 4 inputs": block("vine", file="vine.json"),
    }
    # Only the time counts: the reference is that of the stated copulas.
    dike = Case("inputs/dike", {"reference": None}, seeds=3)
    return [dike.but(keys, label=label) for label, keys in edits.items()]


def _verdicts() -> list[Case]:
    case = NAMED["short_column"].but({"K": 5, "budget": 1500}, question="verdict", seeds=20)

    def decided(above: float) -> dict:
        return {"stop": {"decided": True}, "target": {"beta": float(-ndtri(5.977e-3)) - above}}

    near_miss = "0.01 below it, with 160 runs at most"
    return [
        case.but(decided(0.3), label="0.3 above the target"),
        case.but(decided(-0.3), label="0.3 below it"),
        case.but(decided(-0.01) | {"budget": 150}, label=near_miss, seeds=100),
        case.but({"stop": {"tolerance": 0.1}}, label="tolerance", seeds=10),
    ]


def full_groups(problem_set: int) -> Groups:
    """What the docs' tables rest on. `problem_set` is the seed of the generated problems."""
    generated = [Case(name) for name in names_of_set(problem_set)]
    small = [case for case in generated if dimension_of(case.problem) <= 6]
    drawing = {"inputs.Z": None, "limit_state": {"python": "earthquake.py:g"}, "K": 5}
    drawing |= {"noise.physical": True}
    return {
        "generated": _each(generated, seeds=3),
        "curved": [Case(name, seeds=3) for name in CURVED],
        "short": _each(_named(UP_TO_SIX_INPUTS) + small, SHORT, midway=(25,), seeds=6),
        "paper": _paper(),
        "collection": COLLECTION,
        "noise": _noises(),
        "stopping": _stopping(),
        "without_noise": _without_noise(),
        "unread": _unread_inputs(),
        "systems": [*SYSTEMS, NAMED["storey_drifts"].but(correlation=0.9, label="correlated")],
        # Each member's floor is 0.1 times the hazard at β = 3.5, over the slope of 0.172.
        "members": [Case(f"members-{counts}", floor=2.18, seeds=6) for counts in MEMBERS],
        "scatter": SCATTER,
        "simulators": _tables_of_simulators(),
        "stated_errors": _stated_errors(),
        "life": _lives(),
        "life_cost": _cost_of_life(),
        "pf_noisy": _each(NOISY, with_noise=True),
        "collapse": [*BOUNDARIES, Case("opensees_frame/study", floor=1.0)],
        "curves": _curves(),
        "other_curves": _each(_other_curves(), {"K": 4}, seeds=1),
        "curve_costs": _curve_costs(),
        "optimize": _optima(),
        "inputs": INPUTS,
        "dependence": _dependence(),
        "directions": _each(_directions(), seeds=5),
        "asynchronous": [
            case.but({"K": 8, "budget": 200, "asynchronous": on}, label=label)
            for case in _each([FOUR_BRANCH, HAT], slowness=10, seeds=15)
            for label, on in (("in batches", False), ("asynchronous", True))
        ],
        "questions": _each(
            _named("four_branch hat short_column oscillator flood"),
            {"K": 10, "initial": 20, "budget": 280},
            midway=(150,),
            question="what if",
            seeds=20,
        ),
        "verdicts": _verdicts(),
        "fragility": [Case("scatter/earthquake", drawing, question="fragility", seeds=20)],
    }


def quick_groups(problem_set: int) -> Groups:
    """Small budgets and many trials, which show a change soonest for the time that they take."""

    def generated(index: int) -> list[Case]:
        return [Case(f"{family}-{problem_set}-{index}") for family in FAMILIES]

    public = _named("rp53 rp111 rp25 short_column oscillator dike")
    systems = _named("beam_three_checks safety_factor hidden_buckling redundant_pair storey_drifts")
    return {
        "one_g": [
            *_each([FOUR_BRANCH, HAT], {"budget": 100}, seeds=15),
            *_each([FOUR_BRANCH, HAT], label="610 runs", seeds=3),
            FOUR_BRANCH.but({"budget": 100}, noise="outliers", label="outliers", seeds=5),
            *_each(public, {"budget": 100}, seeds=4),
            *_each(generated(1), {"budget": 120}, seeds=4),
        ],
        "outputs": [
            *_each(systems, {"budget": 100}, seeds=5),
            *_each(_named("two_of_four eight_members"), {"budget": 100}, seeds=3),
        ],
        "physical": _each(SCATTER, {"budget": 140}, seeds=6),
        "boundary": _each(BOUNDARIES, {"budget": 140}, seeds=8),
        "arrays": _each([*_curves()[:3], *_other_curves()[:3]], {"budget": 80}, seeds=3),
        "many_inputs": [
            *_each(generated(5), {"budget": 200}, seeds=4),
            *_each(generated(7), {"budget": 200}, seeds=1),
            FRAME.but({"initial": 50, "budget": 200}, seeds=4),
        ],
        "few_runs": _each(_named(UP_TO_SIX_INPUTS), SHORT, midway=(25,), seeds=5),
    }
