"""The runs told so far, as arrays."""

from collections.abc import Sequence

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.records import Evaluation
from noisyrel.system.output_runs import OutputRuns


class Design:
    """`x`, `u` and `g` hold the good runs; `crashed_x` and `crashed_u` the others.

    `outputs` names what is learned. Without any, that is g itself.
    """

    def __init__(self, inputs: JointInputs, outputs: Sequence[str] = ()) -> None:
        self.inputs, self.outputs = inputs, tuple(outputs)
        self.evaluations: list[Evaluation] = []
        self.x = self.crashed_x = self._all_x = np.empty((0, len(inputs.names)))
        self.u = self.crashed_u = self._all_u = np.empty((0, inputs.dimension))
        self.g = np.empty(0)
        self._values = np.empty((0, len(self.outputs) or 1))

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
        rows = [[values.get(name, np.nan) for name in self.outputs or ["g"]] for values in given]
        self._values = np.vstack([self._values, *rows])
        self._all_x, self._all_u = np.vstack([self._all_x, x]), np.vstack([self._all_u, u])
        return u, given

    def by_output(self) -> dict[str, OutputRuns]:
        ids, runs = np.array([run.point.id for run in self.evaluations], int), {}
        for name, values in zip(self.outputs or ["g"], self._values.T, strict=True):
            rows = np.isfinite(values)
            runs[name] = OutputRuns(ids[rows], self._all_x[rows], self._all_u[rows], values[rows])
        return runs

    def _learned_from(self, run: Evaluation) -> dict[str, float]:
        if self.outputs:
            return run.outputs
        return {"g": run.g} if run.status == "ok" and run.g is not None else {}
