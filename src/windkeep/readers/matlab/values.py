"""Implement MATLAB's values, its operators and a few of its functions."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from windkeep import limits
from windkeep.arrays import Ints
from windkeep.errors import InputError

Matrix: TypeAlias = np.ndarray  # of two dimensions, and of floats or truth values


class UnknownValueError(InputError):
    """A placeholder for a value that could not be evaluated. It is raised if the value is used."""


Value: TypeAlias = Matrix | UnknownValueError | dict[str, "Value"]

ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal,
    ">": np.greater, ">=": np.greater_equal, "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip


def scalar(number: float) -> Matrix:
    return np.array([[number]])


def check_size(*lengths: float) -> None:
    if math.prod(lengths) > limits.MATRIX_ENTRIES:
        raise ValueError("too large")


def combine(sign: str, left: Matrix, right: Matrix) -> Matrix:
    """Apply a binary operator. Matrix operators such as * are supported only with a scalar."""
    are_scalars = left.size == right.size == 1
    if sign == "*" and 1 in (left.size, right.size):
        sign = ".*"
    elif (sign == "/" and right.size == 1) or (sign == "^" and are_scalars):
        sign = f".{sign}"
    elif sign in ("&&", "||") and are_scalars:
        sign = sign[0]
    check_size(*np.broadcast_shapes(left.shape, right.shape))
    return ELEMENTWISE[sign](left.astype(float), right.astype(float))


def span(first: float, step: float, last: float) -> Matrix:
    if not (first.is_integer() and step.is_integer()):
        raise ValueError("MATLAB rounds such a range in its own way")
    count = max(math.floor((last - first) / step) + 1, 0)
    check_size(count)
    return first + step * np.arange(count)[None, :]


def picked(matrix: Matrix, indices: Sequence[Matrix | None]) -> Matrix:
    """Return the indexed entries. An index of None stands for a lone colon."""
    if len(indices) == 1:
        index = indices[0]
        found = matrix.ravel("F")[_places(index, matrix.size)]
        if index is None:
            return found[:, None]
        if matrix.size > 1 and 1 in matrix.shape and 1 in index.shape:
            return found[None, :] if len(matrix) == 1 else found[:, None]
        if index.dtype == bool:
            return found[None, :] if len(index) == 1 else found[:, None]
        return found.reshape(index.shape, order="F")
    rows, columns = (_places(*pair) for pair in zip(indices, matrix.shape, strict=True))
    check_size(len(rows), len(columns))
    return matrix[np.ix_(rows, columns)]


def changed(matrix: Matrix, indices: Sequence[Matrix | None], value: Matrix) -> Matrix:
    """Return a copy with the indexed entries set, padded with zeros if they lie beyond it."""
    if len(indices) == 1:
        entries = matrix.flatten("F").astype(np.result_type(matrix, value))
        entries[_places(indices[0], matrix.size)] = value.ravel("F")
        return entries.reshape(matrix.shape, order="F")
    if not matrix.size:
        raise ValueError("a colon in an empty table takes its length from the value")
    rows, columns = (_places(*pair) for pair in zip(indices, matrix.shape, strict=True))
    wanted = (len(rows), len(columns))
    if value.size != 1 and sorted(value.shape) == sorted(wanted) and 1 in wanted:
        value = value.reshape(wanted)
    if value.size != 1 and value.shape != wanted:
        raise ValueError("the sizes differ")
    shape = np.maximum(matrix.shape, [rows.max(initial=0) + 1, columns.max(initial=0) + 1])
    check_size(*shape.tolist())
    grown = np.zeros(shape, np.result_type(matrix, value))
    grown[: len(matrix), : matrix.shape[1]] = matrix
    grown[np.ix_(rows, columns)] = value
    return grown


def without(matrix: Matrix, indices: Sequence[Matrix | None]) -> Matrix:
    """Return the matrix without the indexed whole rows or whole columns."""
    rows, columns = indices
    if columns is None:
        return np.delete(matrix, _places(rows, len(matrix)), axis=0)
    if rows is None:
        return np.delete(matrix, _places(columns, matrix.shape[1]), axis=1)
    raise ValueError("a part of a row")


def _places(index: Matrix | None, length: int) -> Ints:
    if index is None:
        return np.arange(length)
    if index.dtype == bool:
        return np.flatnonzero(index.ravel("F"))
    if (index < 1).any() or (index % 1).any():
        raise ValueError("indices are whole, and start at 1")
    return index.ravel("F").astype(int) - 1


def _size(matrix: Matrix, axis: Matrix | None = None) -> Matrix:
    shape = np.array([matrix.shape], float)
    return shape if axis is None else picked(shape, [axis])


def _find(matrix: Matrix) -> Matrix:
    return picked(1.0 + np.arange(matrix.size).reshape(matrix.shape, order="F"), [matrix != 0])


def _filled(level: float) -> Callable[..., Matrix]:
    def filled(*lengths: Matrix) -> Matrix:
        shape = np.resize(np.hstack(lengths), max(2, sum(part.size for part in lengths)))
        rows, columns = shape.astype(int).tolist()
        check_size(rows, columns)
        return np.full((rows, columns), level)

    return filled


def _extreme(choose: np.ufunc) -> Callable[..., Matrix]:
    def extreme(matrix: Matrix, other: Matrix | None = None) -> Matrix:
        if other is None:
            return choose.reduce(matrix, axis=int(len(matrix) == 1), keepdims=True)
        check_size(*np.broadcast_shapes(matrix.shape, other.shape))
        return choose(matrix, other)

    return extreme


def _on_each(function: np.ufunc) -> Callable[[Matrix], Matrix]:
    return lambda matrix: function(matrix.astype(float))


FUNCTIONS: dict[str, Callable[..., Matrix]] = {
    "size": _size,
    "numel": lambda matrix: scalar(float(matrix.size)),
    "length": lambda matrix: scalar(float(max(matrix.shape) if matrix.size else 0)),
    "isempty": lambda matrix: scalar(matrix.size == 0),
    "find": _find,
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "sum": lambda matrix: matrix.sum(axis=int(len(matrix) == 1), keepdims=True, dtype=float),
    "max": _extreme(np.fmax),
    "min": _extreme(np.fmin),
    "sqrt": _on_each(np.sqrt),
    "abs": _on_each(np.abs),
    "exp": _on_each(np.exp),
    "sin": _on_each(np.sin),
    "cos": _on_each(np.cos),
    "tan": _on_each(np.tan),
    "acos": _on_each(np.arccos),
}
