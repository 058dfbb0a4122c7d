"""Vector operations. At these lengths, BLAS and the compiler's loops cost more than the work."""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.kernel.data import Matrix
from windkeep.lp.simd import BLOCK, each, least, load, plus, plus_multiple, store, sum_of, times

WIDTH = 4  # of a SIMD vector


@inlined
def dot(first: Floats, second: Floats, count: int) -> float:
    whole, totals = count - count % WIDTH, each(0.0, WIDTH)
    for index in range(0, whole, WIDTH):
        totals = plus(totals, times(load(first, index, WIDTH), load(second, index, WIDTH)))
    total = sum_of(totals)
    for index in range(whole, min(count, whole + WIDTH - 1)):
        total += first[index] * second[index]
    return total


@inlined
def add_scaled(target: Floats, factor: float, source: Floats, count: int) -> None:
    whole = count - count % WIDTH
    for index in range(0, whole, WIDTH):
        added = load(source, index, WIDTH)
        store(target, index, plus_multiple(load(target, index, WIDTH), factor, added))
    for index in range(whole, min(count, whole + WIDTH - 1)):
        target[index] += factor * source[index]


@inlined
def copy(target: Floats, source: Floats) -> None:
    whole = len(target) - len(target) % WIDTH
    for index in range(0, whole, WIDTH):
        store(target, index, load(source, index, WIDTH))
    for index in range(whole, min(len(target), whole + WIDTH - 1)):
        target[index] = source[index]


@inlined
def copy_times(target: Floats, source: Floats, factors: Floats) -> None:
    whole = len(target) - len(target) % WIDTH
    for index in range(0, whole, WIDTH):
        store(target, index, times(load(source, index, WIDTH), load(factors, index, WIDTH)))
    for index in range(whole, min(len(target), whole + WIDTH - 1)):
        target[index] = source[index] * factors[index]


@inlined
def fill(target: Floats, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@inlined
def add_column(target: Floats, factor: float, column: int, matrix: Matrix) -> None:
    """Add factor × matrix[:, column] to `target`."""
    block = column // BLOCK
    for tile in range(matrix.first_tile[block], matrix.first_tile[block + 1]):
        target[matrix.tile_row[tile]] += factor * matrix.tiles[tile, column % BLOCK]


@inlined
def lowest(values: Floats) -> int:
    """Return the index of the minimum. The memory must extend to the end of the last block."""
    best, lowest_value = 0, np.inf
    for first in range(0, len(values), BLOCK):
        place, value = least(load(values, first, BLOCK), len(values) - first)
        if value < lowest_value:
            best, lowest_value = first + place, value
    return best
