"""Import the user's function, and match its parameters to the study's inputs."""

import hashlib
import importlib
import inspect
import os
import site
import sys
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from noisyrel.formats.text import as_parameter, did_you_mean, listing
from noisyrel.models.python import by_path


class WrongFunctionError(Exception):
    """The study's `python` cannot be called. The message says why, and what to do."""


@dataclass(frozen=True)
class Source:
    """Where the function is, and the code of the study's own modules, by their real paths.

    The code is read once, so a process that starts later, on any node, runs the same model.
    """

    target: str
    file: Path | None
    folder: Path
    code: Mapping[str, bytes]


class _StudyLoader(SourceFileLoader):
    """Loads the code as it was read, never from the bytecode cache, which can miss a quick edit."""

    def __init__(self, name: str, path: str, source: Source) -> None:
        super().__init__(name, path)
        self._code = source.code.get(os.path.realpath(path))

    def get_code(self, fullname: str) -> CodeType:
        code = self.get_data(self.path) if self._code is None else self._code
        return self.source_to_code(code, self.path)


class _StudyFinder:
    def __init__(self, source: Source) -> None:
        self._source = source

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            is_beside = Path(spec.origin).parent == self._source.folder
            if is_beside or os.path.realpath(spec.origin) in self._source.code:
                spec.loader = _StudyLoader(name, spec.origin, self._source)
        return spec


def import_function(source: Source, owns_process: bool) -> Callable[..., Any]:
    """With `owns_process`, the study's modules take precedence over any others of their names."""
    module_name, _, function_name = source.target.rpartition(":")
    # The file's own name lets the model's worker processes, and its neighbours, import it too.
    keeps_name = owns_process and not (source.file and _is_taken(source.file.stem))
    if keeps_name:
        library = Path(os.__file__).parent
        standard = [p for p in sys.path if Path(p) in (library, library / "lib-dynload")]
        sys.path[:] = dict.fromkeys([*standard, str(source.folder), *sys.path])
        # The standard library has modules that it does not list, such as `test`.
        keeps_name = not (source.file and PathFinder.find_spec(source.file.stem, standard))
    elif str(source.folder) not in sys.path:
        sys.path.append(str(source.folder))
    if owns_process:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _StudyFinder(source))
    try:
        if source.file is None:
            module = importlib.import_module(module_name)
        else:
            module = _run_file(source, source.file, keeps_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError):
            remedy = "Install it in the environment that runs noisyrel, or correct its name."
        else:
            remedy = 'Correct it; code for running it alone goes under `if __name__ == "__main__"`.'
        raise WrongFunctionError(
            f"cannot import {module_name}. {remedy}\n{describe_exception(error)}"
        ) from None
    function = getattr(module, function_name, None)
    if not callable(function):
        names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        advice = did_you_mean(function_name, names) or f" It has: {listing(names) or 'none'}."
        raise WrongFunctionError(f"{module_name} has no function {function_name}.{advice}")
    return function


def _is_taken(name: str) -> bool:
    """Whether a file of this name would hide a package that the model may need."""
    if "." in name or name in sys.modules or name in sys.stdlib_module_names:
        return True
    installed = PathFinder.find_spec(name, [*site.getsitepackages(), site.getusersitepackages()])
    return installed is not None and installed.origin is not None


def _run_file(source: Source, path: Path, keeps_name: bool) -> ModuleType:
    """Once per process and content, so two files named model.py, or an edited one, never mix."""
    content = bytes(path) + source.code.get(os.path.realpath(path), b"")
    version = hashlib.sha256(content).hexdigest()[:16]
    name = path.stem if keeps_name else by_path.module_name(path, version)
    if name not in sys.modules:
        loader = _StudyLoader(name, str(path), source)
        spec = spec_from_file_location(name, path, loader=loader)
        assert spec is not None
        module = sys.modules[name] = module_from_spec(spec)
        try:
            loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def match_parameters(
    inputs: Sequence[str],
    function: Callable[..., Any],
    unread: Collection[str] = (),
    optional: Collection[str] = (),
) -> tuple[list[str | None], bool]:
    """The keyword for each input, None if it is not passed; and whether the function takes `seed`.

    It must take no input that is `unread`, and all the others but those that are `optional`.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return [None if name in unread else name for name in inputs], False
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    keywords = {name: as_parameter(name) for name in inputs if as_parameter(name) in named}
    if unlisted := [name for name in keywords if name in unread]:
        raise WrongFunctionError(
            f"the function takes {listing(unlisted)}, which `reads` does not list. "
            "Complete that list, or remove what the function does not use from its parameters."
        )
    read = {name: as_parameter(name) for name in inputs if name not in unread}
    if any(p.kind == p.VAR_KEYWORD for p in parameters):
        keywords = {name: keywords.get(name, name) for name in read}
    remedy = f"The inputs are passed by name: def f({listing(read.values())})."
    for p in parameters:
        is_required = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if is_required and (p.name not in named or p.name not in (*keywords.values(), "seed")):
            raise WrongFunctionError(
                f"the function's parameter {p.name} is not an input."
                f"{did_you_mean(p.name, read.values())} {remedy}"
            )
    if missing := [name for name in read if name not in keywords and name not in optional]:
        raise WrongFunctionError(
            f"the function has no parameter {listing(missing)}. {remedy} "
            "If it needs only some, list those under `reads`."
        )
    return [keywords.get(name) for name in inputs], "seed" in named


def describe_exception(error: BaseException) -> str:
    """The exception and the last place in the user's code that it passed through."""
    summary = "".join(traceback.format_exception_only(error)).strip()
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).parent != Path(__file__).parent
        and not any(part in frame.filename for part in ("importlib", "site-packages"))
    ]
    if not frames:
        return summary
    return f"{frames[-1].filename}, line {frames[-1].lineno}: {summary}"
