"""What an expression may call and which operators it may use. All work on arrays."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

CONSTANTS = {"pi": math.pi, "π": math.pi}


class Function(NamedTuple):
    apply: Callable[..., Any]
    # None for any number of arguments.
    arguments: int | None = 1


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
    "gamma": _special("gamma"),
    "atan2": Function(np.arctan2, 2),
    "arctan2": Function(np.arctan2, 2),
    "hypot": Function(np.hypot, 2),
    "pow": Function(np.power, 2),
    "mod": Function(np.mod, 2),
    "clip": Function(np.clip, 3),
    "where": Function(_where, 3),
    "min": Function(lambda *values: reduce(np.minimum, values), None),
    "max": Function(lambda *values: reduce(np.maximum, values), None),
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
