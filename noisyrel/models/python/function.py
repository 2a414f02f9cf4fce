"""Calling the user's function in the process that has imported it, and reading what it returns.

Each model's process loads this, so even numpy is imported only where it is needed.
"""

from __future__ import annotations

import contextlib
import errno
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import TYPE_CHECKING, Any

from noisyrel.errors import ModelFailureError, NoisyrelError, RunInterruptedError
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.models.python.importing import (
    Source,
    describe_exception,
    import_function,
    match_parameters,
)

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.curve import Curve, Output

# A full disk, a quota, a file server that is away: they say nothing about the design.
_MACHINE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ESTALE, errno.ENOMEM}


@dataclass(frozen=True)
class FunctionSpec:
    source: Source
    inputs: Sequence[str]
    outputs: Sequence[str]
    vectorized: bool
    binary: Sequence[str] = ()
    unread: Sequence[str] = ()
    # The inputs that the criteria use, and that the function therefore need not take.
    optional: Sequence[str] = ()


@dataclass(frozen=True)
class Failure:
    """A call that gave nothing, with the status and the detail of its outcome."""

    status: str
    detail: str


class Function:
    def __init__(self, spec: FunctionSpec, owns_process: bool) -> None:
        self._spec, self._name = spec, spec.source.target
        with contextlib.redirect_stdout(sys.stderr):
            self._function = import_function(spec.source, owns_process)
        self._keywords, self._takes_seed = match_parameters(
            spec.inputs, self._function, spec.unread, spec.optional
        )

    def at_point(self, values: Sequence[float], seed: int) -> Returned | Failure:
        arguments: Iterable[Any] = values
        if self._spec.vectorized:
            import numpy as np

            arguments = [np.array([value]) for value in values]
        try:
            returned = self._call(arguments, seed)
        except NoisyrelError:
            # Ours, such as an interruption, and so not the model's fault.
            raise
        except (Exception, SystemExit) as error:
            self._stop_if_machines_fault(error)
            return Failure("crashed", describe_exception(error))
        try:
            return read_returned(returned, self._spec.outputs, 1, self._spec.binary)
        except WrongReturnError as error:
            return Failure("no_output", f"{self._name} {error}")

    def at_each_point(self, x: Array, seeds: Sequence[int]) -> dict[str, Array]:
        """A whole loop of calls, so that a cheap function pays for one message only."""
        calls = map(self.at_point, x.astype(float).tolist(), seeds)
        return as_columns(calls, self._spec.outputs, len(x))

    def on_arrays(self, x: Array, seed: int) -> Returned:
        try:
            # Copies, because a function may change its arguments in place.
            returned = self._call([column.copy() for column in x.T], seed)
        except NoisyrelError:
            raise
        except (Exception, SystemExit) as error:
            self._stop_if_machines_fault(error)
            raise ModelFailureError(
                f"{self._name} failed on arrays of {len(x)} points. If it takes only single "
                f"numbers, remove `vectorized: true`.\n{describe_exception(error)}"
            ) from None
        try:
            return read_returned(returned, self._spec.outputs, len(x), self._spec.binary)
        except WrongReturnError as error:
            raise ModelFailureError(f"{self._name} {error}") from None

    def _call(self, values: Iterable[Any], seed: int) -> Any:
        arguments = {key: value for key, value in zip(self._keywords, values, strict=True) if key}
        if self._takes_seed:
            arguments["seed"] = seed
        # Standard output is kept for results, as `--json` promises.
        with contextlib.redirect_stdout(sys.stderr):
            return self._function(**arguments)

    def _stop_if_machines_fault(self, error: BaseException) -> None:
        for cause in (error, error.__cause__, error.__context__):
            if isinstance(cause, OSError) and cause.errno in _MACHINE_FAULTS:
                raise RunInterruptedError(
                    f"{self._name} met a fault of the machine, such as a full disk or a quota, "
                    "which is not held against the model. Mend that, then run again to resume.\n"
                    f"{describe_exception(cause)}"
                ) from None


def as_columns(
    calls: Iterable[Returned | Failure], outputs: Sequence[str], count: int
) -> dict[str, Array]:
    """What `count` single calls gave, with NaN for all that is missing or not finite."""
    from noisyrel.output_columns import column_of

    columns: dict[str, list[Output | None]] = {name: [None] * count for name in outputs or ["g"]}
    for row, call in enumerate(calls):
        if isinstance(call, Returned):
            for name, value in call.of_one_run().items():
                is_sound = math.isfinite(value) if isinstance(value, float) else not value.gap()
                columns[name][row] = value if is_sound else None
    return {name: column_of(values) for name, values in columns.items()}


class WrongReturnError(Exception):
    """What came back is of the wrong kind altogether. The message follows the function's name."""


@dataclass(frozen=True)
class Returned:
    """The numbers or the Curve of each output that came, and the reason for each other one."""

    values: dict[str, Any]
    faults: dict[str, str] = field(default_factory=dict)

    def of_one_run(self) -> dict[str, Output]:
        return {
            name: each.with_values(each.values[0]) if _is_curve(each) else float(each[0])
            for name, each in self.values.items()
        }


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
        elif (curve := _as_curve(mapping[name], count, name in binary)) is not None:
            read.values[name] = curve
        else:
            shown = quote(repr(mapping[name]))
            array = "a list of them" if count == 1 else f"an array of shape ({count}, m)"
            read.faults[name] = (
                f"gave {shown} for {name}. It must be {_wanted(count)}; or {array}, or "
                "noisyrel.Curve(values, coordinate)."
            )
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
        f"g <= 0, as {_wanted(count)}. For True where the design held, add `binary: true`. An "
        "array goes into a mapping, with its name under `outputs`."
    )


def _wanted(count: int) -> str:
    if count == 1:
        return "one real number"
    return f"one real number for each of the {count} points, with `vectorized: true`"


def _as_mapping(returned: Any) -> Mapping[Any, Any] | None:
    """Also a named tuple, a dataclass, and a row or table of pandas."""
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    if is_dataclass(returned) and not (isinstance(returned, type) or _is_curve(returned)):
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
    values = None if _is_curve(returned) else _as_floats(returned, binary)
    return values.reshape(count) if values is not None and values.size == count else None


def _as_curve(returned: Any, count: int, binary: bool) -> Curve | None:
    """With values (count, m), in the order of its coordinate."""
    from noisyrel.curve import Curve

    values = _as_floats(returned.values if _is_curve(returned) else returned, binary)
    coordinate = returned.coordinate if _is_curve(returned) else None
    if values is None or not values.ndim:
        return None
    if count == 1 and values.size in (0, max(values.shape)):
        values = values.reshape(1, values.size)
    if values.shape != (count, values.shape[-1] if coordinate is None else len(coordinate)):
        return None
    return Curve(values, None if coordinate is None else coordinate.copy()).in_order()


def _is_curve(value: Any) -> bool:
    """Without importing numpy for a model that has no use for it."""
    module = sys.modules.get("noisyrel.curve")
    return module is not None and isinstance(value, module.Curve)


def _as_floats(returned: Any, binary: bool) -> Array | None:
    """A copy, since a function may fill the same array again."""
    import numpy as np

    try:
        values = np.asarray(returned)
        if values.dtype.kind == "O" and returned is not None:
            values = values.astype(float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
    if values.dtype.kind not in ("fiub" if binary else "fiu"):
        return None
    if np.ma.isMaskedArray(returned):
        values = np.where(np.ma.getmaskarray(returned), np.nan, values)
    return values.astype(float)
