import pytest

from noisyrel.models.python.local_modules import local_modules

FILES = {
    "helper.py": "import deeper, numpy",
    "deeper.py": "import helper",
    "unused.py": "",
    "broken.py": "def (:",
    "json.py": "",
    "pack/__init__.py": "",
    "pack/a.py": "from . import b\nfrom .c import name",
    "pack/b.py": "",
    "pack/c.py": "",
    "pack/unused.py": "",
    "src/lib/tool.py": "",
}
PACK = ["pack/__init__.py", "pack/a.py", "pack/b.py", "pack/c.py"]


@pytest.fixture
def modules(load, tmp_path):
    def modules(source, python="model.py:g"):
        for name, text in (FILES | {"model.py": source}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        inputs = "inputs: {a: {distribution: normal, mean: 0, std: 1}}\n"
        return local_modules(load(f"{inputs}limit_state: {{python: {python}}}").model)

    return modules


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import json, numpy", []),
        ("def g(a):\n from helper import f", ["deeper.py", "helper.py"]),
        ("import importlib\nimportlib.import_module('broken')", ["broken.py"]),
        ("from pack import a", PACK),
        ("import pack.b as b", ["pack/__init__.py", "pack/b.py"]),
        ("sys.path.append(str(HERE / 'src' / 'lib'))\nimport tool", ["src/lib/tool.py"]),
        ("import tool", []),
    ],
)
def test_the_imported_files_are_found_and_no_others(modules, source, expected):
    assert modules(source) == expected


def test_a_model_named_as_a_module_counts_with_its_package(modules):
    assert modules("", python="pack.a:g") == PACK
