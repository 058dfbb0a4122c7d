"""The dual side: multipliers and reduced costs, and how a basis survives a change of costs."""

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.kernel.algebra import add_scaled, dot, fill
from windkeep.lp.kernel.basis import add_weights, shrink
from windkeep.lp.kernel.data import (
    NONE,
    SPENT,
    Constraints,
    Future,
    Matrix,
    Program,
    Workspace,
)
from windkeep.lp.kernel.keys import highest_cut, sum_over_cuts, swap_key
from windkeep.lp.kernel.pricing import check_signs
from windkeep.lp.kernel.primal import rest_at_bound, update_activity
from windkeep.lp.simd import BLOCK


@inlined
def set_costs(program: Program, work: Workspace) -> bool:
    """Apply the random part of the costs. True if there is one."""
    by_input, cost = program.cost_by_input, work.columns.cost
    for column in by_input.row:
        cost[column] = program.perturbed_cost[column]
        work.columns.margin[column // BLOCK] = SPENT
    for entry, column in enumerate(by_input.row):
        cost[column] += by_input.value[entry] * work.inputs[by_input.column[entry]]
    return len(by_input.row) > 0


@inlined
def set_belief(matrix: Matrix, future: Future, work: Workspace, belief: Floats) -> bool:
    """Give keys to newly believed information states and forget the others. True on a change."""
    basis, changed = work.basis, False
    for owner in range(len(belief)):
        weight = belief[owner] if future.cut_count[owner] > 0 else 0.0
        if weight == work.belief[owner]:
            continue
        changed = True
        work.belief[owner] = weight
        if weight == 0.0:
            work.key[owner] = NONE
            for row in range(basis.size[0] - 1, -1, -1):
                if basis.owner[row] == owner:
                    drop_row(matrix, work, row)
        elif work.key[owner] == NONE:
            update_activity(work)
            work.key[owner] = highest_cut(future, work, owner)
    return changed


@inlined
def loosen(work: Workspace, row: int) -> None:
    """Note that a row is no longer tight. Its multiplier has reached one of its bounds."""
    basis = work.basis
    if basis.owner[row] == NONE:
        lower, upper, dual = basis.dual_lower[row], basis.dual_upper[row], basis.dual[row]
        work.is_tight[basis.number[row]] = False
        work.loose_dual[basis.number[row]] = lower if dual - lower < upper - dual else upper


@inlined
def drop_row(matrix: Matrix, work: Workspace, row: int) -> None:
    """Drop a tight row, with the column that leaves the best-conditioned basis."""
    basis, best = work.basis, 0
    for place in range(basis.size[0]):
        if abs(basis.inverse[place, row]) > abs(basis.inverse[best, row]):
            best = place
    loosen(work, row)
    rest_at_bound(matrix, work, basis.column[best], 1.0)
    shrink(basis, row, best)


@inlined
def update_row_prices(constraints: Constraints, future: Future, work: Workspace) -> None:
    """Gather all multipliers into one price per row of the matrix."""
    basis, price = work.basis, work.row_price
    fill(price, 0.0)
    state_price = price[len(price) - len(future.state_cost) :]
    add_scaled(state_price, -1.0, future.state_cost, len(state_price))
    for owner, key in enumerate(work.key):
        if key != NONE:
            for dimension in range(len(state_price)):
                state_price[dimension] -= work.belief[owner] * future.slope[owner, dimension, key]
    for dimension in range(len(state_price)):
        state_price[dimension] *= work.state_unit[dimension] * work.per_money
    for number, row in enumerate(constraints.row):
        price[row] += work.loose_dual[number]
    for row in range(basis.size[0]):
        add_weights(price, basis.dual[row], basis, row)


@inlined
def solve_duals(constraints: Constraints, future: Future, work: Workspace) -> None:
    """Correct the multipliers so that the basic columns have no reduced cost."""
    basis, size = work.basis, work.basis.size[0]
    update_row_prices(constraints, future, work)
    for place in range(size):
        price = dot(work.row_price, basis.entries[place], len(work.row_price))
        error = work.columns.cost[basis.column[place]] - price
        add_scaled(basis.dual, error, basis.inverse[place], size)


@inlined
def misplaced_row(future: Future, work: Workspace) -> int:
    """Return a tight row whose multiplier is out of its range, or NONE."""
    basis, size = work.basis, work.basis.size[0]
    worst, worst_excess = NONE, 0.0
    for row in range(size):
        owner = basis.owner[row]
        if owner != NONE and sum_over_cuts(basis, basis.dual, owner, size) > work.belief[owner]:
            return swap_key(future, work, owner, size)
        excess = max(
            basis.dual_lower[row] - basis.dual[row], basis.dual[row] - basis.dual_upper[row]
        )
        if excess > worst_excess:
            worst, worst_excess = row, excess
    return worst


@inlined
def restore_dual_feasibility(
    matrix: Matrix, constraints: Constraints, future: Future, work: Workspace
) -> None:
    """Drop rows until all multipliers are in range, then flip the columns at the wrong bound."""
    while True:
        solve_duals(constraints, future, work)
        row = misplaced_row(future, work)
        if row == NONE:
            break
        drop_row(matrix, work, row)
    update_row_prices(constraints, future, work)
    check_signs(matrix, work, True)
