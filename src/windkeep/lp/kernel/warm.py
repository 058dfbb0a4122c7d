"""Keep the kernel's basis from one batch to the next, for stages with many hard rows.

A cold start takes a pivot for each such row, which can be more than a whole sweep needs after it.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import cached_with
from windkeep.lp.kernel.backend import KernelBackend
from windkeep.lp.kernel.data import Constraints, Future, Program, Workspace, allocate
from windkeep.lp.kernel.dual import set_belief
from windkeep.lp.kernel.simplex import SOURCES, solve_each
from windkeep.lp.solutions import Batch, Solutions
from windkeep.lp.stage import Rows, Stage

# The workspace is only ever updated, so its rounding errors grow until a cold start.
MOST_WARM_BATCHES = 50


class WarmKernelBackend:
    """Warm-starts each batch. Cold-start and proximal solves do not touch the kept basis."""

    def __init__(self, stage: Stage, rows: Rows) -> None:
        self._stage, self._cold = stage, KernelBackend(stage, rows)
        self._work: Workspace | None = None
        self._warm_batches_left = 0

    def with_rows(self, rows: Rows) -> "WarmKernelBackend":
        return WarmKernelBackend(self._stage, rows)

    def with_bounds_of(self, stage: Stage) -> KernelBackend:
        return self._cold.with_bounds_of(stage)

    def solve(self, batch: Batch) -> Solutions:
        if batch.cold_start or batch.proximal is not None:
            return self._cold.solve(batch)
        program, constraints, future, inputs, beliefs = self._cold.arguments(batch)
        if self._work is None or len(self._work.key) != len(batch.cuts.count):
            self._work, self._warm_batches_left = _new_workspace(program, constraints, future), 0
        found = self._cold.blank_solutions(batch)
        is_warm = self._warm_batches_left > 0
        _solve_in(program, constraints, future, self._work, inputs, beliefs, found, is_warm)
        self._warm_batches_left = self._warm_batches_left - 1 if is_warm else MOST_WARM_BATCHES
        if not found.solved.all():
            self._warm_batches_left = 0
        return found


@cached_with(*SOURCES)
def _new_workspace(program: Program, constraints: Constraints, future: Future) -> Workspace:
    return allocate(program, constraints, future)


@cached_with(*SOURCES)
def _solve_in(
    program: Program,
    constraints: Constraints,
    future: Future,
    work: Workspace,
    inputs: Floats,
    beliefs: Floats,
    found: Solutions,
    is_warm: bool,
) -> None:
    if is_warm:  # drop the basis's cuts, which may have been renumbered since
        set_belief(program.matrix, future, work, np.zeros(len(work.key)))
    solve_each(program, constraints, future, work, inputs, beliefs, found, False, is_warm)
