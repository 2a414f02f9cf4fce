"""A limit state that is a Python function of the user's."""

import sys
import weakref
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import ModelFailureError
from noisyrel.models.outcome import Outcome, outcome_of, outcome_of_outputs
from noisyrel.models.python import idle_processes
from noisyrel.models.python.function import Failure, Function, FunctionSpec, Returned, as_columns
from noisyrel.models.python.importing import WrongFunctionError
from noisyrel.models.python.local_modules import belongs_to_caller, read_source
from noisyrel.models.python.model_process import DeathError, ModelProcess, TimeIsUpError
from noisyrel.output_columns import Column, without_gaps
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Criteria
from noisyrel.study.limit_state import ModelSpec

# Seeds below this suit every generator, numpy's legacy one and a C int included.
_SEEDS = 2**31
# SIGKILL names no sender. It counts as the model's doing only if it follows a point this often.
_KILLS_TO_BLAME = 4
_KEY = "limit_state.python"


class PythonModel:
    """Each call that is under way has a process of its own, in whichever process holds the model.

    It runs in place only if it is part of the calling script, or the system has no process groups.
    """

    def __init__(self, model: ModelSpec) -> None:
        self._model, self._keys = model, model.limit_state
        self._name = str(self._keys.python)
        self._outputs = list(self._keys.outputs)
        source = read_source(model)
        binary = self._criteria.binary_outputs.binary
        read = self._keys.read_names(model.inputs)
        unread = [name for name in model.inputs if name not in read]
        optional = [name for name in model.inputs if name in self._criteria.names]
        self._spec = FunctionSpec(
            source, model.inputs, self._outputs, self._keys.vectorized, binary, unread, optional
        )
        self._directory = str(Path.cwd())
        self._identity = uuid4().hex
        self._in_place: Function | None = None
        weakref.finalize(self, idle_processes.close, self._identity)
        if sys.platform == "win32":
            if self._keys.timeout is not None:
                raise model.invalid(
                    "limit_state.timeout", "needs Linux or macOS. On Windows, use WSL."
                )
            self._import_in_place()
        elif self._keys.timeout is None and belongs_to_caller(source):
            self._import_in_place()
        else:
            idle_processes.put(self._identity, self._loaded_process())

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_criteria"} | {"_in_place": None}

    @property
    def runs_in_place(self) -> bool:
        return self._in_place is not None

    def start(self, count: int) -> None:
        """Get ready for `count` calls at once, none of them in place."""
        for _ in range(count - (not self.runs_in_place)):
            idle_processes.put(self._identity, ModelProcess(self._spec, self._directory))
        self._in_place = None

    def close(self) -> None:
        """End the idle processes that the model has here. A later call starts another."""
        idle_processes.close(self._identity)

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        x = {name: float(x[name]) for name in self._model.inputs}
        outcome = self._outcome(x, self._at_point(list(x.values()), seed))
        for attempt in range(self._keys.retries):
            if outcome.status == "ok":
                break
            # With another seed, a collapse would be tried until a milder record came.
            is_collapse = self._criteria.binary_outputs.counts(outcome.status)
            again = seed if is_collapse else _retry_seed(seed, attempt)
            outcome = self._outcome(x, self._at_point(list(x.values()), again))
        return outcome

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        return self._g(x, self.outputs_many(x, seed))

    def outputs_many(self, x: Array, seed: int = 0) -> dict[str, Any]:
        """Each output's column at x (n, all inputs). Without any output, just g."""
        try:
            return self._on_arrays(x, seed) if self._keys.vectorized else self._one_by_one(x, seed)
        except (DeathError, TimeIsUpError) as error:
            cause = str(error) or "it outlasted its `timeout`"
            raise ModelFailureError(f"{self._name} failed on {len(x)} points: {cause}.") from None

    @cached_property
    def _criteria(self) -> Criteria:
        return self._keys.parse_criteria(self._model.inputs)

    def _g(self, x: Array, outputs: Mapping[str, Column]) -> Array:
        if not self._outputs:
            return np.asarray(outputs["g"])
        g = self._criteria.g(dict(zip(self._model.inputs, x.T, strict=True)) | {**outputs})
        return np.where(np.isfinite(g), g, np.nan)

    def _outcome(self, x: dict[str, float], call: Returned | Failure) -> Outcome:
        if isinstance(call, Failure):
            return Outcome(None, call.status, call.detail)
        numbers = call.of_one_run()
        if not self._outputs:
            return outcome_of(float(call.values["g"][0]), self._name)
        faults = {
            name: Outcome(None, "no_output", f"{self._name} {fault}")
            for name, fault in call.faults.items()
        }
        return outcome_of_outputs(self._criteria, x, numbers, faults)

    def _on_arrays(self, x: Array, seed: int) -> dict[str, Column]:
        timeout = self._keys.timeout and self._keys.timeout * len(x)
        read: Returned = self._call("on_arrays", x, seed, timeout=timeout)
        if not self._outputs:
            return {"g": np.asarray(read.values["g"])}
        for name in self._criteria.needed_outputs:
            if name in read.faults:  # Then not one of the points has a g.
                raise ModelFailureError(f"{self._name} {read.faults[name]}")
        columns = {name: read.values.get(name, np.full(len(x), np.nan)) for name in self._outputs}
        return {name: without_gaps(column) for name, column in columns.items()}

    def _one_by_one(self, x: Array, seed: int) -> dict[str, Array]:
        seeds = stream(seed, "bulk").integers(_SEEDS, size=len(x)).tolist()
        outputs = self._at_each_point(x, seeds)
        for attempt in range(self._keys.retries):
            failed = np.flatnonzero(np.isnan(self._g(x, outputs)))
            again = self._at_each_point(x[failed], [_retry_seed(seeds[i], attempt) for i in failed])
            for name, values in again.items():
                outputs[name] = outputs[name].astype(np.result_type(outputs[name], values))
                outputs[name][failed] = values
        return outputs

    def _at_each_point(self, x: Array, seeds: list[int]) -> dict[str, Array]:
        if self._keys.timeout is not None:
            return as_columns(map(self._at_point, x.tolist(), seeds), self._outputs, len(x))
        columns: dict[str, Array] = self._call("at_each_point", x, seeds, timeout=None)
        return columns

    def _at_point(self, values: list[float], seed: int) -> Returned | Failure:
        for _ in range(_KILLS_TO_BLAME):
            try:
                call: Returned = self._call("at_point", values, seed, timeout=self._keys.timeout)
                return call
            except TimeIsUpError:
                limit = f"its timeout of {self._keys.timeout:g} s"
                return Failure("timeout", f"{self._name} was stopped at {limit}")
            except DeathError as death:
                failure = Failure("crashed", str(death))
                if not death.was_killed:
                    break
        return failure

    def _call(self, method: str, *arguments: Any, timeout: float | None) -> Any:
        if self._in_place is None and sys.platform == "win32":  # On a Dask worker.
            self._import_in_place()
        if self._in_place is not None:
            return getattr(self._in_place, method)(*arguments)
        process = self._loaded_process()
        answer = process.call(method, *arguments, timeout=timeout)
        idle_processes.put(self._identity, process)
        return answer

    def _import_in_place(self) -> None:
        try:
            self._in_place = Function(self._spec, owns_process=False)
        except WrongFunctionError as error:
            raise self._model.invalid(_KEY, str(error)) from None

    def _loaded_process(self) -> ModelProcess:
        """No point is blamed for a model that cannot even be imported."""
        for _ in range(_KILLS_TO_BLAME):
            process = idle_processes.take(self._identity)
            process = process or ModelProcess(self._spec, self._directory)
            try:
                process.load()
                return process
            except WrongFunctionError as error:
                raise self._model.invalid(_KEY, str(error)) from None
            except DeathError as death:
                cause = f"cannot be imported: {death}. Try to import it in a plain Python."
                if not death.was_killed:
                    break
        raise self._model.invalid(_KEY, cause)


def _retry_seed(seed: int, attempt: int) -> int:
    """With the same seed, a failure that depends on it would only repeat."""
    return int(stream(seed, "retry", attempt).integers(_SEEDS))
