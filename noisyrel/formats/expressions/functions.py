"""What an expression may call and which operators it may use. All work on arrays."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from noisyrel.curve import Curve

CONSTANTS = {"pi": math.pi, "π": math.pi}


class Function(NamedTuple):
    apply: Callable[..., Any]
    # None for any number of arguments.
    arguments: int | None = 1
    # What it makes of the elements of one array, along their `axis`.
    reduce: Callable[..., Any] | None = None


class CurveError(ValueError):
    """Why a step of a formula has no value for the arrays that it was given."""


class OutsideRangeError(CurveError):
    """Unlike the others, this may be the model's doing, as when a history ends early."""


def apply_to_curves(function: Function, arguments: list[Any]) -> Any:
    """By element, but for a reduction of one array and for `at`."""
    if function is _AT:
        return _at(*arguments)
    curves = [each for each in arguments if isinstance(each, Curve)]
    if not curves:
        return function.apply(*arguments)
    if function.reduce and len(arguments) == 1:
        return function.reduce(curves[0].values, axis=-1)
    for other in (each for each in curves[1:] if not each.has_steps_of(curves[0])):
        raise CurveError(
            f"it joins arrays with different coordinates: {_extent(curves[0])}, and "
            f"{_extent(other)}. Reduce each first with max, min, mean, sum or at, or give both "
            "the same `along`"
        )
    return curves[0].with_values(function.apply(*map(_elements, arguments)))


def _elements(value: Any) -> Any:
    """A number of each run stands beside every element of that run's array."""
    if isinstance(value, Curve):
        return value.values
    return value[..., None] if np.ndim(value) else value


def _extent(curve: Curve) -> str:
    return f"{curve.size:,} values at {curve.steps[0]:g} to {curve.steps[-1]:g}"


def _at(curve: Any, place: Any) -> Any:
    if not isinstance(curve, Curve):
        raise CurveError(
            "`at` needs an array, and was given one number. Read the output with `take: all`, "
            "or have the model return a list"
        )
    is_curve = isinstance(place, Curve)
    places = place.values if is_curve else np.asarray(place)[..., None]
    values = curve.at(places)
    if values.size and np.isnan(values).all() and not np.isnan(places).all():
        raise OutsideRangeError(
            f"`at` asks for {places.flat[0]:g}, outside the array's {_extent(curve)}. Ask within "
            "that range, or extend the model's"
        )
    return place.with_values(values) if is_curve else values[..., 0]


_AT = Function(lambda number, place: np.nan * (number + place), 2)


def _special(name: str) -> Function:
    def apply(x: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return Function(apply)


def _condition(test: Callable[[Any, Any], Any]) -> Function:
    """1 or 0; but NaN where an operand is, so that an undefined value cannot pick a branch."""
    return Function(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b)), 2)


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


def _connective(decisive: float) -> Function:
    """`and` is decided by a 0 and `or` by a 1, whatever the other side is, NaN included."""

    def apply(a: Any, b: Any) -> Any:
        a, b = np.abs(np.sign(a)), np.abs(np.sign(b))
        return np.where((a == decisive) | (b == decisive), decisive, a * b)

    return Function(apply, 2)


_SAME_IN_NUMPY = "sqrt cbrt exp expm1 log log10 log2 log1p sin cos tan sinh cosh tanh"
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    **{arc + n: Function(getattr(np, f"arc{n}")) for n in _INVERSES for arc in ("a", "arc")},
    "ln": Function(np.log),
    "abs": Function(np.abs),
    "sign": Function(np.sign),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "round": Function(np.round),
    "radians": Function(np.radians),
    "degrees": Function(np.degrees),
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "erfinv": _special("erfinv"),
    "erfcinv": _special("erfcinv"),
    "gamma": _special("gamma"),
    "atan2": Function(np.arctan2, 2),
    "arctan2": Function(np.arctan2, 2),
    "hypot": Function(np.hypot, 2),
    "pow": Function(np.power, 2),
    "mod": Function(np.mod, 2),
    "clip": Function(np.clip, 3),
    "where": Function(_where, 3),
    "min": Function(lambda *values: reduce(np.minimum, values), None, np.min),
    "max": Function(lambda *values: reduce(np.maximum, values), None, np.max),
    "sum": Function(lambda *values: reduce(np.add, values), None, np.sum),
    "mean": Function(lambda *values: reduce(np.add, values) / len(values), None, np.mean),
    "at": _AT,
}


def _power(base: Any, exponent: Any) -> Any:
    # numpy's general power is some thirty times slower than these products.
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


OPERATORS = {
    "+": Function(np.add, 2),
    "-": Function(np.subtract, 2),
    "*": Function(np.multiply, 2),
    "/": Function(np.divide, 2),
    "**": Function(_power, 2),
    "negate": Function(np.negative),
    "<": _condition(np.less),
    "<=": _condition(np.less_equal),
    ">": _condition(np.greater),
    ">=": _condition(np.greater_equal),
    "==": _condition(np.equal),
    "!=": _condition(np.not_equal),
    "and": _connective(0.0),
    "or": _connective(1.0),
}
