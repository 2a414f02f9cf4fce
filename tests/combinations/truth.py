"""What a study means, by direct simulation with numpy and scipy. Nothing here imports noisyrel."""

import ast
import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special, stats

SAMPLES = 300_000
# The bounds of a simulated probability lie this many standard errors from it.
DEVIATIONS = 3.5

OPERATORS = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.USub: operator.neg},
    **{ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow},
    **{ast.Gt: operator.gt, ast.And: np.logical_and, ast.Or: np.logical_or},
}
FUNCTIONS = {
    "exp": np.exp,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "where": np.where,
    "max": lambda *values: reduce(np.maximum, values),
    "at_least": lambda count, *failed: np.sum(failed, axis=0) >= count,
}
# The features use a root only to leave a model without a value. This one always has a value.
WITHOUT_COLLAPSE = {"sqrt": np.zeros_like}
# The features observe outputs in the first period alone.
AT = {"at": lambda value, period: value}


def evaluate(formula, values):
    """A number, or a formula in the syntax that Python and a study have in common."""

    def value(node):
        match node:
            case ast.Constant(number):
                return number
            case ast.Name(name):
                return values[name] if name in values else FUNCTIONS[name]
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                return OPERATORS[type(op)](value(left), value(right))
            case ast.BoolOp(op, parts):
                return reduce(OPERATORS[type(op)], map(value, parts))
            case ast.Call(function, arguments):
                return value(function)(*map(value, arguments))
        raise ValueError(f"Cannot evaluate {ast.unparse(node)}.")

    with np.errstate(invalid="ignore"):
        return value(ast.parse(str(formula), mode="eval").body)


def lognormal(mean, std):
    variance = np.log1p((std / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def gumbel(mean, std):
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


FAMILIES = {
    "normal": lambda mean, std: stats.norm(mean, std),
    "lognormal": lognormal,
    "gumbel": gumbel,
    "uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
}
PARAMETERS = ("mean", "std", "lower", "upper", "shape", "scale")


def quantiles(spec, levels, parents, files):
    """The values of an input at these probability levels."""
    if spec["distribution"] == "constant":
        return np.full(len(levels), float(spec["value"]))
    if spec["distribution"] == "discrete":
        places = np.searchsorted(np.cumsum(spec["probabilities"])[:-1], levels)
        return np.array(spec["values"])[places]
    if "fit" in spec:
        logs = np.log(np.array(files[spec["fit"]["file"]].split()[1:], float))
        return stats.lognorm(logs.std(), scale=np.exp(logs.mean())).ppf(levels)
    parameters = {key: evaluate(spec[key], parents) for key in PARAMETERS if key in spec}
    family = FAMILIES[spec["distribution"]](**parameters)
    low, high = family.cdf(spec["truncate"]) if "truncate" in spec else (0, 1)
    return family.ppf(low + (high - low) * levels ** (1 / spec.get("maximum_of", 1)))


def tied_levels(copula, rng, count):
    """The names of two inputs, and their probability levels (2, count) under this copula."""
    kind, theta = copula["type"], copula.get("theta")
    if kind in ("gaussian", "student"):
        [(*names, rho)] = copula["correlation"]
        z = np.linalg.cholesky([[1, rho], [rho, 1]]) @ rng.standard_normal((2, count))
        if kind == "gaussian":
            return names, special.ndtr(z)
        df = copula["df"]
        return names, special.stdtr(df, z / np.sqrt(rng.chisquare(df, count) / df))
    if kind == "frank":
        u, v = rng.random((2, count))
        ratio = v * np.expm1(-theta) / (v + (1 - v) * np.exp(-theta * u))
        return copula["inputs"], np.array([u, -np.log1p(ratio) / theta])
    # Marshall and Olkin's construction, with a gamma or a positive stable frailty.
    draws = rng.exponential(size=(2, count))
    if kind == "clayton":
        return copula["inputs"], (1 + draws / rng.gamma(1 / theta, size=count)) ** (-1 / theta)
    alpha, angle = 1 / theta, rng.uniform(0, np.pi, count)
    frailty = np.sin(alpha * angle) / np.sin(angle) ** theta
    frailty *= (np.sin((1 - alpha) * angle) / rng.exponential(size=count)) ** (theta - 1)
    return copula["inputs"], np.exp(-((draws / frailty) ** alpha))


def sample_inputs(study, files, rng, count=SAMPLES):
    """A conditional input must be listed after its parents."""
    tied = study.get("copula") and tied_levels(study["copula"], rng, count)
    levels, values = dict(zip(*tied, strict=True)) if tied else {}, {}
    for name, spec in study["inputs"].items():
        own = levels[name] if name in levels else rng.random(count)
        values[name] = quantiles(spec, own, values, files)
    return values


def output_formulas(study):
    model = study["limit_state"]
    return model.get("outputs") or {"g": model["expression"]}


def criterion_formulas(study):
    return study["limit_state"].get("criteria") or {"g": "g"}


def system_formula(study):
    system = study["limit_state"].get("system", "series")
    word = {"series": " or ", "parallel": " and "}.get(system)
    return word.join(criterion_formulas(study)) if word else system


def names_in(*formulas):
    nodes = (node for formula in formulas for node in ast.walk(ast.parse(formula)))
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def as_array(peak, y, size):
    """The elements (size, ...), of which the largest is `peak`, at a place that moves with y."""
    place = np.clip(np.round(size * (0.5 + y / 10)), 0, size - 1)
    return peak - 3 * np.abs(np.subtract.outer(np.arange(size), place)) / size


def run_model(study, inputs, noise, rng, arrays=None):
    """The outputs, with normal noise of the standard deviation that `noise` has for each."""
    outputs = {name: evaluate(text, inputs) for name, text in output_formulas(study).items()}
    for name, size in (arrays or {}).items():
        outputs[name] = as_array(outputs[name], inputs["y"], size)
    for name, std in noise.items():
        error = evaluate(std, inputs) * rng.standard_normal(np.shape(outputs[name]))
        outputs[name] = outputs[name] + error
    return outputs


@dataclass(frozen=True)
class Probability:
    """A simulated probability, between bounds that allow for the error of the simulation."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, failed):
        # The root of a Poisson count has the standard deviation 1/2, even where the count is small.
        root, count = np.sqrt(np.sum(failed)), len(failed)
        ends = max(root - DEVIATIONS / 2, 0), root + DEVIATIONS / 2 + 1
        return cls(float(np.mean(failed)), *(float(end**2 / count) for end in ends))


@dataclass(frozen=True)
class Truth:
    system: Probability
    criteria: dict[str, Probability]


def simulate(study, own_noise, files, arrays=None):
    """`own_noise` is the noise that the model has by itself, as for `run_model`."""
    rng, periods = np.random.default_rng(0), study.get("time", {}).get("periods", 1)
    inputs, events, kept = sample_inputs(study, files, rng), {}, np.ones(SAMPLES, bool)
    # Scatter is new in each period only where a run is one period.
    is_new = "t" in names_in(*output_formulas(study).values())
    for t in range(1, periods + 1):
        for name, spec in study["inputs"].items():
            if "renewed" in spec:
                inputs[name] = quantiles(spec, rng.random(SAMPLES), inputs, files)
        scatter = np.random.default_rng(t if is_new else 1)
        values, failed = _in_period(study, inputs | {"t": t}, own_noise, scatter, arrays)
        events = {name: own | events.get(name, False) for name, own in failed.items()}
        for each in study.get("observed") or ():
            if isinstance(each, str):
                kept &= evaluate(each, values)
            elif each.get("survived") == t:
                kept &= ~events[None]
            elif "std" in each and t == 1:
                missed = (evaluate(each["formula"], values | AT) - each["measured"]) / each["std"]
                kept &= rng.random(SAMPLES) < np.exp(-(missed**2) / 2)
    found = {name: Probability.of(own[kept]) for name, own in events.items()}
    return Truth(found.pop(None), found)


def _in_period(study, inputs, own_noise, rng, arrays):
    """All values, and where each criterion fails. The system has the name None."""
    model, stated, noise = study["limit_state"], study.get("noise") or {}, {}
    if stated.get("physical"):
        sigma = stated["sigma"] if stated.get("add") else own_noise
        noise = sigma if isinstance(sigma, dict) else {"g": sigma}
    # A criterion's own Pf is that of a design that could not collapse.
    values = inputs | run_model(study, inputs | WITHOUT_COLLAPSE, noise, rng, arrays)
    values |= {name: values[name].max(axis=0) for name in arrays or ()}
    criteria = criterion_formulas(study)
    failed = {name: evaluate(text, values) <= 0 for name, text in criteria.items()}
    system = evaluate(system_formula(study), failed)
    if model.get("no_result"):
        given = inputs | run_model(study, inputs, {}, rng)
        needed = [evaluate(criteria[n], given) for n in names_in(system_formula(study)) & {*failed}]
        failed["no_result"] = np.isnan(needed).any(axis=0)
        system = system | failed["no_result"]
    return values, failed | {None: system}
