"""The parameters of the user's Python function, from its source and without running it."""

import ast
import sys
from pathlib import Path


def function_parameters(target: str, folder: Path) -> list[str] | None:
    """Those that can be passed by name. None if it takes any name, or the source leaves a doubt.

    The model checks them against the real function once that is imported.
    """
    module, _, name = target.rpartition(":")
    try:
        tree = ast.parse(_source_file(module, folder).read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None
    bindings = [node for node in ast.walk(tree) if _binds(node, name)]
    match bindings:
        case [ast.FunctionDef(decorator_list=[], args=args)] if bindings[0] in tree.body:
            return None if args.kwarg else [each.arg for each in args.args + args.kwonlyargs]
    return None


def _source_file(module: str, folder: Path) -> Path:
    if module.endswith(".py"):
        return folder / module
    places = [Path(root, *module.split(".")) for root in (str(folder), *sys.path)]
    files = [file for place in places for file in (place / "__init__.py", place.with_suffix(".py"))]
    return next(filter(Path.is_file, files), files[0])


def _binds(node: ast.AST, name: str) -> bool:
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            return node.name == name
        case ast.Name(ctx=ast.Store()):
            return node.id == name
        case ast.alias():
            return (node.asname or node.name) == name
    return False
