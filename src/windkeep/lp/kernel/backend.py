"""Hand a stage to the compiled kernel."""

from copy import copy

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.kernel.data import BLOCK, Constraints, Entries, Future, Matrix, Program
from windkeep.lp.kernel.simplex import solve_batch
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.stage import Rows, Stage

# Costs are tilted by up to this share. Ties among identical units would otherwise allow cycling.
TILT = 1e-9
ROUNDING = 1e-14  # of a reduced cost, as a share of the largest cost
IDLE_COST = 1e100
GOLDEN_RATIO = (1 + 5**0.5) / 2


class KernelBackend:
    """Leaves `solved` false wherever it cannot prove optimality."""

    def __init__(self, stage: Stage, rows: Rows) -> None:
        self._stage = stage
        self.constraints = Constraints(np.arange(len(rows)), rows.lower, rows.upper, rows.penalty)
        self.program = _program(stage, rows)

    def with_bounds_of(self, stage: Stage) -> "KernelBackend":
        """For a stage that differs in nothing else. It is far quicker than building anew."""
        other = copy(self)
        other.program = self.program._replace(
            lower=_padded(stage.lower), upper=_padded(stage.boxed_upper)
        )
        return other

    def solve(
        self,
        inputs: Floats,
        beliefs: Floats,
        cuts: Cuts,
        steer: StatePenalty | None = None,
        wanted: Ints | slice = EVERY,
        apart: bool = False,
    ) -> Solutions:
        constraints, row_count = self.constraints, len(self.constraints.row)
        if steer is None:
            state_cost = np.zeros(self._stage.state_count)
        else:
            state_cost = steer.slope
            bands = (row_count + steer.dimension, steer.lower, steer.upper, steer.penalty)
            constraints = Constraints._make(map(np.concatenate, zip(constraints, bands)))
        future = Future(cuts.intercept, cuts.slope, cuts.count, state_cost)
        solutions = Solutions.blank(len(inputs), self._stage, row_count, wanted)
        beliefs = np.require(beliefs, float, ["C", "W"])  # another layout would compile anew
        solve_batch(self.program, constraints, future, inputs, beliefs, solutions, apart)
        return solutions


def _program(stage: Stage, rows: Rows) -> Program:
    count = stage.decision_count
    cost = stage.cost[:count]
    tilt = _tilt(cost) if stage.tilt is None else stage.tilt
    largest_cost = np.abs(cost).max(initial=0.0)
    spread = (np.arange(1, count + 1) * GOLDEN_RATIO) % 1
    by_outcome = stage.cost_by_outcome
    by_outcome = sparse.csr_array((0, 0)) if by_outcome is None else by_outcome
    return Program(
        cost=_padded(cost),
        tilted_cost=_padded(cost + spread * tilt, IDLE_COST),
        input_cost=stage.cost[count:],
        cost_by_input=_entries(by_outcome, first_column=stage.state_count),
        lower=_padded(stage.lower),
        upper=_padded(stage.boxed_upper),
        boxed=np.flatnonzero(stage.boxed_upper < stage.upper),
        multipliers=stage.multipliers,
        gap_floor=ROUNDING * largest_cost * (stage.boxed_upper - stage.lower).max(initial=0.0),
        limit_column=stage.limits.column,
        limit_is_upper=stage.limits.is_upper,
        limit_by_input=_entries(stage.limits.matrix),
        matrix=_matrix(np.vstack([rows.matrix.toarray(), stage.transition.toarray()]), count),
    )


def _tilt(cost: Floats) -> Floats:
    typical_cost = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0
    return TILT * (np.abs(cost) + typical_cost)


def _entries(matrix: sparse.csr_array, first_column: int = 0) -> Entries:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return Entries(row, matrix.indices.astype(np.int64) + first_column, matrix.data.astype(float))


def _padded(values: Floats, filler: float = 0.0) -> Floats:
    """Fill up the last axis to whole blocks."""
    padded = np.full((*values.shape[:-1], (values.shape[-1] // BLOCK + 1) * BLOCK), filler)
    padded[..., : values.shape[-1]] = values
    return padded


def _matrix(dense: Floats, decision_count: int) -> Matrix:
    padded = _padded(dense[:, :decision_count])
    blocks = padded.reshape(len(dense), padded.shape[1] // BLOCK, BLOCK)
    largest = np.abs(blocks).max(axis=2)
    block, row = np.nonzero(largest.T)
    return Matrix(
        first_tile=np.searchsorted(block, np.arange(blocks.shape[1] + 1)),
        tile_row=np.ascontiguousarray(row),
        tiles=blocks[row, block],
        largest=largest,
        row_scale=largest.max(axis=1),
        on_inputs=np.ascontiguousarray(dense[:, decision_count:].T),
    )
