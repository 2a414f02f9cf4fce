"""The runs told so far, as arrays."""

from collections.abc import Sequence

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.records import Evaluation
from noisyrel.study.verdicts import NO_RESULT, Verdicts
from noisyrel.system.output_runs import OutputRuns


class Design:
    """`x`, `u` and `g` hold the good runs; `crashed_x` and `crashed_u` the others, of which
    `lost_u` leaves out those that the `verdicts` count as failed designs.

    `outputs` names what is learned. Without any, that is g itself.
    """

    def __init__(
        self,
        inputs: JointInputs,
        outputs: Sequence[str] = (),
        verdicts: Verdicts | None = None,
        data_rows: float = np.inf,
    ) -> None:
        self.inputs, self.outputs, self.verdicts = inputs, tuple(outputs), verdicts or Verdicts()
        self._names = [*(self.outputs or ["g"]), *([NO_RESULT] if self.verdicts.no_result else [])]
        self.evaluations: list[Evaluation] = []
        self.x = self.crashed_x = self._all_x = np.empty((0, len(inputs.names)))
        self.u = self.crashed_u = self._all_u = np.empty((0, inputs.dimension))
        self.g = np.empty(0)
        self._values = np.empty((0, len(self._names)))
        self._lost, self._data_rows = np.empty(0, bool), data_rows

    def extend(self, evaluations: list[Evaluation]) -> tuple[Array, list[dict[str, float]]]:
        """Add runs; returns their u, and what each gave of all that is learned."""
        names = self.inputs.names
        x = np.array([[run.point.x[name] for name in names] for run in evaluations], float)
        x = x.reshape(-1, len(names))
        g = np.array([run.g if run.status == "ok" else None for run in evaluations], float)
        u, good = self.inputs.to_standard(x), np.isfinite(g)
        self.evaluations += evaluations
        self.x, self.u = np.vstack([self.x, x[good]]), np.vstack([self.u, u[good]])
        self.g = np.concatenate([self.g, g[good]])
        self.crashed_x = np.vstack([self.crashed_x, x[~good]])
        self.crashed_u = np.vstack([self.crashed_u, u[~good]])
        given = [self._learned_from(run) for run in evaluations]
        rows = [[values.get(name, np.nan) for name in self._names] for values in given]
        counted = np.array([self.verdicts.counts(run.status) for run in evaluations], bool)
        self._lost = np.append(self._lost, ~good & ~counted)
        self._values = np.vstack([self._values, *rows])
        self._all_x, self._all_u = np.vstack([self._all_x, x]), np.vstack([self._all_u, u])
        return u, given

    @property
    def lost_u(self) -> Array:
        return self._all_u[self._lost]

    @property
    def informative_u(self) -> Array:
        """Of all but the lost runs: a collapse tells of its place as much as a value does."""
        return self._all_u[~self._lost]

    @property
    def collapses(self) -> int:
        """How many runs without a result count as failed designs."""
        return len(self.crashed_u) - int(self._lost.sum())

    def by_output(self) -> dict[str, OutputRuns]:
        """`no_result` is among them from its first failure on."""
        runs = dict(zip(self._names, map(self._runs_with, self._values.T), strict=True))
        if self.verdicts.no_result and not self.collapses:
            del runs[NO_RESULT]
        return runs

    def losses(self) -> OutputRuns:
        """Every run, with −1 for the lost ones and 1 for the others."""
        return self._runs_with(np.where(self._lost, -1.0, 1.0))

    def _runs_with(self, values: Array) -> OutputRuns:
        rows = np.isfinite(values)
        keys = np.array([(run.point.id, run.point.iteration) for run in self.evaluations], int)
        ids, iterations = keys.reshape(-1, 2)[rows].T
        # A table may be sorted by outcome, so its order tells nothing of time.
        in_turn = (iterations > 0) | (ids > self._data_rows)
        return OutputRuns(ids, self._all_x[rows], self._all_u[rows], values[rows], in_turn)

    def _learned_from(self, run: Evaluation) -> dict[str, float]:
        """A verdict is 1 where the run held, and −1 where it failed."""
        g = run.g if run.status == "ok" else None
        values = dict(run.outputs) if self.outputs else {} if g is None else {"g": g}
        for name in values.keys() & self.verdicts.binary:
            values[name] = 1.0 if values[name] > 0 else -1.0
        if self.verdicts.no_result and (g is not None or self.verdicts.counts(run.status)):
            values[NO_RESULT] = -1.0 if g is None else 1.0
        return values
