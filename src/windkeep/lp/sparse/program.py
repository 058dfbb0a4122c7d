"""A stage as HiGHS is given it.

Inputs and states are not columns. The inputs move the bounds of the rows, and the outgoing state is
`transition @ columns + carried @ inputs`. That state and the inputs are in the stage's own units,
and all else is in its `Units`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints, Places
from windkeep.compiling import cached, inner
from windkeep.lp.future import StatePenalty
from windkeep.lp.scaling import in_units
from windkeep.lp.stage import Rows, Stage

# A limit may cross its decision's other bound by this much: a battery that rounding has left just
# below empty must still have a feasible discharge of zero.
LIMIT_TOLERANCE = 1e-4


class Csr(NamedTuple):
    """A sparse matrix by rows, as compiled code takes it."""

    start: Places
    column: Places
    weight: Floats

    @classmethod
    def of(cls, matrix: sparse.sparray) -> "Csr":
        rows = matrix.tocsr()
        start, column = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
        return cls(start, column, rows.data.astype(float))

    def as_sparse(self, width: int) -> sparse.csr_array:
        return sparse.csr_array(
            (self.weight, self.column, self.start), (len(self.start) - 1, width)
        )


class Program(NamedTuple):
    """The LP of a stage. Its columns are the decisions, and then the slacks of soft rows.

    Its rows are the stage's own, the monitored ones, the limits, and the proximal term's bands.
    """

    cost: Floats  # with the proximal term
    paid_cost: Floats
    cost_by_input: Csr  # (column, input)
    lower: Floats
    upper: Floats
    matrix: Csr
    row_lower: Floats
    row_upper: Floats
    on_inputs: Csr  # (row, input), without the constant
    limit_column: Ints
    limit_is_upper: Bools
    transition: Csr
    carried: Csr
    proximal_slope: Floats
    input_cost: Floats  # in the stage's own money
    multipliers: Ints
    decision_unit: Floats
    row_price_unit: Floats
    money_unit: float


class Cases(NamedTuple):
    """The data of a program that depend on the inputs. Each array has a row for each solve."""

    inputs: Floats
    products: Floats  # the inputs, with the scaled ones multiplied out
    row_lower: Floats
    row_upper: Floats
    carried: Floats
    random_cost: Floats


def program_of(stage: Stage, rows: Rows, proximal: StatePenalty | None) -> Program:
    count, units, priced_rows = stage.decision_count, stage.units, len(rows)
    state_unit = np.full(stage.state_count, units.state)
    scaled, rows = in_units(stage, rows)
    rows += scaled.limit_rows()
    paid_rows, proximal_slope = len(rows), np.zeros(stage.state_count)
    if proximal is not None:
        unit, proximal_slope = state_unit[proximal.dimension], proximal.slope
        penalty = proximal.penalty * unit / units.money
        bands = scaled.transition[proximal.dimension]
        rows += Rows(bands, proximal.lower / unit, proximal.upper / unit, penalty)

    side, soft = np.nonzero(np.isfinite(rows.penalty) & np.isfinite([rows.lower, rows.upper]))
    slack_places = soft, np.arange(len(soft))
    slacks = sparse.csr_array((np.where(side, -1.0, 1.0), slack_places), (len(rows), len(soft)))
    cost = np.append(scaled.cost[:count], rows.penalty[soft])
    paid_cost = cost * np.append(np.ones(count), soft < paid_rows)
    leaving = (sparse.diags_array(state_unit) @ scaled.transition).tocsr()
    cost[:count] += proximal_slope @ leaving[:, :count] / units.money
    random_cost = scaled.cost_by_outcome
    by_outcome = Csr.of(sparse.csr_array((0, 0)) if random_cost is None else random_cost)
    constant = rows.matrix[:, [-1]].toarray().ravel()
    return Program(
        cost=cost,
        paid_cost=paid_cost,
        cost_by_input=by_outcome._replace(column=by_outcome.column + np.uint32(stage.state_count)),
        lower=np.append(scaled.lower, np.zeros(len(soft))),
        upper=np.append(scaled.upper, np.full(len(soft), np.inf)),
        matrix=Csr.of(sparse.hstack([rows.matrix[:, :count], slacks])),
        row_lower=rows.lower - constant,
        row_upper=rows.upper - constant,
        on_inputs=Csr.of(rows.matrix[:, count:-1]),
        limit_column=stage.limits.column,
        limit_is_upper=stage.limits.is_upper,
        transition=Csr.of(leaving[:, :count]),
        carried=Csr.of(leaving[:, count:]),
        proximal_slope=proximal_slope,
        input_cost=stage.cost[count:],
        multipliers=stage.multipliers,
        decision_unit=np.full(count, units.decision),
        row_price_unit=np.full(priced_rows, units.money / units.row),
        money_unit=units.money,
    )


@inner
def add_product(target: Floats, factor: float, matrix: Csr, vector: Floats) -> None:
    """Add factor × matrix @ vector to `target`."""
    for row in range(len(matrix.start) - 1):
        total = 0.0
        for entry in range(matrix.start[row], matrix.start[row + 1]):
            total += matrix.weight[entry] * vector[matrix.column[entry]]
        target[row] += factor * total


@inner
def add_transposed(target: Floats, factor: float, vector: Floats, matrix: Csr) -> None:
    """Add factor × vector @ matrix to `target`."""
    for row in range(len(matrix.start) - 1):
        weight = factor * vector[row]
        for entry in range(matrix.start[row], matrix.start[row + 1]):
            target[matrix.column[entry]] += weight * matrix.weight[entry]


@cached
def cases_of(program: Program, inputs: Floats) -> Cases:
    count, rows = len(inputs), len(program.row_lower)
    cases = Cases(
        inputs=inputs,
        products=np.zeros(inputs.shape),
        row_lower=np.zeros((count, rows)),
        row_upper=np.zeros((count, rows)),
        carried=np.zeros((count, len(program.proximal_slope))),
        random_cost=np.zeros((count, len(program.cost_by_input.start) - 1)),
    )
    for solve in range(count):
        products = cases.products[solve]
        lower, upper = cases.row_lower[solve], cases.row_upper[solve]
        for index, multiplier in enumerate(program.multipliers):
            products[index] = inputs[solve, index] * inputs[solve, multiplier]
        add_product(lower, -1.0, program.on_inputs, products)
        for row in range(rows):
            upper[row] = lower[row] + program.row_upper[row]
            lower[row] += program.row_lower[row]
        for limit, column in enumerate(program.limit_column):
            row = len(program.row_price_unit) + limit
            if program.limit_is_upper[limit]:
                upper[row] += min(max(program.lower[column] - upper[row], 0.0), LIMIT_TOLERANCE)
            else:
                lower[row] -= min(max(lower[row] - program.upper[column], 0.0), LIMIT_TOLERANCE)
        add_product(cases.carried[solve], 1.0, program.carried, products)
        add_product(cases.random_cost[solve], 1.0, program.cost_by_input, products)
    return cases
