"""Small real runs and their reports, each made once."""

import base64
import json
import re
from dataclasses import dataclass
from functools import cache
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import noisyrel
from noisyrel.cli.commands.report import report
from noisyrel.study.examples import example_studies

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}

# Fails where R·A ≤ S, and crashes for the largest A.
CRASHING_MODEL = """
def g(**x):
    if x["A"] > 1.08:
        raise RuntimeError("no mesh")
    return x["σ_R"] * x["A"] - x["S"] * x["c"]
"""

SCATTERING_MODEL = """
import numpy as np

def sag(load, limit, seed):
    return limit - load - 0.3 * np.random.default_rng(seed).standard_normal()

def gauge(a, seed):
    return 2.5 - a + 0.7 * np.random.default_rng(seed).standard_normal()
"""

STUDIES = {
    "scatter": {
        "inputs": {
            "load": {"distribution": "lognormal", "mu_log": 0, "sigma_log": 0.3},
            "limit": {"distribution": "lognormal", "mu_log": 0.8, "sigma_log": 0.1},
        },
        **{"limit_state": {"python": "model.py:sag"}, "noise": {"physical": True}},
        **{"initial": 40, "budget": 80, "K": 40},
    },
    "unstated": {
        **{"inputs": {"a": STANDARD}, "limit_state": {"python": "model.py:gauge"}},
        **{"initial": 40, "budget": 80, "K": 40},
    },
    # No result below a = −1.8, and a pin that says only whether it held.
    "collapse": {
        "inputs": {"a": STANDARD, "b": STANDARD, "c": STANDARD},
        "limit_state": {
            "outputs": {"load": "a + 0*sqrt(1.8 + a)", "pin": "where(b < 2, 1, 0)"},
            **{"criteria": {"bending": "9 - load", "pin": "pin"}, "binary": ["pin"]},
            "no_result": "failure",
        },
        **{"initial": 40, "budget": 40, "K": 20},
    },
    # Each output has its own input, so the criteria are independent and their Pf are Φ(−limit).
    "system": {
        "inputs": {"a": STANDARD, "b": STANDARD, "c": STANDARD},
        "limit_state": {
            "command": "awk 'BEGIN { print ARGV[1], 1000 * ARGV[2], ARGV[3] }' {{a}} {{b}} {{c}}",
            "outputs": {
                "drift": {"pattern": r"^(\S+)", "unit": "<i>mm"},
                "force": {"pattern": r" (\S+) ", "unit": "kN"},
                "twist": {"pattern": r"(\S+)$"},
            },
            "criteria": {"twisting": "40 - twist", "sway": "2.5 - drift", "uplift": "2000 - force"},
        },
        **{"initial": 20, "budget": 15, "K": 15, "target": {"beta": 2.3, "of": "each"}},
    },
    "four_branch": yaml.safe_load(example_studies()["four_branch"].read_text("utf-8"))
    | {"budget": 100, "K": 10},
    "awkward": {
        "name": "<b>Träger</b> & $x$ " + "long" * 20,
        "description": "Client: <b>Port & Harbour</b>\nScope: " + "deck" * 30,
        "inputs": {
            "σ_R": {
                **{"distribution": "normal", "mean": 3e8, "std": 3e7, "unit": "$\\frac{ <i>$\x07"},
                "description": "<script>console.error('ran')</script>" + "wide" * 30,
            },
            "S": {"distribution": "normal", "mean": 1.5e8, "std": 4e7, "unit": "$/m² 荷重 $"},
            "A": {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
            "c": {"distribution": "constant", "value": 1},
        },
        "copula": {"correlation": [["σ_R", "A", 0.3]]},
        "limit_state": {"python": "model.py:g"},
        "noise": {"sigma": 2e6, "add": True},
        **{"initial": 20, "budget": 20, "K": 5},
    },
    "linear": {
        "inputs": {
            "R": {"distribution": "normal", "mean": 300, "std": 30, "characteristic": 0.05},
            "S": {"distribution": "normal", "mean": 150, "std": 40, "characteristic": 0.95},
        },
        "limit_state": {"expression": "R - S"},
        **{"budget": 20, "K": 10},
    },
    "one_input": {
        "inputs": {"x": {"distribution": "lognormal", "mu_log": 0, "sigma_log": 1.5}},
        "limit_state": {"expression": "3 - log(x)"},
        **{"noise": {"sigma": 0.1}, "initial": 30, "budget": 0},
    },
    "never_fails": {
        "inputs": {"a": STANDARD, "b": STANDARD, "c": STANDARD},
        "limit_state": {"expression": "5"},
        **{"budget": 2, "K": 2},
    },
    "always_fails": {
        "inputs": {"a": STANDARD, "b": STANDARD},
        **{"limit_state": {"expression": "-5"}, "budget": 0},
    },
}


@dataclass
class Report:
    folder: Path

    @property
    def html(self):
        return (self.folder / "report.html").read_text("utf-8")

    @property
    def result(self):
        return json.loads((self.folder / "result.json").read_text("utf-8"))

    def text(self, element="body"):
        """What a reader sees in the body, or in the section or table with that id."""
        pattern = (
            r"<(body)>(.*)</body>" if element == "body" else rf'<(\w+) id="{element}"(.*?)</\1>'
        )
        html = re.search(pattern, self.html, re.DOTALL)[2]
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())

    @property
    def figures(self):
        """Each figure's SVG as the page embeds it."""
        found = re.findall(r'data-noisyrel="(.*?)">\s*<img src="data:.*?,(.*?)"', self.html)
        return {name: base64.b64decode(data) for name, data in found}

    def labels(self, figure):
        texts = ElementTree.fromstring(self.figures[figure]).iterfind(".//{*}text")
        return ["".join(text.itertext()) for text in texts]


@pytest.fixture(scope="session")
def write_study(tmp_path_factory):
    def write_study(name, **changes):
        folder = tmp_path_factory.mktemp(name)
        (folder / "model.py").write_text(CRASHING_MODEL + SCATTERING_MODEL, encoding="utf-8")
        text = yaml.safe_dump(STUDIES[name] | changes, sort_keys=False)
        (folder / f"{name}.yaml").write_text(text)
        return folder / f"{name}.yaml"

    return write_study


@pytest.fixture(scope="session")
def report_on():
    def report_on(folder, out=None, fragility=None, whatif=None):
        report(folder, out, fragility, whatif)
        return Report(out or folder)

    return report_on


@pytest.fixture(scope="session")
def reported(write_study, report_on):
    """The report on one of STUDIES, written after its model is gone; or on "many" runs."""

    @cache
    def reported(name):
        if name == "many":
            study = write_study(
                "linear",
                noise={"sigma": 10},
                reference={"pf": 1.35e-3},
                budget=10,
                description="A <tie>",
            )
            for batch in (5, 10):
                for seed in (1, 2, 3):
                    loaded = noisyrel.load_study(study, {"K": batch})
                    noisyrel.run(loaded, seed=seed, out=study.parent / "runs" / f"K={batch}")
            return report_on(study.parent / "runs")
        study = write_study(name)
        folder = noisyrel.run(study, out=study.parent / "runs").folder
        study.unlink()
        study.with_name("model.py").unlink()
        return report_on(folder)

    return reported
