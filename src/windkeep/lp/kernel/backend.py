"""Hand a stage to the compiled kernel."""

from copy import copy
from functools import cache
from typing import Any

import numpy as np
from numba import typeof
from numba.types import CompileResultWAP
from scipy import sparse

from windkeep.arrays import Floats, for_compiled
from windkeep.compiling import cached_with
from windkeep.lp.future import Cuts
from windkeep.lp.kernel.data import (
    Constraints,
    Entries,
    Future,
    Matrix,
    Program,
    UnitArrays,
    with_bands,
)
from windkeep.lp.kernel.simplex import solve_batch
from windkeep.lp.scaling import in_units
from windkeep.lp.simd import BLOCK
from windkeep.lp.solutions import Batch, Solutions
from windkeep.lp.stage import Limits, Rows, Stage

# Costs are perturbed by up to this share, as ties among identical units would allow cycling.
PERTURBATION = 1e-9
ROUNDING = 1e-14  # of a reduced cost, as a share of the largest cost
IDLE_COST = 1e100  # of the columns that fill up the last block
NO_IDLE_COUNTS = np.zeros((0, 0), np.int64)
GOLDEN_RATIO = (1 + 5**0.5) / 2


class KernelBackend:
    """Solves a stage in the kernel, and leaves `solved` false where it cannot prove optimality."""

    def __init__(self, stage: Stage, rows: Rows) -> None:
        if not (np.isfinite(stage.lower).all() and np.isfinite(stage.boxed_upper).all()):
            raise ValueError("The kernel needs finite bounds on every decision.")
        self._stage = stage
        scaled, rows = in_units(stage, rows)
        self.constraints = _constraints(rows)
        self.program = _program(scaled, rows, _unit_arrays(stage, len(rows)))

    def with_rows(self, rows: Rows) -> "KernelBackend":
        """Return a back end for this stage with other rows, without a full rebuild."""
        other, (scaled, rows) = copy(self), in_units(self._stage, rows)
        other.constraints = _constraints(rows)
        other.program = self.program._replace(
            matrix=_matrix(scaled, rows), units=_unit_arrays(self._stage, len(rows))
        )
        return other

    def with_bounds_of(self, stage: Stage) -> "KernelBackend":
        """Return a back end for a stage that differs only in its bounds, without a rebuild."""
        other, unit = copy(self), stage.units.decision
        other._stage = stage
        other.program = self.program._replace(
            lower=_padded(stage.lower / unit), upper=_padded(stage.boxed_upper / unit)
        )
        return other

    def solve(self, batch: Batch) -> Solutions:
        found = self.blank_solutions(batch)
        solve_batch(*self.arguments(batch), found, batch.cold_start)
        return found

    def blank_solutions(self, batch: Batch) -> Solutions:
        row_count = len(self.constraints.row)
        return Solutions.blank(len(batch.inputs), self._stage, row_count, batch.wanted)

    def arguments(self, batch: Batch) -> tuple[Program, Constraints, Future, Floats, Floats]:
        cuts, proximal = batch.cuts, batch.proximal
        constraints, state_cost = self.constraints, np.zeros(self._stage.state_count)
        if proximal is not None:
            constraints = with_bands(constraints, proximal, self.program.units)
            state_cost = proximal.slope
        future = Future(cuts.intercept, cuts.slope, cuts.count, NO_IDLE_COUNTS, state_cost)
        return self.program, constraints, future, batch.inputs, for_compiled(batch.beliefs)


@cache
def kernel_pointer() -> Any:
    """Return a pointer to `solve_batch`, so that compiled callers need not compile it again."""
    one, matrix = np.ones(1), sparse.csr_array(np.ones((1, 3)))
    stage = Stage(np.ones(3), one, one, Rows(matrix, one, one, one), Limits.none(2), matrix)
    backend = KernelBackend(stage, stage.rows)
    batch = Batch(np.ones((1, 2)), one[None], Cuts.empty(1, 1))
    given = (*backend.arguments(batch), backend.blank_solutions(batch), False)
    signature = tuple(map(typeof, given))
    solve_batch.compile(signature)
    pointer = CompileResultWAP(solve_batch.overloads[signature])
    pointer._numba_type_ = typeof(pointer)  # or each call would work it out
    return pointer


def _constraints(rows: Rows) -> Constraints:
    return Constraints(np.arange(len(rows)), rows.lower, rows.upper, rows.penalty)


def _unit_arrays(stage: Stage, row_count: int) -> UnitArrays:
    units = stage.units
    state = np.full(stage.state_count, units.state)
    return UnitArrays(
        decision=_padded(np.full(stage.decision_count, units.decision)),
        state=state,
        money=units.money,
        row_price=np.full(row_count, units.money / units.row),
        state_price=units.money / state,
    )


def _program(stage: Stage, rows: Rows, units: UnitArrays) -> Program:
    count = stage.decision_count
    cost = stage.cost[:count]
    perturbation = _perturbation(cost) if stage.perturbation is None else stage.perturbation
    largest_cost = np.abs(cost).max(initial=0.0)
    spread = (np.arange(1, count + 1) * GOLDEN_RATIO) % 1
    by_outcome = stage.cost_by_outcome
    by_outcome = sparse.csr_array((0, 0)) if by_outcome is None else by_outcome
    return Program(
        cost=_padded(cost),
        perturbed_cost=_padded(cost + spread * perturbation, IDLE_COST),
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
        matrix=_matrix(stage, rows),
        units=units,
    )


def _perturbation(cost: Floats) -> Floats:
    typical_cost = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0
    return PERTURBATION * (np.abs(cost) + typical_cost)


def _entries(matrix: sparse.csr_array, first_column: int = 0) -> Entries:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return Entries(row, matrix.indices.astype(np.int64) + first_column, matrix.data.astype(float))


def _padded(values: Floats, filler: float = 0.0) -> Floats:
    """Fill up the last axis to whole blocks."""
    padded = np.full((*values.shape[:-1], (values.shape[-1] // BLOCK + 1) * BLOCK), filler)
    padded[..., : values.shape[-1]] = values
    return padded


def _matrix(stage: Stage, rows: Rows) -> Matrix:
    dense = np.zeros((len(rows) + stage.state_count, len(stage.cost)))
    rows.matrix.toarray(out=dense[: len(rows)])
    stage.transition.toarray(out=dense[len(rows) :])
    return _tiled(dense, stage.decision_count)


@cached_with("lp/kernel/data.py", "lp/simd.py", fastmath={"nnan", "nsz"})
def _tiled(dense: Floats, decisions: int) -> Matrix:
    """Cut a matrix on all the variables into tiles. This runs each time a lazy row is added."""
    rows, blocks = len(dense), decisions // BLOCK + 1
    largest, row_scale = np.zeros((rows, blocks)), np.zeros(rows)
    first_tile, tile_row = np.zeros(blocks + 1, np.uint32), np.empty(rows * blocks, np.uint32)
    tiles, count = np.empty((rows * blocks, BLOCK)), 0
    for block in range(blocks):
        for row in range(rows):
            size = 0.0
            for place, column in enumerate(range(block * BLOCK, (block + 1) * BLOCK)):
                tiles[count, place] = dense[row, column] if column < decisions else 0.0
                size = max(size, abs(tiles[count, place]))
            largest[row, block], row_scale[row] = size, max(row_scale[row], size)
            tile_row[count] = row
            count += size > 0.0  # a tile of zeros is written over
        first_tile[block + 1] = count
    on_inputs = dense[:, decisions:].T.copy()
    return Matrix(first_tile, tile_row[:count], tiles[:count].copy(), largest, row_scale, on_inputs)
