"""Try each placeholder at all the values that may be asked for, before any run is spent."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.command.filling import Placeholder, TooWideError, placeholders_of
from noisyrel.study.limit_state import ModelSpec

# The standard normal values that are tried. Φ(-8) is 6e-16, so no point is asked for beyond them.
_U = np.linspace(-8, 8, 641)
_BULK = np.abs(_U) <= 2
# Across the bulk, a slope and a curvature need three values. Milder rounding is fitted as written.
_FEWEST_VALUES = 3
# The default format is taken as exact, so its steps must be small beside the spread.
_FEWEST_DEFAULT_VALUES = 100
# How far rounding may move a value in the tails, in standard normal units.
_FARTHEST_MOVE = 2.0
# A constant is not fitted as written, so it must be written nearly as it is.
_CONSTANT_TOLERANCE = 0.05
_LEVEL_TOLERANCE = 1e-6
_DIRECTION_SAMPLES = 4096


def check_placeholder_range(model: ModelSpec, inputs: JointInputs) -> None:
    """Refuse a format that loses its input's spread, or a field that some value cannot fit."""
    placeholders = placeholders_of(model)
    asked = _values_asked(inputs, {each.name for each in placeholders} & set(inputs.names))
    for each in placeholders:
        try:
            if each.name in asked:
                fault = _loss(each, asked[each.name], each.name in model.constants)
            else:
                each.format.text(2**31 - 1 if each.name == "seed" else str(model.folder))
                fault = None
        except TooWideError as error:
            raise each.too_narrow(model, error) from None
        if fault:
            raise model.invalid(each.keys, f"{each.title} {fault}")


def _values_asked(inputs: JointInputs, names: set[str]) -> dict[str, Array]:
    """Each input along the line through the origin on which it grows fastest.

    That is its own axis, unless a copula or a formula ties it to other inputs.
    """
    u = np.random.default_rng(0).standard_normal((_DIRECTION_SAMPLES, inputs.dimension))
    x = inputs.to_physical(u)
    values = {}
    for name in names:
        column = inputs.names.index(name)
        direction = (u - u.mean(axis=0)).T @ np.searchsorted(np.sort(x[:, column]), x[:, column])
        if not direction.any():  # A constant, or an input that nearly always has one value.
            direction = (inputs.random == column).astype(float)
        line = np.outer(_U, direction / (np.linalg.norm(direction) or 1))
        values[name] = inputs.settable(inputs.to_physical(line))[:, column]
    return values


def _loss(placeholder: Placeholder, asked: Array, is_constant: bool) -> str | None:
    """What the format does to these values, if that is too much."""
    name, form = placeholder.name, placeholder.format
    written = np.array([form.written(v) if np.isfinite(v) else v for v in asked.tolist()])
    moved = np.nan_to_num(np.abs(written - asked))
    bulk = asked[_BULK]
    remedy = f"Give it more digits, as in {{{{{name}:{'.6e' if form.spec else '.17g'}}}}}"
    remedy += ", in a wider field or in other units." if form.fixed else "."

    if is_constant:
        return _moves(name, asked, written, moved > _CONSTANT_TOLERANCE * np.abs(asked), remedy)
    levels, counts = np.unique(asked, return_counts=True)
    # A discrete input, or one with a `step`, has no values between its own. The two outermost
    # levels are left out, since `testable` piles values up there.
    if len(levels) <= 2 or (counts[1:-1] > 1).all():
        return _moves(name, asked, written, moved > _LEVEL_TOLERANCE * np.abs(asked), remedy)

    held = sorted(set(written[_BULK]))
    if len(held) < min(_FEWEST_VALUES if form.spec else _FEWEST_DEFAULT_VALUES, len(set(bulk))):
        only = " or ".join(f"{value:.12g}" for value in held)
        digits = 3 + max(0, int(np.log10(np.abs(bulk).max() / np.ptp(bulk))))
        return (
            f"loses the spread of {name}: its usual values, from {bulk.min():.{digits}g} to "
            f"{bulk.max():.{digits}g}, are all written as "
            f"{only if len(held) < _FEWEST_VALUES else f'one of {len(held)} numbers'}. {remedy}"
        )
    spread = np.ptp(bulk) / np.ptp(_U[_BULK]) or np.ptp(asked) / np.ptp(_U)
    per_unit = np.maximum(np.abs(np.gradient(asked, _U)), spread)
    return _moves(name, asked, written, moved > _FARTHEST_MOVE * per_unit, remedy)


def _moves(name: str, asked: Array, written: Array, is_lost: Array, remedy: str) -> str | None:
    if not is_lost.any():
        return None
    at = np.argmin(np.where(is_lost, np.abs(_U), np.inf))
    return f"would write {name} = {asked[at]:.12g} as {written[at]:.12g}. {remedy}"
