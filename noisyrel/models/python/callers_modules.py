"""Whether a model is part of the script that calls noisyrel, and so has to run inside it."""

import logging
import os
import sys
from pathlib import Path

from noisyrel.models.python.importing import Source

# The system gives a process's start to the second only.
_START_RESOLUTION = 1.0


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
