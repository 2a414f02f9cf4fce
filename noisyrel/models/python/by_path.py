"""Module names that hold a file's path, for a model that cannot be imported by its own name.

A process that `multiprocessing` spawns imports the model's functions by the name of their module.
Importing such a name imports this module first, which then finds the file.
"""

import os
import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

__path__: list[str] = []  # Makes this a package.


def module_name(path: Path, version: str) -> str:
    return f"{__name__}.{version}_{os.fsencode(path).hex()}"


class _Finder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, own = name.rpartition(".")
        if package != __name__:
            return None
        return spec_from_file_location(name, os.fsdecode(bytes.fromhex(own.partition("_")[2])))


sys.meta_path.append(_Finder())
