"""The reference for study.yaml, by counting failures: python monte_carlo.py [RUNS]"""

import sys
from pathlib import Path

import numpy as np
from frame import CollapseError, drifts

from noisyrel import load_study
from noisyrel.inputs.joint import JointInputs

study = load_study(Path(__file__).with_name("study.yaml"))
inputs, criteria = JointInputs.from_study(study), study.parse_criteria()
runs = int(sys.argv[1]) if sys.argv[1:] else 30_000
points = inputs.to_physical(np.random.default_rng(0).standard_normal((runs, inputs.dimension)))
collapsed = exceeded = 0
for seed, x in enumerate(points.tolist(), 1):
    try:
        exceeded += criteria.g(drifts(*x, seed=seed)) <= 0
    except CollapseError:
        collapsed += 1
pf = (collapsed + exceeded) / runs
print(f"Pf {pf:.3e} ± {(pf * (1 - pf) / runs) ** 0.5:.1e} (one standard error) from {runs} runs")
print(f"collapsed {collapsed / runs:.3e}, held but past a limit {exceeded / runs:.3e}")
