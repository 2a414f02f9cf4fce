"""The result of a run, as result.json holds it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from noisyrel.result_fields import NoEstimateFields, ResultFields, completed


class Result(Mapping[str, Any]):
    """The fields of result.json, as `result.pf` or `result["pf"]`, and the run's `folder`."""

    def __init__(self, fields: dict[str, Any], folder: Path) -> None:
        self._fields = fields
        self.folder = folder

    @property
    def fields(self) -> ResultFields | NoEstimateFields:
        return completed(self._fields)

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields:
            raise AttributeError(f"a Result has no {name!r}")
        return self._fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        shown = ("name", "pf", "pf_interval", "evaluations", "reliable")
        return f"Result({', '.join(f'{key}={self[key]!r}' for key in shown)})"


def versions() -> dict[str, str]:
    packages = ("noisyrel", "numpy", "scipy", "torch", "gpytorch")
    return {"python": python_version()} | {package: version(package) for package in packages}
