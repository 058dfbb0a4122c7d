"""Vector operations. At these lengths a call to BLAS costs more than the work."""

from windkeep.arrays import Floats
from windkeep.lp.kernel.data import BLOCK, Matrix, compiled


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
def add_column(target: Floats, factor: float, column: int, matrix: Matrix) -> None:
    """target += factor × matrix[:, column]"""
    block = column // BLOCK
    for tile in range(matrix.first_tile[block], matrix.first_tile[block + 1]):
        target[matrix.tile_row[tile]] += factor * matrix.tiles[tile, column % BLOCK]


@compiled
def lowest(values: Floats) -> int:
    best, least = 0, values[0]
    for index in range(1, len(values)):
        if values[index] < least:
            best, least = index, values[index]
    return best
