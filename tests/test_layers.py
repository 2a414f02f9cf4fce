"""Imports point down the layers and form no cycle, and only the surrogate pays for torch."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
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
    "assessment",
    "checks",
    "estimation",
    "system",
    "surrogate",
    "reliability",
    "models",
    "inputs",
    "study",
    "formats",
]


ROOT = Path(noisyrel.__file__).parent
PACKAGES = sorted(
    ".".join(p.parent.relative_to(ROOT.parent).parts) for p in ROOT.rglob("__init__.py")
)


@cache
def imported_in(path):
    """Wherever the import stands: in a function, or under TYPE_CHECKING too."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def imported_by(layer):
    return [name for path in (ROOT / layer).rglob("*.py") for name in imported_in(path)]


def cycle_in(package, root=ROOT.parent):
    """Among its modules and subpackages. Any cycle of modules is such a cycle in some package."""
    folder, graph = root.joinpath(*package.split(".")), defaultdict(set)
    for path in folder.rglob("*.py"):
        member = path.relative_to(folder).parts[0].removesuffix(".py")
        for name in (name for name in imported_in(path) if name.startswith(f"{package}.")):
            other = name.removeprefix(f"{package}.").partition(".")[0]
            is_member = (folder / other).is_dir() or (folder / f"{other}.py").exists()
            graph[member] |= {other if is_member else "__init__"} - {member}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_nothing_above_it(layer):
    above = [f"noisyrel.{name}" for name in LAYERS[: LAYERS.index(layer)]]
    above += [] if layer == "surrogate" else ["torch", "gpytorch"]
    names = imported_by(layer)
    assert names
    assert not [name for name in names if any(f"{name}.".startswith(f"{top}.") for top in above)]


@pytest.mark.parametrize("package", PACKAGES)
def test_no_imports_form_a_cycle(package):
    assert not cycle_in(package)


def test_a_cycle_through_a_subpackage_is_found(tmp_path):
    (tmp_path / "top" / "inner").mkdir(parents=True)
    (tmp_path / "top" / "a.py").write_text("def late():\n    from top.inner.b import x")
    (tmp_path / "top" / "inner" / "c.py").write_text("if TYPE_CHECKING:\n    import top.a")
    assert set(cycle_in("top", tmp_path)) == {"a", "inner"}
