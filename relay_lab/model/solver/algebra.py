"""Vectors of three or six conductors as tuples, which stay in registers."""

from typing import Any

from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import overload

from relay_core.base.compiling import stage

Vector = tuple[float, ...]


def zeros_like(array: Any) -> Vector:
    return (0.0,) * len(array)


def _compiled_zeros_like(array):  # type: ignore[no-untyped-def]
    """The length of a record's array is part of its type, so each width is compiled on its own."""
    zeros = (0.0,) * array.shape[0]
    return lambda array: zeros


overload(zeros_like)(_compiled_zeros_like)


@stage
def load(array: Any) -> Vector:
    x = zeros_like(array)
    for row in range(len(x)):
        x = tuple_setitem(x, row, array[row])
    return x


@stage
def store(array: Any, x: Vector) -> None:
    for row in range(len(x)):
        array[row] = x[row]


@stage
def add(x: Vector, y: Vector) -> Vector:
    for row in range(len(x)):
        x = tuple_setitem(x, row, x[row] + y[row])
    return x


@stage
def subtract(x: Vector, y: Vector) -> Vector:
    for row in range(len(x)):
        x = tuple_setitem(x, row, x[row] - y[row])
    return x


@stage
def scale(factor: float, x: Vector) -> Vector:
    for row in range(len(x)):
        x = tuple_setitem(x, row, factor * x[row])
    return x


@stage
def times(matrix: Any, x: Vector) -> Vector:
    product = x
    for row in range(len(x)):
        total = matrix[row, 0] * x[0]
        for column in range(1, len(x)):
            total += matrix[row, column] * x[column]
        product = tuple_setitem(product, row, total)
    return product


@stage
def past(newest: float, old: float) -> float:
    return newest + (newest - old) * (1 / 3)


@stage
def past_vector(newest: Any, old: Any) -> Vector:
    x = zeros_like(newest)
    for row in range(len(x)):
        x = tuple_setitem(x, row, past(newest[row], old[row]))
    return x


@stage
def shift(newest: Any, old: Any, x: Vector) -> None:
    store(old, load(newest))
    store(newest, x)


@stage
def invert(matrix: Any) -> None:
    """Gauss-Jordan in place. A positive definite matrix needs no pivoting."""
    width = len(matrix)
    for pivot in range(width):
        reciprocal = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(width):
            matrix[pivot, column] *= reciprocal
        for row in range(width):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(width):
                    matrix[row, column] -= factor * matrix[pivot, column]
