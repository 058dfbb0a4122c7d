"""Read HiGHS's answers as solutions of the stage, and check each as the kernel's are checked.

The check takes only the columns' values and the rows' duals from HiGHS. It computes violations and
the duality gap from the program's own numbers.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import cached_with, inner
from windkeep.lp.scaling import TYPICAL
from windkeep.lp.solutions import Solutions
from windkeep.lp.sparse.cuts import CutRows
from windkeep.lp.sparse.program import Cases, Program, add_product, add_transposed

# The check lets a column without a bound move this far, as the kernel's box does.
REACH = 100 * TYPICAL
ROUNDING = 1e-14  # of a sum, as a share of its largest term
TIGHT = 1e-6  # a cut's slack, in its row's unit


@cached_with("lp/sparse", "lp/solutions.py", "lp/scaling.py")
def read_answers(
    program: Program,
    cuts: CutRows,
    cases: Cases,
    beliefs: Floats,
    values: Floats,
    duals: Floats,
    tolerance: float,
    found: Solutions,
) -> None:
    """Fill in `found`. The last `values` are the costs-to-go, and the last `duals` the cuts'."""
    columns, rows, money = len(program.cost), len(program.row_lower), program.money_unit
    for solve, belief in enumerate(beliefs):
        value, dual = values[solve, :columns], duals[solve, :rows]
        state, state_price = found.state[solve], found.state_price[solve]
        for dimension, level in enumerate(cases.carried[solve]):
            state[dimension] = level
        add_product(state, 1.0, program.transition, value)
        future = values[solve, columns:]
        gap = _price_state(cuts, duals[solve, rows:], future, belief, state, money, state_price)

        reduced_cost, cost, size = program.cost.copy(), 0.0, TYPICAL**2
        for column, random_cost in enumerate(cases.random_cost[solve]):
            reduced_cost[column] += random_cost
            cost += random_cost * value[column]
        for column, level in enumerate(value):
            cost += program.paid_cost[column] * level
            size += abs(reduced_cost[column] * level)
        add_transposed(reduced_cost, 1.0 / money, state_price, program.transition)
        add_transposed(reduced_cost, -1.0, dual, program.matrix)
        row_violation, row_gap, largest_dual = _check_rows(program, cases, solve, value, dual)
        violation, column_gap = _check_columns(program, value, reduced_cost, largest_dual)

        cost_to_go = TYPICAL * _dot(belief, future)
        is_feasible = violation <= tolerance and row_violation <= tolerance
        gap += row_gap + column_gap
        found.solved[solve] = is_feasible and gap <= tolerance * (size + abs(cost_to_go))
        found.cost[solve] = money * cost + _dot(program.input_cost, cases.products[solve])
        found.value[solve] = found.cost[solve] + money * cost_to_go
        for dimension, proximal_slope in enumerate(program.proximal_slope):
            state_price[dimension] += proximal_slope
        _write_slope(program, cases.inputs[solve], dual, state_price, found.slope[solve])
        for column, unit in enumerate(program.decision_unit):
            found.decision[solve, column] = value[column] * unit
        for row, unit in enumerate(program.row_price_unit):
            found.row_price[solve, row] = dual[row] * unit


@inner
def _price_state(
    cuts: CutRows,
    duals: Floats,
    future: Floats,
    belief: Floats,
    state: Floats,
    money: float,
    state_price: Floats,
) -> float:
    """Mix the cuts' slopes by their duals, and return their part of the duality gap.

    Each information state's weights are made to sum to its belief, so the mix is a valid cut.
    """
    totals, gap = np.zeros(len(belief)), 0.0
    for dimension in range(len(state)):
        state_price[dimension] = 0.0
    for row, owner in enumerate(cuts.owner):
        totals[owner] += max(duals[row], 0.0) / cuts.row_unit[row]
    for owner, total in enumerate(totals):
        if belief[owner] > 0.0 and not total > 0.0:
            return np.inf
    for row, owner in enumerate(cuts.owner):
        if belief[owner] == 0.0:
            continue
        slack = TYPICAL * money * future[owner] - cuts.intercept[row] - _dot(cuts.slope[row], state)
        if slack < TIGHT * cuts.row_unit[row]:
            cuts.idle[row] = 0
        if duals[row] > 0.0:
            weight = belief[owner] * duals[row] / cuts.row_unit[row] / totals[owner]
            gap += weight * abs(slack) / money
            for dimension, slope in enumerate(cuts.slope[row]):
                state_price[dimension] += weight * slope
    return gap


@inner
def _check_rows(
    program: Program, cases: Cases, solve: int, value: Floats, dual: Floats
) -> tuple[float, float, float]:
    """Return the rows' largest relative violation, their part of the gap, and the largest dual."""
    matrix, lower, upper = program.matrix, cases.row_lower[solve], cases.row_upper[solve]
    violation, gap, largest_dual = 0.0, 0.0, 0.0
    for row, price in enumerate(dual):
        level, size = 0.0, 0.0
        for entry in range(matrix.start[row], matrix.start[row + 1]):
            term = matrix.weight[entry] * value[matrix.column[entry]]
            level += term
            size += abs(term)
        beyond = max(lower[row] - level, level - upper[row])
        violation = max(violation, beyond / (TYPICAL + size))
        room = level - lower[row] if price > 0.0 else upper[row] - level
        gap += abs(price) * max(min(abs(room), REACH + size) - ROUNDING * size, 0.0)
        largest_dual = max(largest_dual, abs(price))
    return violation, gap, largest_dual


@inner
def _check_columns(
    program: Program, value: Floats, reduced_cost: Floats, largest_dual: float
) -> tuple[float, float]:
    """Return the columns' largest relative violation, and their part of the gap."""
    violation, gap = 0.0, 0.0
    for column, level in enumerate(value):
        above, below = level - program.lower[column], program.upper[column] - level
        if min(above, below) < 0.0:
            violation = max(violation, -min(above, below) / (TYPICAL + abs(level)))
        room = above if reduced_cost[column] > 0.0 else below
        gain = max(abs(reduced_cost[column]) - ROUNDING * largest_dual, 0.0)
        gap += gain * min(abs(room), REACH + abs(level))
    return violation, gap


@inner
def _write_slope(
    program: Program, inputs: Floats, dual: Floats, state_price: Floats, slope: Floats
) -> None:
    """Write the slope in the incoming state, through the rows and transition, products included."""
    by_input = program.input_cost.copy()
    add_transposed(by_input, -program.money_unit, dual, program.on_inputs)
    add_transposed(by_input, 1.0, state_price, program.carried)
    for dimension in range(len(slope)):
        slope[dimension] = by_input[dimension]
    for index, state in enumerate(program.multipliers):
        if state < len(slope):
            slope[state] += inputs[index] * by_input[index]


@inner
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index, value in enumerate(first):
        total += value * second[index]
    return total
