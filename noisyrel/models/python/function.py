"""Calling the user's function, in the process that has imported it.

Each model's process loads this, so even numpy is imported only where it is needed.
"""

from __future__ import annotations

import contextlib
import errno
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from noisyrel.errors import ModelFailureError, NoisyrelError, RunInterruptedError
from noisyrel.models.python.importing import (
    Source,
    describe_exception,
    import_function,
    match_parameters,
)
from noisyrel.models.python.returned import Returned, WrongReturnError, read_returned

if TYPE_CHECKING:
    from noisyrel.arrays import Array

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
    import numpy as np

    columns = {name: np.full(count, np.nan) for name in outputs or ["g"]}
    for row, call in enumerate(calls):
        if isinstance(call, Returned):
            for name, value in call.values.items():
                columns[name][row] = value[0]
    return {name: np.where(np.isfinite(v), v, np.nan) for name, v in columns.items()}
