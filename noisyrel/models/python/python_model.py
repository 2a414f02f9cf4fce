"""A limit state that is a Python function of the user's."""

import contextlib
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import ModelFailureError, NoisyrelError
from noisyrel.formats.text import quote
from noisyrel.models.outcome import Outcome, outcome_of
from noisyrel.models.python.importing import describe_exception, import_function, match_parameters
from noisyrel.random_streams import stream
from noisyrel.study.limit_state import ModelSpec

# Seeds below this suit every generator, numpy's legacy one and a C int included.
_SEEDS = 2**31


class PythonModel:
    """Pickles without its function, which each process imports for itself."""

    def __init__(self, model: ModelSpec) -> None:
        self._model = model
        self._name = str(model.limit_state.python)
        self._function: Callable[..., Any] | None = None
        self._keywords, self._takes_seed = match_parameters(model, self._imported())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None}

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        return self._evaluate([x[name] for name in self._model.inputs], seed)

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        if not self._model.limit_state.vectorized:
            seeds = stream(seed, "bulk").integers(_SEEDS, size=len(x)).tolist()
            outcomes = map(self._evaluate, x.tolist(), seeds)
            return np.array([outcome.g for outcome in outcomes], dtype=float)
        try:
            # Copies, because a function may change its arguments in place.
            returned = self._call([column.copy() for column in x.T], seed)
        except NoisyrelError:
            raise
        except (Exception, SystemExit) as error:
            raise ModelFailureError(
                f"{self._name} failed on arrays of {len(x)} points. If it takes only single "
                f"numbers, remove `vectorized: true`.\n{describe_exception(error)}"
            ) from None
        if (g := _as_numbers(returned, len(x))) is None:
            raise ModelFailureError(
                f"{self._name} returned {quote(repr(returned))} for {len(x)} points. With "
                "`vectorized: true` it must return one number per point."
            )
        return g

    def _evaluate(self, values: list[float], seed: int) -> Outcome:
        outcome = self._attempt(values, seed)
        for attempt in range(self._model.limit_state.retries):
            if outcome.status == "ok":
                break
            # With the same seed, a failure that depends on it would only repeat.
            outcome = self._attempt(values, int(stream(seed, "retry", attempt).integers(_SEEDS)))
        return outcome

    def _attempt(self, values: list[float], seed: int) -> Outcome:
        vectorized = self._model.limit_state.vectorized
        try:
            returned = self._call([np.array([v]) if vectorized else float(v) for v in values], seed)
        except NoisyrelError:
            # Ours, such as an interruption, and so not the model's fault.
            raise
        except (Exception, SystemExit) as error:
            return Outcome(None, "crashed", describe_exception(error))
        if (g := _as_numbers(returned, 1)) is None:
            return Outcome(
                None,
                "no_output",
                f"{self._name} returned {quote(repr(returned))}. It must return one real number, "
                "the margin g, with failure where g <= 0.",
            )
        return outcome_of(float(g[0]), self._name)

    def _call(self, values: Iterable[Any], seed: int) -> Any:
        arguments = dict(zip(self._keywords, values, strict=True))
        if self._takes_seed:
            arguments["seed"] = seed
        function = self._imported()
        # Standard output is kept for results, as `--json` promises.
        with contextlib.redirect_stdout(sys.stderr):
            return function(**arguments)

    def _imported(self) -> Callable[..., Any]:
        if self._function is None:
            with contextlib.redirect_stdout(sys.stderr):
                self._function = import_function(self._model)
        return self._function


def _as_numbers(returned: Any, count: int) -> Array | None:
    """(count,) floats. True and False are refused: as 1 and 0 they would reverse failure."""
    try:
        values = np.asarray(returned)
        if values.dtype.kind == "O" and returned is not None:
            values = values.astype(float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
    if values.dtype.kind not in "fiu" or values.size != count:
        return None
    if np.ma.isMaskedArray(returned):
        values = np.where(np.ma.getmaskarray(returned), np.nan, values)
    return values.astype(float).reshape(count)
