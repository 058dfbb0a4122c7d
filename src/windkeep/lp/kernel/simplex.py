"""Solve a batch of inputs, each warm-started from the one before, unless `cold_start` is set."""

from windkeep.arrays import Floats
from windkeep.compiling import cached_with, inlined
from windkeep.lp.kernel.algebra import copy, copy_times, dot, fill
from windkeep.lp.kernel.data import (
    NONE,
    SPENT,
    Constraints,
    Future,
    Matrix,
    Program,
    Workspace,
    allocate,
)
from windkeep.lp.kernel.dual import (
    restore_dual_feasibility,
    set_belief,
    set_costs,
    update_row_prices,
)
from windkeep.lp.kernel.keys import cut_value
from windkeep.lp.kernel.pivot import pivot
from windkeep.lp.kernel.pricing import check_signs, reduced_cost_of
from windkeep.lp.kernel.primal import (
    queue_constraint,
    queue_worst_cut,
    rest_at_bound,
    set_inputs,
    solve_basic_columns,
    worst_basic_column,
    worst_constraint,
)
from windkeep.lp.solutions import Solutions

SOURCES = ("lp/kernel", "lp/future.py", "lp/solutions.py", "lp/simd.py")
# A solve counts as proven when its duality gap is below this share of the stage's cost.
GAP_TOLERANCE = 1e-10
# An entry this much smaller than the terms that made it is rounding noise.
LEAST_PIVOT = 1e-11
# Cuts whose slopes differ only by the cost perturbation can make a basis nearly singular.
LEAST_CAUTIOUS_PIVOT = 1e-7


@inlined
def restart(program: Program, work: Workspace) -> None:
    """Begin with no tight rows, no belief, zero inputs, and every column at its lower bound."""
    columns = work.columns
    copy(columns.cost, program.perturbed_cost)
    copy(columns.lower, program.lower)
    copy(columns.upper, program.upper)
    for cleared in (columns.value, work.inputs, work.loose_dual, work.belief, work.margin_price):
        fill(cleared, 0.0)
    fill(work.resting_activity, 0.0)
    work.resting_cost[0] = 0.0
    fill(columns.margin, SPENT)
    fill(columns.side, 1.0)
    for column, bound in enumerate(program.lower):
        if bound != 0.0:
            rest_at_bound(program.matrix, work, column, 1.0)
    for number in range(len(work.is_tight)):
        work.is_tight[number] = False
    for owner in range(len(work.key)):
        work.key[owner] = NONE
    work.basis.size[0] = 0


@inlined
def optimize(program: Program, constraints: Constraints, future: Future, work: Workspace) -> bool:
    """Pivot from a dual feasible basis until nothing is violated.

    Only the last basis must be solved precisely. An intermediate one may be nearly singular, but
    then its columns are so infeasible that approximate values are enough to pivot away from it.
    """
    for _ in range(200 + 20 * (len(constraints.row) + len(work.activity))):
        is_precise = solve_basic_columns(work)
        place, move, score = worst_basic_column(work)
        number, row_move = worst_constraint(constraints, work, score)
        if number != NONE:
            queue_constraint(constraints, work, number, row_move)
            place, move = NONE, row_move
        elif place == NONE:
            # Cuts are the most expensive to check, so they come last.
            move = queue_worst_cut(future, work)
            if move == 0.0:
                return is_precise
        if not pivot(program.matrix, future, work, place, move):
            return False
    return False


@inlined
def duality_gap(matrix: Matrix, work: Workspace) -> float:
    """Return how much a feasible point could still gain, from recomputed reduced costs."""
    columns, basis, gap = work.columns, work.basis, check_signs(matrix, work, False)
    for place in range(basis.size[0]):
        column = basis.column[place]
        price = dot(work.row_price, basis.entries[place], len(work.row_price))
        gap += abs(columns.cost[column] - price) * (columns.upper[column] - columns.lower[column])
    return gap


@inlined
def stage_cost(program: Program, constraints: Constraints, work: Workspace, rows: int) -> float:
    """Return the unperturbed cost. Only the first `rows` constraints are the stage's own."""
    value, by_input = work.columns.value, program.cost_by_input
    cost = work.resting_cost[0]
    for column in work.basis.column[: work.basis.size[0]]:
        cost += program.cost[column] * value[column]
    cost += dot(program.input_cost, work.inputs, len(work.inputs))
    for entry, column in enumerate(by_input.row):
        cost += by_input.value[entry] * work.inputs[by_input.column[entry]] * value[column]
    for row in range(rows):
        dual = work.loose_dual[row]
        if dual != 0.0:
            bound = constraints.lower[row] if dual > 0.0 else constraints.upper[row]
            cost += dual * (bound - work.activity[row])
    return cost


@inlined
def cost_to_go(future: Future, work: Workspace) -> float:
    total = 0.0
    for owner, key in enumerate(work.key):
        if key != NONE:
            total += work.belief[owner] * cut_value(future, work, owner, key)
    return total


@inlined
def note_binding_cuts(future: Future, work: Workspace) -> None:
    for owner, key in enumerate(work.key):
        if key != NONE:
            future.idle[owner, key] = 0
    for row in range(work.basis.size[0]):
        if work.basis.owner[row] != NONE:
            future.idle[work.basis.owner[row], work.basis.number[row]] = 0


@inlined
def write_slope(program: Program, work: Workspace, inputs: Floats, slope: Floats) -> None:
    """Write the slope in the incoming state, through the rows, transition and binding limits."""
    by_input, price = program.limit_by_input, work.row_price
    for index in range(len(slope)):
        through_rows = dot(program.matrix.on_inputs[index], price, len(price))
        slope[index] = program.input_cost[index] - through_rows
    for index, state in enumerate(program.multipliers):
        if state < len(slope):
            through_rows = dot(program.matrix.on_inputs[index], price, len(price))
            slope[state] += inputs[index] * (program.input_cost[index] - through_rows)
    for entry, limit in enumerate(by_input.row):
        column, index = program.limit_column[limit], by_input.column[entry]
        side = -1.0 if program.limit_is_upper[limit] else 1.0
        fixed_bound = program.upper[column] if side < 0.0 else program.lower[column]
        if index < len(slope) and side * (work.limit_value[limit] - fixed_bound) > 0.0:
            reduced_cost = reduced_cost_of(program.matrix, work, column)
            if side * reduced_cost > 0.0:
                slope[index] += reduced_cost * by_input.value[entry]
    for index in range(len(slope)):
        slope[index] *= program.units.money


@inlined
def write_solution(
    program: Program,
    constraints: Constraints,
    future: Future,
    work: Workspace,
    inputs: Floats,
    solutions: Solutions,
    index: int,
) -> bool:
    """Record a feasible point. True if its multipliers prove it optimal."""
    for column in program.boxed:
        if work.columns.side[column] < 0.0:
            return False
    units, rows = program.units, solutions.row_price.shape[1]
    cost = stage_cost(program, constraints, work, rows)
    solutions.cost[index] = cost * units.money
    solutions.value[index] = (cost + cost_to_go(future, work)) * units.money
    if len(future.idle):
        note_binding_cuts(future, work)
    update_row_prices(constraints, future, work)
    write_slope(program, work, inputs, solutions.slope[index])
    if solutions.has_decision[index]:
        copy_times(solutions.decision[index], work.columns.value, units.decision)
        for dimension, unit in enumerate(units.state_price):
            solutions.state_price[index, dimension] = -work.row_price[rows + dimension] * unit
    copy_times(solutions.state[index], work.state, units.state)
    copy_times(solutions.row_price[index], work.row_price, units.row_price)
    tolerance = GAP_TOLERANCE * (100.0 + abs(cost)) + program.gap_floor
    return duality_gap(program.matrix, work) <= tolerance


@inlined
def solve_each(
    program: Program,
    constraints: Constraints,
    future: Future,
    work: Workspace,
    inputs: Floats,
    beliefs: Floats,
    solutions: Solutions,
    cold_start: bool,
    is_warm: bool,
) -> None:
    """Solve each input. A failed warm start is retried cold, and then with stricter pivots."""
    index, is_cautious = 0, False
    while index < len(inputs):
        work.least_pivot[0] = LEAST_CAUTIOUS_PIVOT if is_cautious else LEAST_PIVOT
        if not is_warm:
            restart(program, work)
        solved = set_inputs(program, work, inputs[index])
        if solved:
            new_costs = set_costs(program, work)
            new_belief = set_belief(program.matrix, future, work, beliefs[index])
            if new_costs or new_belief or not (is_warm and index):
                restore_dual_feasibility(program.matrix, constraints, future, work)
            solved = optimize(program, constraints, future, work) and write_solution(
                program, constraints, future, work, inputs[index], solutions, index
            )
        solutions.solved[index] = solved
        if solved or is_cautious:
            index += 1
        is_cautious = not (solved or is_warm or is_cautious)
        is_warm = solved and not cold_start


@cached_with(*SOURCES, nogil=True, no_cfunc_wrapper=False)
def solve_batch(
    program: Program,
    constraints: Constraints,
    future: Future,
    inputs: Floats,
    beliefs: Floats,
    solutions: Solutions,
    cold_start: bool,
) -> None:
    work = allocate(program, constraints, future)
    solve_each(program, constraints, future, work, inputs, beliefs, solutions, cold_start, False)
