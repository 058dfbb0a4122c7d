"""Cuts without future-cost variables.

Each believed information state has a *key* cut, whose slope joins the costs. Its other cuts become
rows "key ≥ cut", and the key's own multiplier is the belief less theirs. Subtracting cuts from
each other keeps the basis well conditioned when they are large and nearly parallel.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.lanes import BLOCK, each, least, load, plus_multiple
from windkeep.lp.kernel.algebra import fill
from windkeep.lp.kernel.data import NONE, Basis, Future, Workspace, compiled


@compiled
def highest_cut(future: Future, work: Workspace, owner: int) -> int:
    state, room, count = work.state, future.intercept.shape[1], future.cut_count[owner]
    best, lowest_value = 0, np.inf
    for first in range(0, count, BLOCK):
        intercepts = load(future.intercept, owner * room + first, BLOCK)
        negated = plus_multiple(each(0.0, BLOCK), -1.0, intercepts)
        for dimension in range(len(state)):
            slopes = load(future.slope, (owner * len(state) + dimension) * room + first, BLOCK)
            negated = plus_multiple(negated, -state[dimension], slopes)
        place, value = least(negated, count - first)
        if value < lowest_value:
            best, lowest_value = first + place, value
    return best


@compiled
def cut_value(future: Future, work: Workspace, owner: int, cut: int) -> float:
    value = future.intercept[owner, cut]
    for dimension in range(len(work.state)):
        value += future.slope[owner, dimension, cut] * work.state[dimension]
    return value


@compiled
def write_cut_row(future: Future, work: Workspace, row: int, owner: int, cut: int) -> None:
    basis, key = work.basis, work.key[owner]
    first = len(work.activity) - len(future.state_cost)
    fill(basis.weights[row][:first], 0.0)
    for dimension in range(len(future.state_cost)):
        slopes = future.slope[owner, dimension]
        basis.weights[row, first + dimension] = slopes[key] - slopes[cut]
    basis.target[row] = future.intercept[owner, cut] - future.intercept[owner, key]
    basis.number[row] = cut
    basis.owner[row] = owner
    basis.dual_lower[row] = 0.0
    basis.dual_upper[row] = np.inf


@compiled
def sum_over_cuts(basis: Basis, values: Floats, owner: int, row_count: int) -> float:
    total = 0.0
    for row in range(row_count):
        if basis.owner[row] == owner:
            total += values[row]
    return total


@compiled
def swap_key(future: Future, work: Workspace, owner: int, row_count: int) -> int:
    """Make the cut of largest multiplier the key, and return its place, now the old key's."""
    basis, size = work.basis, work.basis.size[0]
    heir = NONE
    for row in range(row_count):
        # The waiting row inherits only if there is no other: the inverse does not cover it.
        if basis.owner[row] == owner and (
            heir == NONE or (row < size and basis.dual[row] > basis.dual[heir])
        ):
            heir = row
    basis.dual[heir] = work.belief[owner] - sum_over_cuts(basis, basis.dual, owner, row_count)
    work.key[owner], basis.number[heir] = basis.number[heir], work.key[owner]
    for row in range(row_count):
        if basis.owner[row] == owner:
            write_cut_row(future, work, row, owner, basis.number[row])
    if heir < size:
        for place in range(size):
            basis.inverse[place, heir] = -sum_over_cuts(basis, basis.inverse[place], owner, size)
    return heir
