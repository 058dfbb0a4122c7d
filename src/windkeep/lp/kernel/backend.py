"""Hand a stage to the compiled kernel."""

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.kernel.data import Constraints, Entries, Future, Matrix, Program
from windkeep.lp.kernel.simplex import solve_batch
from windkeep.lp.solutions import Solutions
from windkeep.lp.stage import Rows, Stage

# Costs are tilted by up to this share. Ties among identical units would otherwise allow cycling.
TILT = 1e-9
GOLDEN_RATIO = (1 + 5**0.5) / 2


class KernelBackend:
    """Leaves `solved` false wherever it cannot prove optimality."""

    def __init__(self, stage: Stage, rows: Rows) -> None:
        self._stage = stage
        self._constraints = Constraints(np.arange(len(rows)), rows.lower, rows.upper, rows.penalty)
        self._program = _program(stage, rows)

    def solve(
        self, inputs: Floats, beliefs: Floats, cuts: Cuts, steer: StatePenalty | None = None
    ) -> Solutions:
        constraints, row_count = self._constraints, len(self._constraints.row)
        if steer is None:
            state_cost = np.zeros(self._stage.state_count)
        else:
            state_cost = steer.slope
            bands = (row_count + steer.dimension, steer.lower, steer.upper, steer.penalty)
            constraints = Constraints._make(map(np.concatenate, zip(constraints, bands)))
        future = Future(cuts.intercept, cuts.slope, cuts.count, state_cost)
        solutions = Solutions.blank(len(inputs), self._stage, row_count)
        beliefs = np.require(beliefs, float, ["C", "W"])  # another layout would compile anew
        solve_batch(self._program, constraints, future, inputs, beliefs, solutions)
        return solutions


def _program(stage: Stage, rows: Rows) -> Program:
    count = stage.decision_count
    cost = stage.cost[:count]
    typical_cost = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0
    spread = (np.arange(1, count + 1) * GOLDEN_RATIO) % 1
    by_outcome = stage.cost_by_outcome
    by_outcome = sparse.csr_array((0, 0)) if by_outcome is None else by_outcome
    return Program(
        cost=cost,
        tilted_cost=cost + TILT * spread * (np.abs(cost) + typical_cost),
        input_cost=stage.cost[count:],
        cost_by_input=_entries(by_outcome, first_column=stage.state_count),
        lower=stage.lower,
        upper=stage.upper,
        limit_column=stage.limits.column,
        limit_is_upper=stage.limits.is_upper,
        limit_by_input=_entries(stage.limits.matrix),
        matrix=_matrix(np.vstack([rows.matrix.toarray(), stage.transition.toarray()]), count),
    )


def _entries(matrix: sparse.csr_array, first_column: int = 0) -> Entries:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return Entries(row, matrix.indices.astype(np.int64) + first_column, matrix.data.astype(float))


def _matrix(dense: Floats, decision_count: int) -> Matrix:
    on_decisions = dense[:, :decision_count]
    nonzero = on_decisions != 0
    spanned = np.logical_or.accumulate(nonzero, axis=1)
    start = decision_count - spanned.sum(axis=1)
    spanned &= np.logical_or.accumulate(nonzero[:, ::-1], axis=1)[:, ::-1]
    return Matrix(
        start=start,
        offset=np.concatenate([[0], np.cumsum(spanned.sum(axis=1))]),
        values=on_decisions[spanned],
        largest=np.abs(on_decisions).max(axis=1, initial=0.0),
        on_inputs=np.ascontiguousarray(dense[:, decision_count:].T),
    )
