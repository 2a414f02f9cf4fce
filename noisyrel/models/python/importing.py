"""Import the user's function, and match its parameters to the study's inputs."""

import hashlib
import importlib
import inspect
import keyword
import sys
import threading
import traceback
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from noisyrel.formats.text import canonical, did_you_mean, listing
from noisyrel.models.python.local_modules import import_folder
from noisyrel.study.limit_state import ModelSpec

_KEY = "limit_state.python"

# A Dask worker's threads must not see a module that is half imported.
_importing = threading.RLock()


class _UncachedLoader(SourceFileLoader):
    """Python's bytecode cache can miss an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def import_function(model: ModelSpec) -> Callable[..., Any]:
    module_name, _, function_name = str(model.limit_state.python).rpartition(":")
    file = model.limit_state.python_file
    folder = import_folder(model)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        module = _run_file(model.folder / file) if file else importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError):
            remedy = "Install it in the environment that runs noisyrel, or correct its name."
        else:
            remedy = 'Correct it; code for running it alone goes under `if __name__ == "__main__"`.'
        raise model.invalid(
            _KEY, f"cannot import {module_name}. {remedy}\n{describe_exception(error)}"
        ) from None
    function = getattr(module, function_name, None)
    if not callable(function):
        names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        advice = did_you_mean(function_name, names) or f" It has: {listing(names) or 'none'}."
        raise model.invalid(_KEY, f"{module_name} has no function {function_name}.{advice}")
    return function


def _run_file(path: Path) -> ModuleType:
    """Once per process and content, so two files named model.py, or an edited one, never mix."""
    name = f"noisyrel_model_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]}"
    with _importing:
        if name not in sys.modules:
            loader = _UncachedLoader(name, str(path))
            module = sys.modules[name] = ModuleType(name)
            module.__file__, module.__loader__ = str(path), loader
            try:
                loader.exec_module(module)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def match_parameters(model: ModelSpec, function: Callable[..., Any]) -> tuple[list[str], bool]:
    """The keyword for each input, and whether the function takes `seed`."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return model.inputs, False
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    # Python normalises the names in its source, and `lambda` can only be spelled `lambda_`.
    spellings = {n: canonical(n) + "_" * keyword.iskeyword(n) for n in model.inputs}
    keywords = [spelled if spelled in named else name for name, spelled in spellings.items()]
    remedy = f"The inputs are passed by name: def f({listing(spellings.values())})."
    for p in parameters:
        is_required = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if is_required and (p.name not in named or p.name not in (*keywords, "seed")):
            raise model.invalid(
                _KEY,
                f"the function's parameter {p.name} is not an input."
                f"{did_you_mean(p.name, spellings.values())} {remedy}",
            )
    if not takes_any and (missing := [name for name in keywords if name not in named]):
        raise model.invalid(_KEY, f"the function has no parameter {listing(missing)}. {remedy}")
    return keywords, "seed" in named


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
