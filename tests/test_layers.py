"""Imports point down the layers, and only the surrogate pays for torch."""

import ast
from pathlib import Path

import pytest

import noisyrel

LAYERS = [
    "cli",
    "runs",
    "report",
    "storage",
    "workers",
    "questions",
    "learning",
    "system",
    "surrogate",
    "reliability",
    "models",
    "inputs",
    "study",
    "formats",
]


def imported_by(layer):
    for path in (Path(noisyrel.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_nothing_above_it(layer):
    above = [f"noisyrel.{name}" for name in LAYERS[: LAYERS.index(layer)]]
    above += [] if layer == "surrogate" else ["torch", "gpytorch"]
    names = list(imported_by(layer))
    assert names
    assert not [name for name in names if any(f"{name}.".startswith(f"{top}.") for top in above)]
