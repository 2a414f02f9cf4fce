"""The study's own module files that a Python model imports, found without running it.

If the script that calls noisyrel has imported one of them, the model has to run inside that script.
"""

import ast
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from noisyrel.models.python.importing import Source
from noisyrel.study.limit_state import ModelSpec

# In the order in which Python prefers them.
_SUFFIXES = (*EXTENSION_SUFFIXES, ".py")
_IMPORTERS = ("import_module", "__import__")

# The system gives a process's start to the second only.
_START_RESOLUTION = 1.0


def _import_folder(model: ModelSpec) -> Path:
    """As for a script, the modules beside the model can be imported."""
    file = model.limit_state.python_file
    return model.folder if file is None else (model.folder / file).parent


def read_source(model: ModelSpec) -> Source:
    """The model's code as it is now."""
    name = model.limit_state.python_file
    file = None if name is None else (model.folder / name).absolute()
    code = {}
    for path in filter(None, [file, *(model.folder / each for each in local_modules(model))]):
        with suppress(OSError):  # Importing it will say what is wrong.
            code[os.path.realpath(path)] = path.read_bytes() if path.suffix == ".py" else b""
    return Source(str(model.limit_state.python), file, _import_folder(model).absolute(), code)


def local_modules(model: ModelSpec) -> list[str]:
    """The files that the model imports, directly or in turn, as paths from the study's folder.

    Imports inside functions count too. The file that `python` names is left out, and so are
    installed packages and modules whose name is computed.
    """
    if model.limit_state.python is None:
        return []
    roots = [_import_folder(model)]
    named = {model.folder / file} if (file := model.limit_state.python_file) else set()
    found = named.copy() or set(_files_of(model.limit_state.python.rpartition(":")[0], roots))
    unread = sorted(found)
    while unread:
        path = unread.pop()
        nodes = _nodes_of(path)
        roots += [root for root in _added_roots(nodes, path, model.folder) if root not in roots]
        new = {file for node in nodes for file in _imported_by(node, path, roots)} - found
        found |= new
        unread += sorted(new)
    return sorted({Path(os.path.relpath(path, model.folder)).as_posix() for path in found - named})


def _nodes_of(path: Path) -> list[ast.AST]:
    """A file that cannot be parsed imports nothing. Importing it will say what is wrong."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(ast.walk(ast.parse(path.read_bytes()))) if path.suffix == ".py" else []
    except (OSError, SyntaxError, ValueError, RecursionError):
        return []


def _imported_by(node: ast.AST, importer: Path, roots: list[Path]) -> Iterator[Path]:
    names: list[str] = []
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        # In `from a import b`, b may be a module.
        names = [".".join(filter(None, (node.module, alias.name))) for alias in node.names]
        if node.level:
            roots = list(importer.parents[node.level - 1 : node.level])
    elif isinstance(node, ast.Call) and _last_name(node.func) in _IMPORTERS:
        names = [text for argument in node.args[:1] for text in _texts_in(argument)]
    is_relative = isinstance(node, ast.ImportFrom) and node.level > 0
    for name in names:
        if is_relative or name.partition(".")[0] not in sys.stdlib_module_names:
            yield from _files_of(name, roots)


def _files_of(module: str, roots: list[Path]) -> Iterator[Path]:
    """Importing a.b.c runs a, a.b and a.b.c."""
    for folder in roots:
        for part in module.split("."):
            if not part.isidentifier():
                break
            choices = [folder / part / "__init__.py", *(folder / (part + s) for s in _SUFFIXES)]
            yield from [path for path in choices if path.is_file()][:1]
            folder /= part


def _added_roots(nodes: list[ast.AST], file: Path, study: Path) -> Iterator[Path]:
    """The folders that a file which extends `sys.path` may mean: those that it spells out."""
    calls = (node.func for node in nodes if isinstance(node, ast.Call))
    uses_path = any(_last_name(call) == "addsitedir" for call in calls) or any(
        isinstance(node, ast.Attribute) and (_last_name(node.value), node.attr) == ("sys", "path")
        for node in nodes
    )
    if not uses_path:
        return
    bases = dict.fromkeys((file.parent, file.parent.parent, study))
    yield from bases
    for node in nodes:
        if isinstance(node, ast.Constant | ast.BinOp | ast.Call) and (parts := _texts_in(node)):
            folders = (os.path.normpath(base.joinpath(*parts)) for base in bases)
            # Unlike Path's method, this takes a text that is too long for a file name.
            yield from map(Path, filter(os.path.isdir, folders))


def _texts_in(node: ast.AST) -> list[str]:
    """The strings in an expression such as `HERE / "src" / "lib"`, from left to right."""
    texts = [
        (each.lineno, each.col_offset, each.value)
        for each in ast.walk(node)
        if isinstance(each, ast.Constant) and isinstance(each.value, str)
    ]
    return [text for *_, text in sorted(texts)]


def _last_name(node: ast.AST) -> str:
    return getattr(node, "attr", None) or getattr(node, "id", "")


def belongs_to_caller(source: Source) -> bool:
    """True if the script has imported a module of the model, and so may have set it up.

    Not if such a module may be out of date, or another of the same name stands in its way.
    """
    files: dict[str, str | None] = {
        _module_name(Path(file), source.folder): file for file in source.code
    }
    if source.file is None:
        files.setdefault(source.target.rpartition(":")[0], None)
    else:
        # That file is always run anew, under a name of its own.
        files.pop(_module_name(source.file.resolve(), source.folder), None)
    loaded = {name: _file_of(name) for name in files if name in sys.modules}
    if not loaded or any(files[name] not in (None, file) for name, file in loaded.items()):
        return False
    edited = [file for name, file in loaded.items() if name != "__main__" and _is_edited(file)]
    if edited:
        logging.getLogger("noisyrel").warning(
            "%s has changed since this Python started. The model runs as it is on disk, in a "
            "process of its own, without anything that was set in its modules here.",
            edited[0],
        )
    return not edited


def _module_name(file: Path, folder: Path) -> str:
    folder = folder.resolve()
    parts = file.parent.relative_to(folder).parts if file.is_relative_to(folder) else ()
    return ".".join((*parts, file.name.partition(".")[0])).removesuffix(".__init__")


def _file_of(module: str) -> str | None:
    file = getattr(sys.modules[module], "__file__", None)
    return os.path.realpath(file) if isinstance(file, str) else None


def _is_edited(file: str | None) -> bool:
    import psutil

    if file is None or not Path(file).is_file():
        return False
    return Path(file).stat().st_mtime > psutil.Process().create_time() + _START_RESOLUTION
