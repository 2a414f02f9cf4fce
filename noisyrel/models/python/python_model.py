"""A limit state that is a Python function of the user's."""

import contextlib
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import ModelFailureError, NoisyrelError
from noisyrel.models.outcome import Outcome, outcome_of, outcome_of_outputs
from noisyrel.models.python.importing import describe_exception, import_function, match_parameters
from noisyrel.models.python.returned import WrongReturnError, read_returned
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Criteria
from noisyrel.study.limit_state import ModelSpec

# Seeds below this suit every generator, numpy's legacy one and a C int included.
_SEEDS = 2**31


class PythonModel:
    """Pickles without its function, which each process imports for itself."""

    def __init__(self, model: ModelSpec) -> None:
        self._model = model
        self._name = str(model.limit_state.python)
        self._outputs = list(model.limit_state.outputs)
        self._function: Callable[..., Any] | None = None
        self._keywords, self._takes_seed = match_parameters(model, self._imported())

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_criteria"} | {"_function": None}

    @cached_property
    def _criteria(self) -> Criteria:
        return self._model.limit_state.parse_criteria(self._model.inputs)

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        return self._evaluate([x[name] for name in self._model.inputs], seed)

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        if not self._outputs:
            return self.outputs_many(x, seed)["g"]
        inputs = dict(zip(self._model.inputs, x.T, strict=True))
        g = self._criteria.g(inputs | self.outputs_many(x, seed))
        return np.where(np.isfinite(g), g, np.nan)

    def outputs_many(self, x: Array, seed: int = 0) -> dict[str, Array]:
        """Each output (n,) at x (n, all inputs), NaN where it is missing. Without any, just g."""
        if self._model.limit_state.vectorized:
            return self._outputs_of_arrays(x, seed)
        seeds = stream(seed, "bulk").integers(_SEEDS, size=len(x)).tolist()
        outcomes = list(map(self._evaluate, x.tolist(), seeds))
        if not self._outputs:
            return {"g": np.array([outcome.g for outcome in outcomes], dtype=float)}
        return {
            name: np.array([outcome.outputs.get(name) for outcome in outcomes], dtype=float)
            for name in self._outputs
        }

    def _outputs_of_arrays(self, x: Array, seed: int) -> dict[str, Array]:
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
        try:
            read = read_returned(returned, self._outputs, len(x))
        except WrongReturnError as error:
            raise ModelFailureError(f"{self._name} {error}") from None
        if not self._outputs:
            return read.values
        for name in self._criteria.needed_outputs:
            if name in read.faults:  # Then not one of the points has a g.
                raise ModelFailureError(f"{self._name} {read.faults[name]}")
        columns = {name: read.values.get(name, np.full(len(x), np.nan)) for name in self._outputs}
        return {name: np.where(np.isfinite(v), v, np.nan) for name, v in columns.items()}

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
        try:
            read = read_returned(returned, self._outputs, 1)
        except WrongReturnError as error:
            return Outcome(None, "no_output", f"{self._name} {error}")
        numbers = {name: float(column[0]) for name, column in read.values.items()}
        if not self._outputs:
            return outcome_of(numbers["g"], self._name)
        faults = {
            name: Outcome(None, "no_output", f"{self._name} {fault}")
            for name, fault in read.faults.items()
        }
        x = dict(zip(self._model.inputs, values, strict=True))
        return outcome_of_outputs(self._criteria, x, numbers, faults)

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
