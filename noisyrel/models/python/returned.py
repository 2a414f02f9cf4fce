"""Reading what the user's function returned: g, or a mapping of outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from noisyrel.formats.text import did_you_mean, listing, quote


class WrongReturnError(Exception):
    """What came back is of the wrong kind altogether. The message follows the function's name."""


@dataclass(frozen=True)
class Returned:
    """The numbers of each output that came, and for each other one the reason, as a predicate."""

    values: dict[str, Any]
    faults: dict[str, str] = field(default_factory=dict)


def read_returned(
    returned: Any, outputs: Sequence[str], count: int, binary: Sequence[str] = ()
) -> Returned:
    """The `count` values of each output. Without `outputs`, the function gives g itself.

    Those that are `binary` may be True for held and False for failed.
    """
    if not outputs:
        return Returned({"g": _read_g(returned, count, "g" in binary)})
    if (mapping := _as_mapping(returned)) is None:
        example = ", ".join(f'"{name}": ...' for name in outputs[:3])
        raise WrongReturnError(
            f"returned {quote(repr(returned))}, but the study lists `outputs`. Return a mapping, "
            f"as in {{{example}}}; or remove `outputs` if the function gives g itself."
        )
    read = Returned({})
    for name in outputs:
        if name not in mapping:
            others = [str(key) for key in mapping if key not in outputs]
            advice = did_you_mean(name, others) or f" It gave: {listing(map(str, mapping))}."
            read.faults[name] = f"gave no output {name}.{advice if mapping else ''}"
        elif (values := _as_numbers(mapping[name], count, name in binary)) is not None:
            read.values[name] = values
        else:
            shown = quote(repr(mapping[name]))
            read.faults[name] = f"gave {shown} for {name}. It must be {_wanted(count)}."
    return read


def _read_g(returned: Any, count: int, binary: bool) -> Any:
    if (g := _as_numbers(returned, count, binary)) is not None:
        return g
    if mapping := _as_mapping(returned):
        raise WrongReturnError(
            "returned a mapping, but the study lists no outputs. Add "
            f"`outputs: [{listing(map(str, mapping))}]` to `limit_state`, and the `criteria` or "
            "the `expression` that use them."
        )
    raise WrongReturnError(
        f"returned {quote(repr(returned))}. It must return the margin g, with failure where "
        f"g <= 0, as {_wanted(count)}. For True where the design held, add `binary: true`."
    )


def _wanted(count: int) -> str:
    if count == 1:
        return "one real number"
    return f"one real number for each of the {count} points, with `vectorized: true`"


def _as_mapping(returned: Any) -> Mapping[Any, Any] | None:
    """Also a named tuple, a dataclass, and a row or table of pandas."""
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    if is_dataclass(returned) and not isinstance(returned, type):
        return {name: getattr(returned, name) for name in returned.__dataclass_fields__}
    try:
        return dict(returned) if hasattr(returned, "keys") else None
    except (TypeError, ValueError, KeyError):
        return None


def _as_numbers(returned: Any, count: int, binary: bool) -> Any:
    """`count` floats, or None. Unless `binary`, True and False are refused: they may reverse it."""
    if count == 1 and (
        isinstance(returned, float) or (type(returned) is int and -1e300 < returned < 1e300)
    ):
        return [float(returned)]
    import numpy as np

    try:
        values = np.asarray(returned)
        if values.dtype.kind == "O" and returned is not None:
            values = values.astype(float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
    if values.dtype.kind not in ("fiub" if binary else "fiu") or values.size != count:
        return None
    if np.ma.isMaskedArray(returned):
        values = np.where(np.ma.getmaskarray(returned), np.nan, values)
    return values.astype(float).reshape(count)
