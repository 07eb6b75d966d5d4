"""Three-phase vectors as tuples, which stay in registers."""

from typing import Any

from relay_core.base.compiling import stage

Vector = tuple[float, float, float]


@stage
def load(array: Any) -> Vector:
    return array[0], array[1], array[2]


@stage
def store(array: Any, x: Vector) -> None:
    array[0], array[1], array[2] = x


@stage
def add(x: Vector, y: Vector) -> Vector:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2]


@stage
def subtract(x: Vector, y: Vector) -> Vector:
    return x[0] - y[0], x[1] - y[1], x[2] - y[2]


@stage
def scale(factor: float, x: Vector) -> Vector:
    return factor * x[0], factor * x[1], factor * x[2]


@stage
def times(matrix: Any, x: Vector) -> Vector:
    return (
        matrix[0, 0] * x[0] + matrix[0, 1] * x[1] + matrix[0, 2] * x[2],
        matrix[1, 0] * x[0] + matrix[1, 1] * x[1] + matrix[1, 2] * x[2],
        matrix[2, 0] * x[0] + matrix[2, 1] * x[1] + matrix[2, 2] * x[2],
    )


@stage
def past(newest: float, old: float) -> float:
    return newest + (newest - old) * (1 / 3)


@stage
def past_vector(newest: Any, old: Any) -> Vector:
    return past(newest[0], old[0]), past(newest[1], old[1]), past(newest[2], old[2])


@stage
def shift(newest: Any, old: Any, x: Vector) -> None:
    store(old, load(newest))
    store(newest, x)


@stage
def invert(matrix: Any) -> None:
    """Gauss-Jordan in place. A positive definite matrix needs no pivoting."""
    for pivot in range(3):
        reciprocal = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(3):
            matrix[pivot, column] *= reciprocal
        for row in range(3):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(3):
                    matrix[row, column] -= factor * matrix[pivot, column]
