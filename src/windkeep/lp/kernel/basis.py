"""Solving with a basis, and the four ways in which it changes, each a rank-one update."""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.kernel.algebra import add_scaled, copy, dot, fill
from windkeep.lp.kernel.data import NONE, Basis


@inlined
def weighed(basis: Basis, row: int, values: Floats) -> float:
    """Return the dot product of a tight row's weights with one value per row of the matrix."""
    if basis.owner[row] == NONE:
        return values[basis.matrix_row[row]]
    return dot(basis.weights[row], values, len(values))


@inlined
def add_weights(target: Floats, factor: float, basis: Basis, row: int) -> None:
    """Add factor × a tight row's weights to `target`."""
    if basis.owner[row] == NONE:
        target[basis.matrix_row[row]] += factor
    else:
        add_scaled(target, factor, basis.weights[row], len(target))


@inlined
def solve_column(basis: Basis, entries: Floats) -> None:
    """Express a column in the basic ones, into `by_column`."""
    size = basis.size[0]
    for row in range(size):
        basis.spare[row] = weighed(basis, row, entries)
    for place in range(size):
        basis.by_column[place] = dot(basis.inverse[place], basis.spare, size)


@inlined
def solve_waiting_row(basis: Basis) -> None:
    """Express the waiting row in the tight ones, into `by_row`."""
    size = basis.size[0]
    fill(basis.by_row[:size], 0.0)
    for place in range(size):
        entry = weighed(basis, size, basis.entries[place])
        add_scaled(basis.by_row, entry, basis.inverse[place], size)


@inlined
def column_edge(basis: Basis, place: int) -> float:
    """Return the length of the multipliers' direction if a basic column leaves."""
    return np.sqrt(dot(basis.inverse[place], basis.inverse[place], basis.size[0]))


@inlined
def row_edge(basis: Basis, matrix_row: int) -> float:
    """Return the length of the multipliers' direction if a row of the matrix becomes tight."""
    size = basis.size[0]
    basis.owner[size], basis.matrix_row[size] = NONE, matrix_row  # the waiting place is free
    solve_waiting_row(basis)
    return np.sqrt(1.0 + dot(basis.by_row, basis.by_row, size))


@inlined
def replace_column(basis: Basis, place: int, column: int, entries: Floats) -> None:
    size = basis.size[0]
    solve_column(basis, entries)
    for row in range(size):
        basis.inverse[place, row] /= basis.by_column[place]
    for other in range(size):
        if other != place:
            add_scaled(basis.inverse[other], -basis.by_column[other], basis.inverse[place], size)
    basis.column[place] = column
    copy(basis.entries[place], entries)


@inlined
def replace_row(basis: Basis, row: int) -> None:
    """Put the waiting row in the place of a tight one."""
    size = basis.size[0]
    solve_waiting_row(basis)
    for place in range(size):
        factor = basis.inverse[place, row] / basis.by_row[row]
        add_scaled(basis.inverse[place], -factor, basis.by_row, size)
        basis.inverse[place, row] = factor
    move_row(basis, size, row)


@inlined
def grow(basis: Basis, column: int, entries: Floats) -> None:
    """Add the waiting row and a column to the basis."""
    size = basis.size[0]
    solve_waiting_row(basis)
    solve_column(basis, entries)
    pivot = weighed(basis, size, entries) - dot(basis.by_row, basis.spare, size)
    basis.by_row[size] = -1.0
    basis.by_column[size] = -1.0
    fill(basis.inverse[size][: size + 1], 0.0)
    for place in range(size + 1):
        basis.inverse[place, size] = 0.0
        add_scaled(basis.inverse[place], basis.by_column[place] / pivot, basis.by_row, size + 1)
    basis.column[size] = column
    copy(basis.entries[size], entries)
    basis.size[0] = size + 1


@inlined
def shrink(basis: Basis, row: int, place: int) -> None:
    """Remove a tight row and a basic column from the basis. The last of each fills the hole."""
    size = basis.size[0]
    last = size - 1
    for other in range(size):
        if other != place:
            factor = basis.inverse[other, row] / basis.inverse[place, row]
            add_scaled(basis.inverse[other], -factor, basis.inverse[place], size)
            basis.inverse[other, row] = basis.inverse[other, last]
    copy(basis.inverse[place][:last], basis.inverse[last])
    copy(basis.entries[place], basis.entries[last])
    basis.column[place] = basis.column[last]
    move_row(basis, last, row)
    basis.size[0] = last


@inlined
def move_row(basis: Basis, source: int, destination: int) -> None:
    if basis.owner[source] != NONE:
        copy(basis.weights[destination], basis.weights[source])
    basis.matrix_row[destination] = basis.matrix_row[source]
    basis.number[destination] = basis.number[source]
    basis.owner[destination] = basis.owner[source]
    basis.target[destination] = basis.target[source]
    basis.dual[destination] = basis.dual[source]
    basis.dual_lower[destination] = basis.dual_lower[source]
    basis.dual_upper[destination] = basis.dual_upper[source]
