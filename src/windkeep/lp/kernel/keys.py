"""Cuts without future-cost variables.

Each believed information state has a *key* cut, whose slope joins the costs. Its other cuts become
rows "key ≥ cut", and the key's own multiplier is the belief less theirs. Subtracting cuts from
each other keeps the basis well conditioned when they are large and nearly parallel.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.lp.kernel.algebra import add_scaled, copy, fill
from windkeep.lp.kernel.data import NONE, Basis, Future, Workspace, compiled


@compiled
def highest_cut(future: Future, work: Workspace, owner: int) -> int:
    """Evaluate an information state's cuts into `cut_value`, and name the highest."""
    values = work.cut_value[: future.cut_count[owner]]
    state = work.state
    copy(values, future.intercept[owner])
    for dimension in range(len(state)):
        add_scaled(values, state[dimension], future.slope[owner, dimension], len(values))
    best, highest = 0, values[0]
    for cut in range(1, len(values)):
        if values[cut] > highest:
            best, highest = cut, values[cut]
    return best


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
