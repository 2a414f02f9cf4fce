"""The true Pf of the problems in problems/curves/, by Sobol points on the models without noise.

python -m benchmarks.curve_references [NAME ...]
"""

import inspect
import sys

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from benchmarks.case import Case
from benchmarks.problems.curves import models
from noisyrel import Curve, load_study
from noisyrel.inputs.joint import JointInputs

BLOCKS, BLOCK = 256, 2**13
# Points are spread this much wider than the inputs, and weighted.
SPREAD = 1.4


def reference(name: str) -> tuple[float, float]:
    """Pf and its relative standard error, which is less than independent points would leave."""
    study = load_study(Case(f"curves/{name}").path)
    inputs, criteria, model = JointInputs(study), study.parse_criteria(), getattr(models, name)
    sobol, shares = qmc.Sobol(inputs.dimension, seed=1), []
    for _ in range(BLOCKS):
        u = SPREAD * ndtri(sobol.random(BLOCK) + 2.0**-31)
        weights = np.prod(SPREAD * np.exp(-(u**2) * (1 - SPREAD**-2) / 2), axis=1)
        x = dict(zip(inputs.names, inputs.to_physical(u).T, strict=True))
        outputs = model(**{n: x[n][:, None] for n in inspect.signature(model).parameters if n in x})
        curves = {n: own if isinstance(own, Curve) else Curve(own) for n, own in outputs.items()}
        shares.append(np.mean(weights * (criteria.g(x | curves) <= 0)))
    return float(np.mean(shares)), float(np.std(shares) / np.mean(shares) / BLOCKS**0.5)


if __name__ == "__main__":
    for each in sys.argv[1:] or (
        "moving_load",
        "resonance",
        "fire",
        "ringing",
        "two_peaks",
        "members",
    ):
        print("{}: {:.3e} ± {:.1%}".format(each, *reference(each)))
