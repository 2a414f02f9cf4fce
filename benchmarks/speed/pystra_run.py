"""One noisy analysis by Pystra 2. It imports nothing of ours, to be timed whole in its own Python.

`pystra_cases.py` gives it its arguments.
"""

import argparse
import json
import warnings

import numpy as np
import pystra
from pystra.active_learning import KrigingSurrogate, Surrogate

CANDIDATES = 20_000
# Pystra's defaults: the final Monte Carlo sample, and the least first design.
FINAL_SAMPLES, LEAST_INITIAL = 100_000, 12
UNREACHABLE_EFF = 1e-300


def four_branch(x1, x2):
    along, across = np.abs(x1 + x2), np.abs(x1 - x2)
    return np.minimum(3 + 0.1 * across**2 - along / np.sqrt(2), 6 / np.sqrt(2) - across)


def hat(x1, x2):
    return 12 - (x1 - x2) ** 2 - 8 * (x1 + x2 - 4) ** 3


def truss23(E1, E2, A1, A2, P1, P2, P3, P4, P5, P6):
    pairs = np.stack([P1 + P6, P2 + P5, P3 + P4], axis=-1)
    chords, diagonals = pairs @ [36, 100, 140], np.sqrt(2) * pairs @ [2, 6, 10]
    return 0.12 - chords / (E1 * A1) - diagonals / (E2 * A2)


LIMIT_STATES = {"four_branch": four_branch, "hat": hat, "truss23": truss23}
DISTRIBUTIONS = {"normal": pystra.Normal, "lognormal": pystra.Lognormal, "gumbel": pystra.Gumbel}


class KnownNoiseKriging(Surrogate):
    """Pystra's kriging scales the values to unit variance, so each fit needs its own nugget."""

    def __init__(self, sigma: float, seed: int) -> None:
        self._sigma, self._seed = sigma, seed

    def fit(self, points: np.ndarray, values: np.ndarray) -> None:
        nugget = self._sigma**2 / np.var(values)
        self._kriging = KrigingSurrogate(n_restarts=0, noise=nugget, seed=self._seed)
        self._kriging.fit(points, values)

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._kriging.predict(points)


def analyse(problem: str, inputs: dict, sigma: float, runs: int, may_stop: bool, seed: int) -> dict:
    initial = max(LEAST_INITIAL, 2 * len(inputs))
    model = pystra.StochasticModel()
    for name, (distribution, mean, std) in inputs.items():
        model.add_variable(DISTRIBUTIONS[distribution](name, mean, std))
    own_seed, noise_seed = np.random.SeedSequence(seed).spawn(2)
    noise, last_run = np.random.default_rng(noise_seed), {}

    def noisy(**x: np.ndarray) -> np.ndarray:
        g = LIMIT_STATES[problem](**x)
        last_run.update(x={name: float(x[name][-1]) for name in x}, g=float(g[-1]))
        return g + sigma * noise.standard_normal(g.shape)

    result = pystra.ActiveLearning(
        model,
        pystra.LimitState(noisy),
        surrogate=KnownNoiseKriging(sigma, seed),
        learning_function="eff",
        learning_threshold=None if may_stop else UNREACHABLE_EFF,
        n_initial=initial,
        max_iterations=runs - initial,
        n_candidates=CANDIDATES,
        n_estimation=FINAL_SAMPLES,
        rng=np.random.default_rng(own_seed),
    ).run()
    return {
        "pf": result.failure_probability,
        "evaluations": result.n_limit_state_evaluations,
        "sampling_variance": result.failure_probability / FINAL_SAMPLES,
        "last_run": last_run,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", choices=LIMIT_STATES, required=True)
    parser.add_argument("--inputs", type=json.loads, required=True, help="name: [law, mean, std]")
    parser.add_argument("--sigma", type=float, required=True)
    parser.add_argument("--runs", type=int, required=True, help="with the first design")
    parser.add_argument("--may-stop", action="store_true", help="at Pystra's default threshold")
    parser.add_argument("--seed", type=int, default=1)
    warnings.simplefilter("ignore")  # every run warns that it spent its budget
    print(json.dumps(analyse(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
