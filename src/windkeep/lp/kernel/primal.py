"""The primal side: the columns' values, and the bounds and rows that they violate."""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.kernel.algebra import add_column, add_scaled, copy, dot, fill
from windkeep.lp.kernel.basis import column_edge, row_edge, weighed
from windkeep.lp.kernel.data import (
    FEASIBILITY_TOLERANCE,
    NONE,
    SPENT,
    Constraints,
    Future,
    Matrix,
    Program,
    Workspace,
)
from windkeep.lp.kernel.keys import cut_value, highest_cut, write_cut_row
from windkeep.lp.simd import BLOCK

# Cuts are sums of large terms, so their rounding errors grow with their value.
CUT_RELATIVE_TOLERANCE = 1e-13
# With this many rows, a pivot is so expensive that steepest-edge pricing pays: each violation is
# divided by how far the multipliers must travel to repair it.
MANY_ROWS = 100


@inlined
def rest_at_bound(matrix: Matrix, work: Workspace, column: int, side: float) -> None:
    """Put a column, basic or not, at its lower (+1) or upper (−1) bound."""
    columns = work.columns
    bound = columns.lower[column] if side > 0 else columns.upper[column]
    move = bound - columns.value[column] if columns.side[column] != 0.0 else bound
    if move != 0.0:
        add_column(work.resting_activity, move, column, matrix)
        work.resting_cost[0] += move * columns.true_cost[column]
    if side != columns.side[column]:
        columns.margin[column // BLOCK] = SPENT
    columns.value[column] = bound
    columns.side[column] = side


@inlined
def make_basic(matrix: Matrix, work: Workspace, column: int) -> None:
    """Take a column out of the resting activity, and put its entries in `entering_entries`."""
    entries = work.entering_entries
    fill(entries, 0.0)
    add_column(entries, 1.0, column, matrix)
    add_scaled(work.resting_activity, -work.columns.value[column], entries, len(entries))
    work.resting_cost[0] -= work.columns.value[column] * work.columns.true_cost[column]
    work.columns.side[column] = 0.0


@inlined
def set_inputs(program: Program, work: Workspace, inputs: Floats) -> bool:
    """Move the activities and the limits to new inputs. False if a column's bounds cross."""
    columns, matrix, by_input = work.columns, program.matrix, program.limit_by_input
    for index in range(len(inputs)):
        level = inputs[index] * inputs[program.multipliers[index]]
        change = level - work.inputs[index]
        if change != 0.0:
            add_scaled(work.resting_activity, change, matrix.on_inputs[index], len(work.activity))
            work.inputs[index] = level
    fill(work.limit_value, 0.0)
    for entry in range(len(by_input.row)):
        work.limit_value[by_input.row[entry]] += (
            by_input.value[entry] * inputs[by_input.column[entry]]
        )
    for limit, column in enumerate(program.limit_column):
        if program.limit_is_upper[limit]:
            columns.upper[column] = min(program.upper[column], work.limit_value[limit])
        else:
            columns.lower[column] = max(program.lower[column], work.limit_value[limit])
    for column in program.limit_column:
        if columns.lower[column] > columns.upper[column] + 100 * FEASIBILITY_TOLERANCE:
            return False
        side = columns.side[column]
        bound = columns.lower[column] if side > 0 else columns.upper[column]
        if side != 0.0 and columns.value[column] != bound:
            rest_at_bound(matrix, work, column, side)
    return True


@inlined
def update_activity(work: Workspace) -> None:
    basis = work.basis
    copy(work.activity, work.resting_activity)
    for place in range(basis.size[0]):
        value = work.columns.value[basis.column[place]]
        add_scaled(work.activity, value, basis.entries[place], len(work.activity))


@inlined
def solve_basic_columns(work: Workspace) -> bool:
    """Bring the tight rows to their targets. False if rounding keeps them away."""
    basis, size = work.basis, work.basis.size[0]
    for attempt in range(4):
        update_activity(work)
        settled = attempt > 0
        for row in range(size):
            level = weighed(basis, row, work.activity)
            basis.by_row[row] = basis.target[row] - level
            settled &= abs(basis.by_row[row]) <= 0.1 * FEASIBILITY_TOLERANCE + 1e-14 * abs(level)
        if settled:
            return True
        for place in range(size):
            work.columns.value[basis.column[place]] += dot(basis.inverse[place], basis.by_row, size)
    return False


@inlined
def has_many_rows(work: Workspace) -> bool:
    return len(work.activity) - len(work.state) >= MANY_ROWS


@inlined
def worst_basic_column(work: Workspace) -> tuple[int, float, float]:
    """Return the most infeasible basic column's place, its move into bounds, and its score."""
    columns, basis = work.columns, work.basis
    worst, worst_move, worst_score = NONE, 0.0, 0.0
    for place in range(basis.size[0]):
        column = basis.column[place]
        value = columns.value[column]
        move = min(max(value, columns.lower[column]), columns.upper[column]) - value
        if abs(move) > FEASIBILITY_TOLERANCE:
            score = abs(move) / column_edge(basis, place) if has_many_rows(work) else abs(move)
            if score > worst_score:
                worst, worst_move, worst_score = place, move, score
    return worst, worst_move, worst_score


@inlined
def worst_constraint(
    constraints: Constraints, work: Workspace, score_to_beat: float
) -> tuple[int, float]:
    """Return the constraint farthest from where its multiplier allows, and the move to there."""
    worst, worst_move, worst_score = NONE, 0.0, score_to_beat
    for number, row in enumerate(constraints.row):
        if work.is_tight[number] or constraints.penalty[number] == 0.0:
            continue
        lower, upper = constraints.lower[number], constraints.upper[number]
        if work.loose_dual[number] > 0.0:
            lower, upper = -np.inf, lower
        elif work.loose_dual[number] < 0.0:
            lower, upper = upper, np.inf
        move = min(max(work.activity[row], lower), upper) - work.activity[row]
        if abs(move) > max(worst_score, FEASIBILITY_TOLERANCE):  # a row's edge is at least 1
            score = abs(move) / row_edge(work.basis, row) if has_many_rows(work) else abs(move)
            if score > worst_score:
                worst, worst_move, worst_score = number, move, score
    return worst, worst_move


@inlined
def queue_constraint(constraints: Constraints, work: Workspace, number: int, move: float) -> None:
    """Put a violated constraint in the waiting place."""
    basis, row = work.basis, work.basis.size[0]
    dual, penalty = work.loose_dual[number], constraints.penalty[number]
    at_lower = dual > 0.0 or (dual == 0.0 and move > 0.0)
    is_equality = constraints.lower[number] == constraints.upper[number]
    basis.matrix_row[row] = constraints.row[number]
    basis.number[row] = number
    basis.owner[row] = NONE
    basis.target[row] = constraints.lower[number] if at_lower else constraints.upper[number]
    basis.dual[row] = dual
    basis.dual_lower[row] = 0.0 if at_lower and not is_equality else -penalty
    basis.dual_upper[row] = penalty if at_lower or is_equality else 0.0
    work.is_tight[number] = True
    work.loose_dual[number] = 0.0


@inlined
def queue_worst_cut(future: Future, work: Workspace) -> float:
    """Put the cut that most raises the expected cost-to-go in the waiting place.

    Returns its height above its key, or 0 if no cut lies above its key.
    """
    worst_owner, worst_cut, worst_excess, worst_rise = NONE, NONE, 0.0, 0.0
    for owner, key in enumerate(work.key):
        if key == NONE:
            continue
        cut = highest_cut(future, work, owner)
        if cut == key:
            continue
        level = cut_value(future, work, owner, key)
        excess = cut_value(future, work, owner, cut) - level
        tolerance = FEASIBILITY_TOLERANCE + CUT_RELATIVE_TOLERANCE * abs(level)
        if excess > tolerance and excess * work.belief[owner] > worst_rise:
            worst_owner, worst_cut, worst_excess = owner, cut, excess
            worst_rise = excess * work.belief[owner]
    if worst_owner != NONE:
        write_cut_row(future, work, work.basis.size[0], worst_owner, worst_cut)
        work.basis.dual[work.basis.size[0]] = 0.0
    return worst_excess
