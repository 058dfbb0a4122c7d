"""One pivot: raise the dual objective along the direction that a violation opens."""

import numpy as np

from windkeep.compiling import inlined
from windkeep.lp.kernel.algebra import add_scaled, fill, lowest
from windkeep.lp.kernel.basis import (
    add_weights,
    grow,
    replace_column,
    replace_row,
    shrink,
    solve_waiting_row,
)
from windkeep.lp.kernel.data import (
    FEASIBILITY_TOLERANCE,
    NONE,
    Future,
    Matrix,
    Workspace,
)
from windkeep.lp.kernel.dual import loosen
from windkeep.lp.kernel.keys import sum_over_cuts, swap_key
from windkeep.lp.kernel.pricing import find_reach, plus_rows, price_block
from windkeep.lp.kernel.primal import make_basic, rest_at_bound
from windkeep.lp.simd import BLOCK, each, least, load, over, store, times, where_above


@inlined
def pivot(matrix: Matrix, future: Future, work: Workspace, leaving: int, move: float) -> bool:
    """Repair the basic column at place `leaving` or, if that is NONE, the waiting row.

    `move` is the signed change that would repair it. Returns False if nothing can.
    """
    basis, columns, size = work.basis, work.columns, work.basis.size[0]
    sign = 1.0 if move > 0.0 else -1.0
    row_count = size + 1 if leaving == NONE else size
    noise = find_direction(matrix, work, leaving, sign)
    longest_step, row, owner = first_blocking_row(work, row_count, noise)
    entering, step = pass_columns(matrix, work, abs(move), longest_step, noise)
    if not step < np.inf:
        return False
    add_scaled(basis.dual, step, basis.dual_rise, row_count)
    add_scaled(work.margin_price, step, work.price_rise, len(work.price_rise))
    add_scaled(columns.margin, -step, columns.reach, len(columns.margin))

    if leaving != NONE:
        rest_at_bound(matrix, work, basis.column[leaving], sign)
    if entering != NONE:
        make_basic(matrix, work, entering)
        if leaving != NONE:
            replace_column(basis, leaving, entering, work.entering_entries)
        elif size + 1 < len(basis.column):
            grow(basis, entering, work.entering_entries)
        else:
            return False  # more tight rows than the matrix has rank: a numerical failure
        return True
    if owner != NONE:
        row = swap_key(future, work, owner, row_count)
    loosen(work, row)
    if leaving != NONE:
        shrink(basis, row, leaving)
    elif row < size:
        replace_row(basis, row)
    return True


@inlined
def find_direction(matrix: Matrix, work: Workspace, leaving: int, sign: float) -> float:
    """Set how multipliers and row prices rise. Returns the size of rounding noise."""
    basis, size, price_rise = work.basis, work.basis.size[0], work.price_rise
    fill(price_rise, 0.0)
    if leaving == NONE:
        solve_waiting_row(basis)
        basis.dual_rise[size] = sign
        add_weights(price_rise, sign, basis, size)
    scale = 0.0 if leaving != NONE else largest_term(matrix, work)
    direction = basis.by_row if leaving == NONE else basis.inverse[leaving]
    for row in range(size):
        basis.dual_rise[row] = -sign * direction[row]
        add_weights(price_rise, basis.dual_rise[row], basis, row)
    return work.least_pivot[0] * max(scale, largest_term(matrix, work))


@inlined
def largest_term(matrix: Matrix, work: Workspace) -> float:
    largest = 0.0
    for row in range(len(work.price_rise)):
        largest = max(largest, abs(work.price_rise[row]) * matrix.row_scale[row])
    return largest


@inlined
def first_blocking_row(work: Workspace, row_count: int, noise: float) -> tuple[float, int, int]:
    """Return the step at which a multiplier first hits a bound, and its row or its key's owner."""
    basis = work.basis
    shortest, blocking_row, blocking_owner = np.inf, NONE, NONE
    for row in range(row_count):
        rise, owner = basis.dual_rise[row], basis.owner[row]
        if abs(rise) > noise or row == basis.size[0]:
            end = basis.dual_upper[row] if rise > 0.0 else basis.dual_lower[row]
            step = (end - basis.dual[row]) / rise
            if step < shortest:
                shortest, blocking_row, blocking_owner = step, row, NONE
        if owner != NONE:
            fall = sum_over_cuts(basis, basis.dual_rise, owner, row_count)
            if fall > noise:
                room = work.belief[owner] - sum_over_cuts(basis, basis.dual, owner, row_count)
                if room / fall < shortest:
                    shortest, blocking_row, blocking_owner = room / fall, NONE, owner
    return max(shortest, 0.0), blocking_row, blocking_owner


@inlined
def find_ratios(matrix: Matrix, work: Workspace, block: int, noise: float) -> None:
    columns, first = work.columns, block * BLOCK
    price_block(matrix, columns, work.margin_price, block)
    fall = plus_rows(each(0.0, BLOCK), 1.0, work.price_rise, matrix, block)
    store(columns.fall, first, fall)
    ratio = over(load(columns.reduced_cost, 0, BLOCK), fall)
    ratio = where_above(ratio, 0.0, ratio, 0.0)
    toward_other_bound = times(load(columns.side, first, BLOCK), fall)
    store(columns.ratio, first, where_above(toward_other_bound, noise, ratio, np.inf))


@inlined
def flip_all_below(matrix: Matrix, work: Workspace, block: int, step: float, most: float) -> float:
    """Flip a block's columns with ratios below `step`, unless they would repair more than `most`.

    Returns the violation that they repaired. Flipping in order would end the same, far more slowly.
    """
    columns, first, repaired = work.columns, block * BLOCK, 0.0
    if not least(load(columns.ratio, first, BLOCK), BLOCK)[1] < step:
        return 0.0
    for column in range(first, first + BLOCK):
        if columns.ratio[column] < step:
            repaired += abs(columns.fall[column]) * (columns.upper[column] - columns.lower[column])
    if most - repaired <= 0.1 * FEASIBILITY_TOLERANCE:
        return 0.0
    for column in range(first, first + BLOCK):
        if columns.ratio[column] < step:
            rest_at_bound(matrix, work, column, -columns.side[column])
            columns.ratio[column] = np.inf
    return repaired


@inlined
def pass_columns(
    matrix: Matrix, work: Workspace, violation: float, longest_step: float, noise: float
) -> tuple[int, float]:
    """Flip columns in order of ratio until one would overshoot, and return it and the step.

    This is the bound-flipping ratio test. If a row blocks first, the column is NONE. Until the
    search reaches a block, its margin stands in for its ratios.
    """
    columns = work.columns
    find_reach(matrix, columns, work.price_rise)
    for block, reach in enumerate(columns.reach):
        columns.least_ratio[block] = (
            max(columns.margin[block], 0.0) / reach if reach > noise else np.inf
        )
        columns.nearest[block] = NONE
    block, rival, rival_ratio = lowest(columns.least_ratio), NONE, np.inf
    while columns.least_ratio[block] < longest_step:
        if rival == NONE:  # the runner-up cannot change while this block leads
            columns.least_ratio[block] = np.inf
            rival = lowest(columns.least_ratio)
            rival_ratio = columns.least_ratio[rival]
        column = columns.nearest[block]
        if column == NONE:
            find_ratios(matrix, work, block, noise)
            step = min(rival_ratio, longest_step)
            violation -= flip_all_below(matrix, work, block, step, violation)
        else:
            violation -= abs(columns.fall[column]) * (columns.upper[column] - columns.lower[column])
            if violation <= 0.1 * FEASIBILITY_TOLERANCE:
                return column, columns.ratio[column]
            rest_at_bound(matrix, work, column, -columns.side[column])
            columns.ratio[column] = np.inf
        place, ratio = least(load(columns.ratio, block * BLOCK, BLOCK), BLOCK)
        columns.least_ratio[block], columns.nearest[block] = ratio, block * BLOCK + place
        if (rival_ratio, rival) < (ratio, block):
            block, rival = rival, NONE
    return NONE, longest_step
