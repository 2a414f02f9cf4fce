"""What a study may have. Each class is a feature, and each of its functions an option.

A trial takes one option of each feature, in the order of this file, and the option changes the
trial. A feature's first option is its plain one. To add an option, write a function. If it brings
a new study key, say in truth.py what the key means; if it cannot go with another, add to EXCLUDED.
"""

from scipy.stats import norm

from tests.combinations import truth
from tests.combinations.trial import MEAN, STANDARD_NORMAL, STANDARD_X, STD, Trial

FEATURES = {}
# The probability of one way to fail: small enough to need a surrogate, and easy to simulate.
RARE = 0.005
# That of a criterion which fails the design only together with another.
REDUNDANT = 0.03


def feature(options):
    FEATURES[options.__name__.lower()] = {
        name: option for name, option in vars(options).items() if not name.startswith("_")
    }
    return options


def set_family(trial, distribution, parameters=lambda mean, std: {"mean": mean, "std": std}):
    trial.family = lambda mean, std: {"distribution": distribution} | parameters(mean, std)
    trial.inputs["x"] = trial.family(MEAN, STD)


@feature
class Input:
    def normal(trial):
        set_family(trial, "normal")

    def lognormal(trial):
        set_family(trial, "lognormal")

    def uniform(trial):
        set_family(trial, "uniform", lambda m, s: {"lower": m - 1.73 * s, "upper": m + 1.73 * s})

    def weibull(trial):
        set_family(trial, "weibull", lambda m, s: {"shape": 1.16 * m / s, "scale": m + 0.4 * s})

    def truncated(trial):
        set_family(trial, "normal", lambda m, s: {"mean": m, "std": s, "truncate": [0, m + 2 * s]})

    def maximum(trial):
        set_family(trial, "gumbel", lambda m, s: {"mean": m - 1.8 * s, "std": s, "maximum_of": 10})

    def conditional(trial):
        trial.inputs["parent"] = dict(STANDARD_NORMAL)
        set_family(trial, "normal", lambda m, s: {"mean": f"{m} + parent", "std": 0.87 * s})

    def discrete(trial):
        def parameters(mean, std):
            values = [mean + std * step for step in range(-2, 3)]
            return {"values": values, "probabilities": [0.06, 0.25, 0.38, 0.25, 0.06]}

        set_family(trial, "discrete", parameters)

    def fitted(trial):
        def parameters(mean, std):
            name, sample = f"tests_{len(trial.files)}.csv", truth.lognormal(mean, std)
            trial.files[name] = "\n".join(["x", *map(str, sample.rvs(500, trial.rng))])
            return {"fit": {"file": name, "column": "x"}}

        set_family(trial, "lognormal", parameters)


@feature
class Copula:
    def none(trial):
        pass

    def gaussian(trial):
        correlation = [["x", "y", trial.draw(-0.4, 0.6)]]
        trial.study["copula"] = {"type": "gaussian", "correlation": correlation}

    def student(trial):
        correlation = [["x", "y", trial.draw(0, 0.5)]]
        trial.study["copula"] = {"type": "student", "df": 4, "correlation": correlation}

    def clayton(trial):
        trial.study["copula"] = {"type": "clayton", "inputs": ["x", "y"], "theta": trial.draw(1, 2)}

    def gumbel(trial):
        theta = trial.draw(1.2, 1.8)
        trial.study["copula"] = {"type": "gumbel", "inputs": ["x", "y"], "theta": theta}

    def frank(trial):
        trial.study["copula"] = {"type": "frank", "inputs": ["x", "y"], "theta": trial.draw(2, 5)}


@feature
class Rig:
    def none(trial):
        pass

    def step(trial):
        trial.inputs["y"]["step"] = 0.25

    def testable(trial):
        reach = STD * trial.draw(1.5, 3)
        trial.inputs["x"]["testable"] = [MEAN - reach, MEAN + reach]


@feature
class Response:
    def linear(trial):
        pass

    def curved(trial):
        bend = trial.draw(0.05, 0.15)
        trial.shape = lambda linear: f"{linear} + {bend}*({STANDARD_X} - y)**2/2"

    def exponential(trial):
        trial.shape = lambda linear: f"2*exp(0.3*{linear})"

    def kinked(trial):
        slope, knot = trial.draw(1, 3), trial.draw(1.5, 2.3)
        trial.shape = lambda linear: f"{linear} + {slope}*max(0, {STANDARD_X} - {knot})"


def add_design(trial, spec):
    """An input d that lowers every response. Returns the search for the least d."""
    trial.inputs["d"], trial.design_term = spec, " + 4*(5/d - 1)"
    return {"vary": {"d": [3, 10]}, "minimize": "d"}


@feature
class Optimize:
    def no(trial):
        pass

    def constant(trial):
        trial.study["optimize"] = add_design(trial, {"distribution": "constant", "value": 5})

    def mean(trial):
        spec = {"distribution": "normal", "mean": 5, "std": 0.2}
        trial.study["optimize"] = add_design(trial, spec)

    def afterwards(trial):
        trial.edits["optimize"] = add_design(trial, {"distribution": "constant", "value": 5})


@feature
class Reads:
    def every_input(trial):
        pass

    def not_a_load(trial):
        trial.inputs["load"] = {"distribution": "gumbel", "mean": 1, "std": 0.3}
        trial.criterion_term = " + load"

    def stated(trial):
        Reads.not_a_load(trial)
        trial.states_reads = True


def set_criteria(trial, probability, *demands, system="series"):
    formulas = (trial.criterion(demand, probability) for demand in demands)
    trial.model["criteria"] = dict(zip(("first", "second", "third"), formulas, strict=False))
    trial.model["system"] = system


@feature
class Outputs:
    def one(trial):
        trial.set_outputs(a=40)
        set_criteria(trial, RARE, "a")

    def named_g(trial):
        trial.set_outputs(g=40)
        set_criteria(trial, RARE, "g")

    def margin_only(trial):
        trial.model["expression"] = trial.margin(trial.response(40), RARE)

    def pass_or_fail(trial):
        margin = trial.margin(trial.response(40), RARE)
        trial.model.update(expression=f"where({margin} > 0, 1, 0)", binary=True)

    def series(trial):
        trial.set_outputs(a=20, b=70)
        set_criteria(trial, RARE, "a", "b")

    def parallel(trial):
        trial.set_outputs(a=20, b=65)
        set_criteria(trial, REDUNDANT, "a", "b", system="parallel")

    def two_of_three(trial):
        trial.set_outputs(a=10, b=80)
        set_criteria(
            trial, REDUNDANT, "a", "b", "a + b", system="at_least(2, first, second, third)"
        )

    def largest(trial):
        trial.set_outputs(a=35, b=45)
        set_criteria(trial, RARE, "max(a, b)")


@feature
class Arrays:
    """The output `a` as an array, of which the criteria take the largest element."""

    def none(trial):
        pass

    def short(trial):
        trial.arrays["a"] = 3

    def long(trial):
        trial.arrays["a"] = 30


@feature
class Spare:
    """An output that no criterion needs, unless the question makes use of it."""

    def none(trial):
        pass

    def output(trial):
        trial.set_outputs(spare=90)


@feature
class Collapse:
    def none(trial):
        pass

    def counted(trial):
        trial.add_to_model(f" + 0*sqrt({trial.margin(trial.response(110), 2 * RARE)})")
        trial.model["no_result"] = "failure"

    def crashes_anywhere(trial):
        # One run in ten has no result, at places that no surrogate can resolve.
        trial.add_to_model(" + 0*sqrt(0.95 + sin(7919*x + 104729*y))")

    def binary_output(trial):
        margin = trial.margin(trial.response(110), RARE)
        trial.model["outputs"]["held"] = f"where({margin} > 0, 1, 0)"
        trial.model["binary"] = ["held"]
        trial.add_criterion("seal", "held")


def noise_levels(trial):
    """As `noise.sigma` states them: by output, or one number for a model that gives the margin."""
    levels = {name: trial.draw(0.1, 0.3) for name in trial.numeric_outputs()}
    return levels if "outputs" in trial.model else levels["g"]


def give_noise(trial, factor=""):
    levels = noise_levels(trial)
    by_output = levels if isinstance(levels, dict) else {"g": levels}
    trial.own_noise = {name: f"{level}{factor}" for name, level in by_output.items()}
    return levels


@feature
class Noise:
    def added(trial):
        trial.study["noise"] = {"sigma": noise_levels(trial), "add": True}

    def none(trial):
        pass

    def added_to_margin(trial):
        trial.study["noise"] = {"sigma": trial.draw(0.1, 0.3), "add": True}

    def known(trial):
        trial.study["noise"] = {"sigma": give_noise(trial), "add": False, "physical": False}

    def not_stated(trial):
        give_noise(trial, "*1.5")

    def physical(trial):
        trial.study["noise"] = {"sigma": noise_levels(trial), "add": True, "physical": True}

    def physical_and_varying(trial):
        give_noise(trial, "*exp(0.25*y)")
        trial.study["noise"] = {"physical": True}


@feature
class Time:
    def none(trial):
        pass

    def renewed_load(trial):
        trial.study["time"] = {"periods": 4}
        trial.inputs["gust"] = {"distribution": "gumbel", "mean": 0, "std": 0.3, "renewed": 2}
        trial.model["criteria"]["first"] += " + 0.1*(4 - t) - gust"
        trial.states_reads = True

    def read_by_model(trial):
        trial.study["time"] = {"periods": 4}
        if outputs := trial.model.get("outputs"):
            outputs[next(iter(outputs))] += " - 0.2*(4 - t)"
        else:
            trial.model["expression"] += " + 0.2*(4 - t)"


@feature
class Observed:
    def nothing(trial):
        pass

    def survival(trial):
        trial.study["observed"] = [{"survived": 2}]

    def inequality(trial):
        trial.study["observed"] = [f"y > {trial.draw(-0.5, 0.5)}"]

    def measurement(trial):
        reading = trial.limit("a", 0.1)
        formula = "at(a, 1)" if trial.features["time"] == "read_by_model" else "a"
        trial.study["observed"] = [{"formula": formula, "measured": reading, "std": 0.8}]


def restate_x(trial, mean, std):
    trial.edits["inputs.x"] = trial.inputs["x"] | trial.family(mean, std)


def edit_first_criterion(trial, term):
    trial.edits["limit_state.criteria.first"] = trial.model["criteria"]["first"] + term


@feature
class Question:
    def move_input(trial):
        restate_x(trial, MEAN + STD * trial.draw(0.3, 1), STD)

    def widen_input(trial):
        restate_x(trial, MEAN, STD * trial.draw(1.3, 1.8))

    def other_copula(trial):
        trial.edits["copula"] = {"type": "gaussian", "correlation": [["x", "y", 0.7]]}

    def other_limit(trial):
        edit_first_criterion(trial, f" + {trial.draw(-0.7, 0.3)}")

    def add_factor(trial):
        trial.edits["inputs.factor"] = {"distribution": "lognormal", "mean": 1, "std": 0.3}
        edit_first_criterion(trial, " + 1 - factor")

    def add_criterion(trial):
        trial.edits["limit_state.criteria.extra"] = trial.criterion("spare", RARE)
        trial.edits["limit_state.system"] = trial.system_with("extra")

    def drop_criterion(trial):
        trial.edits["limit_state.criteria.extra"] = None
        trial.edits["limit_state.system"] = trial.model["system"]
        trial.add_criterion("extra", trial.criterion("spare", RARE))

    def fold_outputs(trial):
        both = trial.model["criteria"]["first"], trial.criterion("spare", RARE)
        trial.edits["limit_state.criteria.first"] = "-max(-({}), -({}))".format(*both)

    def other_system(trial):
        is_series = trial.model["system"] == "series"
        trial.edits["limit_state.system"] = "first and second" if is_series else "series"

    def other_kind_of_noise(trial):
        trial.edits["noise.physical"] = not trial.study.get("noise", {}).get("physical")


def target_near(trial, pf):
    """A target that the design meets or misses, but not by far."""
    return round(float(norm.isf(pf) + trial.rng.choice([-1, 1]) * trial.draw(0.15, 0.4)), 2)


@feature
class Target:
    def system(trial):
        trial.study["target"] = {"beta": target_near(trial, trial.truth({}).system.value)}

    def none(trial):
        pass

    def each(trial):
        worst = max(each.value for each in trial.truth({}).criteria.values())
        trial.study["target"] = {"beta": target_near(trial, worst), "of": "each"}

    def stop_when_decided(trial):
        Target.system(trial)
        trial.study["stop"] = {"decided": True}


@feature
class Method:
    def auto(trial):
        pass

    def paper(trial):
        trial.study["method"] = "paper"


@feature
class Asynchronous:
    def no(trial):
        pass

    def yes(trial):
        trial.study["asynchronous"] = True


WITHOUT_OUTPUTS = "outputs: margin_only pass_or_fail"
NEEDS_SPARE = "question: add_criterion drop_criterion fold_outputs"
# No option on the left goes with any on the right, since such a study would have no meaning.
EXCLUDED = [
    (WITHOUT_OUTPUTS, "reads: not_a_load stated"),
    (WITHOUT_OUTPUTS, "spare: output"),
    (f"{WITHOUT_OUTPUTS} named_g", "arrays: short long"),
    (WITHOUT_OUTPUTS, "collapse: binary_output"),
    (WITHOUT_OUTPUTS, "question: other_limit add_factor other_system"),
    (WITHOUT_OUTPUTS, NEEDS_SPARE),
    ("spare: none", NEEDS_SPARE),
    ("outputs: one named_g largest", "question: other_system"),
    ("outputs: pass_or_fail", "question: other_kind_of_noise"),
    ("outputs: pass_or_fail", "noise: " + " ".join(FEATURES["noise"].keys() - {"none"})),
    ("collapse: binary_output", "noise: added_to_margin"),
    ("noise: none added_to_margin", "question: other_kind_of_noise"),
    ("optimize: constant mean afterwards", "time: renewed_load read_by_model"),
    ("optimize: constant mean afterwards", "observed: survival inequality measurement"),
    (WITHOUT_OUTPUTS, "time: renewed_load"),
    ("outputs: pass_or_fail", "time: read_by_model"),
    ("time: none", "observed: survival"),
    ("outputs: pass_or_fail", "observed: survival"),
    (f"{WITHOUT_OUTPUTS} named_g", "observed: measurement"),
    ("arrays: short long", "observed: measurement"),
    ("noise: added_to_margin physical physical_and_varying", "observed: measurement"),
    ("question: other_kind_of_noise", "observed: measurement"),
    ("optimize: constant mean afterwards", "target: none stop_when_decided"),
]


def build(options, seed):
    """The trial with these options by feature, and the plain option of every other feature."""
    trial = Trial({name: next(iter(each)) for name, each in FEATURES.items()} | options, seed)
    for name, option in trial.features.items():
        FEATURES[name][option](trial)
    return trial
