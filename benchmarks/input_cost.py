"""What dependence costs a whole analysis, in CPU time: python -m benchmarks.input_cost

One problem is run with independent inputs and with each kind of dependence, in turns.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.inputs import analyse, problem_path
from benchmarks.markdown import table

SEEDS = (1, 2)
ALL = ["surge", "wave", "clay", "sand"]


def _vine(folder: Path) -> dict[str, Any]:
    import pyvinecopulib as pv

    def pair(family: str, parameter: float) -> Any:
        return pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=np.array([[parameter]]))

    pairs = [[pair("gumbel", 2.0), pair("gaussian", 0.1), pair("clayton", 1.3)]]
    structure = pv.DVineStructure([1, 2, 3, 4], 1)
    vine = pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)
    vine.to_file(str(folder / "vine.json"))
    return {"copula": {"type": "vine", "inputs": ALL, "file": str(folder / "vine.json")}}


def _variants(folder: Path) -> dict[str, dict[str, Any]]:
    def block(family: str, **keys: float) -> dict[str, Any]:
        return {"copula": {"type": family, "inputs": ALL, "kendall": 0.2, **keys}}

    gamma = {"distribution": "gamma", "mean": "0.42*surge", "cov": 0.5}
    return {
        "independent": {"copula": None},
        "conditional Weibull": {"copula": None, "inputs.wave.scale": "0.48*surge"},
        "conditional gamma": {"copula": None, "inputs.wave": gamma},
        "Gumbel and Clayton pairs": {},
        "Student, 4 inputs": block("student", df=4),
        "Gumbel, 4 inputs": block("gumbel"),
        "Frank, 4 inputs": block("frank"),
        "vine, 4 inputs": _vine(folder),
    }


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        variants, path = _variants(Path(scratch)), problem_path("dike")
        analyse(path, {"budget": 0})  # pays for the imports
        seconds = dict.fromkeys(variants, 0.0)
        for seed in SEEDS:
            for name, overrides in variants.items():
                seconds[name] += analyse(path, overrides | {"seed": seed})["seconds"] / len(SEEDS)
    rows = [[k, f"{s:.1f}", f"{s / seconds['independent']:.2f}"] for k, s in seconds.items()]
    print(table(["Inputs", "CPU seconds", "Ratio"], rows))
