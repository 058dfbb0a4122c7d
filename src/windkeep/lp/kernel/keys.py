"""Handle cuts without cost-to-go variables.

Each believed information state has a *key* cut, whose slope joins the costs. Its other cuts become
rows "key ≥ cut", and the key's own multiplier is the belief minus theirs. Subtracting cuts from
each other keeps the basis well conditioned when they are large and nearly parallel.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.future import highest
from windkeep.lp.kernel.algebra import copy_times, fill
from windkeep.lp.kernel.data import NONE, Basis, Future, Workspace


@inlined
def highest_cut(future: Future, work: Workspace, owner: int) -> int:
    copy_times(work.own_state, work.state, work.state_unit)
    count = future.cut_count[owner]
    return highest(future.intercept, future.slope, owner, count, work.own_state)[0]


@inlined
def cut_value(future: Future, work: Workspace, owner: int, cut: int) -> float:
    value = future.intercept[owner, cut]
    for dimension in range(len(work.state)):
        level = work.state[dimension] * work.state_unit[dimension]
        value += future.slope[owner, dimension, cut] * level
    return value * work.per_money


@inlined
def write_cut_row(future: Future, work: Workspace, row: int, owner: int, cut: int) -> None:
    basis, key = work.basis, work.key[owner]
    first = len(work.activity) - len(future.state_cost)
    fill(basis.weights[row][:first], 0.0)
    for dimension in range(len(future.state_cost)):
        slopes, scale = future.slope[owner, dimension], work.state_unit[dimension] * work.per_money
        basis.weights[row, first + dimension] = (slopes[key] - slopes[cut]) * scale
    intercepts = future.intercept[owner]
    basis.target[row] = (intercepts[cut] - intercepts[key]) * work.per_money
    basis.number[row] = cut
    basis.owner[row] = owner
    basis.dual_lower[row] = 0.0
    basis.dual_upper[row] = np.inf


@inlined
def sum_over_cuts(basis: Basis, values: Floats, owner: int, row_count: int) -> float:
    total = 0.0
    for row in range(row_count):
        if basis.owner[row] == owner:
            total += values[row]
    return total


@inlined
def swap_key(future: Future, work: Workspace, owner: int, row_count: int) -> int:
    """Make the cut of largest multiplier the key, and return its place, now the old key's."""
    basis, size = work.basis, work.basis.size[0]
    new_key = NONE
    for row in range(row_count):
        # The waiting row becomes the key only if there is no other: the inverse does not cover it.
        if basis.owner[row] == owner and (
            new_key == NONE or (row < size and basis.dual[row] > basis.dual[new_key])
        ):
            new_key = row
    basis.dual[new_key] = work.belief[owner] - sum_over_cuts(basis, basis.dual, owner, row_count)
    work.key[owner], basis.number[new_key] = basis.number[new_key], work.key[owner]
    for row in range(row_count):
        if basis.owner[row] == owner:
            write_cut_row(future, work, row, owner, basis.number[row])
    if new_key < size:
        for place in range(size):
            basis.inverse[place, new_key] = -sum_over_cuts(basis, basis.inverse[place], owner, size)
    return new_key
