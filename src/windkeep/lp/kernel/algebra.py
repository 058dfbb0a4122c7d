"""Vector operations. At these lengths a call to BLAS costs more than the work."""

from windkeep.arrays import Floats
from windkeep.lp.kernel.data import Matrix, compiled


@compiled
def dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@compiled
def add_scaled(target: Floats, factor: float, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] += factor * source[index]


@compiled
def copy(target: Floats, source: Floats) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@compiled
def fill(target: Floats, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@compiled
def add_rows(target: Floats, sign: float, factors: Floats, matrix: Matrix) -> None:
    """target += sign × factors @ matrix"""
    for row in range(len(factors)):
        if factors[row] != 0.0:
            values = matrix.values[matrix.offset[row] : matrix.offset[row + 1]]
            add_scaled(target[matrix.start[row] :], sign * factors[row], values, len(values))


@compiled
def add_column(target: Floats, factor: float, column: int, matrix: Matrix) -> None:
    """target += factor × matrix[:, column]"""
    for row in range(len(target)):
        place = matrix.offset[row] + column - matrix.start[row]
        if matrix.offset[row] <= place < matrix.offset[row + 1]:
            target[row] += factor * matrix.values[place]
