"""A copula's `correlation`, as pairs or in full, and the matrix that it states."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from noisyrel.arrays import Array
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import canonical, describe, to_number
from noisyrel.study.inputs.values import COMMA_ADVICE

Rows = tuple[tuple[str | float, ...], ...]

_ROWS_SCHEMA = {
    "type": "array",
    "items": {"type": "array", "items": {"type": ["string", "number"]}},
}


def _to_rows(value: Any) -> Rows:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or not all(isinstance(r, list | tuple) for r in value):
        raise ValueError(
            f"expected a list of lists, found {describe(value)}. "
            "Write pairs as [[x1, x2, 0.5]], or a full matrix as [[1, 0.5], [0.5, 1]]."
        )
    rows: list[tuple[Any, ...]] = []
    in_pairs = lists_pairs(value)
    for index, row in enumerate(value):
        try:
            if in_pairs and len(row) != 3:
                raise ValueError(f"a pair is written [name, name, correlation]. {COMMA_ADVICE}")
            names = [str(name) for name in row[: 2 * in_pairs]]
            rows.append((*names, *map(to_number, row[len(names) :])))
        except ValueError as error:
            raise KeyFault(str(error), index) from None
    return tuple(rows)


def lists_pairs(rows: Sequence[Sequence[Any]]) -> bool:
    return not rows or any(isinstance(item, str) and item.isidentifier() for item in rows[0][:2])


Correlations = Annotated[Rows, BeforeValidator(_to_rows), WithJsonSchema(_ROWS_SCHEMA)]


def stated_matrix(rows: Rows, names: Sequence[str], random: Sequence[str]) -> Array:
    """The stated correlations (d, d) between the `random` ones of all the inputs `names`."""
    if lists_pairs(rows):
        return _from_pairs(rows, names, random)
    return _from_matrix(rows, names, random)


def _from_pairs(rows: Rows, names: Sequence[str], random: Sequence[str]) -> Array:
    position = {canonical(name): index for index, name in enumerate(random)}
    matrix = np.eye(len(random))
    stated: set[frozenset[int]] = set()
    for row, (first, second, value) in enumerate(rows):
        for name in map(str, (first, second)):
            if canonical(name) in position:
                continue
            if name in names:
                raise _fault(f"{name} is constant, so it has no correlation. Remove it.", row)
            advice = did_you_mean(name, random) or f" The inputs are {listing(random)}."
            raise _fault(f"{quote(name)} is not an input.{advice}", row)
        i, j = position[canonical(str(first))], position[canonical(str(second))]
        if i == j:
            raise _fault(f"{first} is paired with itself. Name two different inputs.", row)
        if frozenset((i, j)) in stated and matrix[i, j] != value:
            raise _fault(f"{first} and {second} are paired twice. Keep one value.", row)
        _check_range(float(value), random[i], random[j], row)
        stated.add(frozenset((i, j)))
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _from_matrix(rows: Rows, names: Sequence[str], random: Sequence[str]) -> Array:
    # The rows of constants may be left out.
    order = random if len(rows) == len(random) else names
    shape = f"a full matrix needs {len(order)} rows of {len(order)} numbers, one per input"
    if len(rows) != len(order):
        raise _fault(f"{shape}, but has {len(rows)} rows. Or list pairs.")
    for row, values in enumerate(rows):
        if len(values) != len(order):
            raise _fault(f"{shape}, but this row has {len(values)}. {COMMA_ADVICE}", row)
    matrix = np.array(rows, dtype=float)
    for i, j in np.ndindex(matrix.shape):
        if i == j and abs(matrix[i, i] - 1) > 1e-9:
            raise _fault(
                f"the diagonal must be 1, but is {matrix[i, i]:g} for {order[i]}. "
                "Give correlations, not covariances.",
                i,
            )
        if abs(matrix[i, j] - matrix[j, i]) > 1e-9:
            raise _fault(
                f"{order[i]} and {order[j]} have {matrix[i, j]:g} here but {matrix[j, i]:g} "
                f"in the row of {order[j]}. Make the matrix symmetric.",
                i,
            )
        if i != j and matrix[i, j] != 0:
            _check_range(float(matrix[i, j]), order[i], order[j], i)
            if order[i] not in random:
                raise _fault(f"{order[i]} is constant, so its correlations must be 0.", i)
    kept = [order.index(name) for name in random]
    matrix = ((matrix + matrix.T) / 2)[np.ix_(kept, kept)]
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _fault(message: str, *row: int) -> KeyFault:
    return KeyFault(message, "correlation", *row)


def _check_range(value: float, first: str, second: str, row: int) -> None:
    if abs(value) >= 1:
        same = " If one fixes the other, keep one input and compute the other in the model."
        raise _fault(
            f"the correlation of {first} and {second} is {value:g}; it must lie strictly "
            f"between -1 and 1.{same * bool(abs(value) == 1)}",
            row,
        )


def from_ranks(stated: Array, measure: str) -> Array:
    """The correlations of the underlying normals, from Spearman's ρ or Kendall's τ."""
    matrix = 2 * np.sin(np.pi * stated / 6) if measure == "spearman" else np.sin(np.pi * stated / 2)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def check_positive_definite(matrix: Array, names: Sequence[str], measure: str = "copula") -> None:
    """Refuse correlations that cannot hold together, naming a smallest set of inputs at fault."""
    if _is_positive_definite(matrix):
        return
    # Inputs are added in the order of their weight in the worst direction until they clash,
    # and then each one that is not needed for the clash is dropped.
    by_weight = np.argsort(-np.abs(np.linalg.eigh(matrix).eigenvectors[:, 0]), kind="stable")
    size = 2
    while size < len(names) and _is_positive_definite(_part(matrix, list(by_weight[:size]))):
        size += 1 + size // 4
    involved = list(by_weight[:size])
    for candidate in involved[:50][::-1]:
        rest = [index for index in involved if index != candidate]
        if not _is_positive_definite(_part(matrix, rest)):
            involved = rest
    converted = "" if measure == "copula" else f" once it is converted from `{measure}`"
    raise _fault(
        f"the correlations among {listing(names[index] for index in sorted(involved))} cannot "
        f"all hold: their matrix is not positive definite{converted}. Weaken them, or check "
        "their signs; a pair that is not listed counts as 0."
    )


def _part(matrix: Array, indices: list[int]) -> Array:
    return matrix[np.ix_(indices, indices)]


def _is_positive_definite(matrix: Array) -> bool:
    try:
        # The margin refuses a singular matrix that rounding would let through.
        np.linalg.cholesky(matrix - 1e-14 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True
