"""Fits as JSON values and arrays, and back, to the last bit.

An object is stored as the arguments of its constructor, so a new field needs no change here.
"""

import sys
from dataclasses import dataclass, is_dataclass
from functools import cache
from inspect import signature
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Space
from noisyrel.surrogate.surrogate import Surrogate

# A file can name only these classes, and the dataclasses of these packages, which do no I/O.
CLASSES = (Posterior, Space, Surrogate)
PACKAGES = (
    "noisyrel.learning.",
    "noisyrel.records",
    "noisyrel.reliability.",
    "noisyrel.surrogate.",
)


@dataclass(frozen=True)
class Plain:
    """A node is a JSON scalar, or a kind and its content. That may be a place in these lists."""

    root: Any
    objects: list[Any]
    arrays: list[Array]


def to_plain(value: Any) -> Plain:
    """Raises TypeError for what cannot be stored."""
    objects: list[Any] = []
    arrays: list[Array] = []
    shared: dict[int, tuple[Any, Any]] = {}  # It holds each value, so that no id is used again.

    def node(value: Any) -> Any:
        if isinstance(value, np.generic):
            return ["scalar", [value.dtype.name, value.item()]]
        if value is None or type(value) in (bool, int, float, str):
            return value
        if type(value) in (list, tuple):
            return [type(value).__name__, list(map(node, value))]
        if type(value) is dict:
            return ["dict", [node(item) for item in value.items()]]
        if isinstance(value, JointInputs):
            return ["inputs", None]
        if id(value) not in shared:
            shared[id(value)] = value, place_of(value)
        return shared[id(value)][1]

    def place_of(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return ["array", len(arrays) - 1]
        kind = type(value)
        module, name = kind.__module__, kind.__name__
        arguments = {key: node(getattr(value, key)) for key in _parameters(_class(module, name))}
        objects.append([module, name, arguments])
        return ["object", len(objects) - 1]

    return Plain(node(value), objects, arrays)


def from_plain(plain: Plain, inputs: JointInputs) -> Any:
    """`inputs` take the place of the fit's own, which are not stored."""
    objects: list[Any] = []

    def value(node: Any) -> Any:
        match node:
            case ["scalar", [name, number]]:
                return np.dtype(name).type(number)
            case ["list" | "tuple" | "dict" as kind, items]:
                return {"list": list, "tuple": tuple, "dict": dict}[kind](map(value, items))
            case ["inputs", _]:
                return inputs
            case ["array", place]:
                return plain.arrays[place]
            case ["object", place]:
                return objects[place]
        return node

    for module, name, arguments in plain.objects:  # Each comes after those that it holds.
        objects.append(_class(module, name)(**{key: value(n) for key, n in arguments.items()}))
    return value(plain.root)


def _class(module: str, name: str) -> type:
    kind = getattr(sys.modules.get(module), name, None)
    if isinstance(kind, type) and (
        kind in CLASSES or (is_dataclass(kind) and kind.__module__.startswith(PACKAGES))
    ):
        return kind
    raise TypeError(f"{module}.{name} has no plain form")


@cache
def _parameters(kind: type) -> list[str]:
    return list(signature(kind).parameters)
