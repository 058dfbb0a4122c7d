"""Solve a stage with HiGHS: the kernel's oracle, its fallback, and a back end of its own."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import SolverError
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.highs import LinearProgram, Unbounded
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.stage import Rows, Stage

ROUNDING = 1e-4


@dataclass(eq=False)
class StageError(SolverError):
    """A solve that has no answer, with all that is needed to repeat it."""

    cause: SolverError
    state: Floats
    outcome: Floats
    belief: Floats
    step: int = 0

    def __str__(self) -> str:
        return f"Step {self.step}, outcome {self.outcome.tolist()}: {self.cause}"


class HighsBackend:
    def __init__(self, stage: Stage, rows: Rows) -> None:
        self._stage = stage
        self._rows = rows

    def with_bounds_of(self, stage: Stage) -> "HighsBackend":
        return HighsBackend(stage, self._rows)

    def solve(
        self,
        inputs: Floats,
        beliefs: Floats,
        cuts: Cuts,
        steer: StatePenalty | None = None,
        wanted: Ints | slice = EVERY,
        apart: bool = False,
    ) -> Solutions:
        solutions = Solutions.blank(len(inputs), self._stage, len(self._rows), wanted)
        for index, (point, belief) in enumerate(zip(inputs, beliefs)):
            if apart or not index:
                program = _StageProgram(self._stage, self._rows, cuts, steer)
            try:
                program.solve(point, belief, solutions, index)
            except SolverError as error:
                state, outcome = np.split(point[:-1], [self._stage.state_count])
                raise StageError(error, state, outcome, belief) from error
        return solutions


class _StageProgram:
    """The inputs are fixed columns, so their reduced costs are the slopes. Cuts enter lazily."""

    def __init__(self, stage: Stage, rows: Rows, cuts: Cuts, steer: StatePenalty | None) -> None:
        self.stage, self.rows, self.cuts = stage, rows, cuts
        self.lp = lp = LinearProgram()
        count = stage.decision_count
        self.decisions = lp.add_columns(stage.cost[:count], stage.lower, stage.upper)
        self.inputs = lp.add_free_columns(stage.cost[count:])
        self.state = lp.add_free_columns(np.zeros(stage.state_count))
        self.future = lp.add_free_columns(np.zeros(len(cuts.count)))
        self.has_cut = np.zeros(cuts.intercept.shape, bool)
        lp.add_rows(rows)
        self.limit_rows = lp.add_rows(stage.limit_rows())
        zeros = np.zeros(stage.state_count)
        transition = sparse.hstack([stage.transition, -sparse.eye_array(stage.state_count)])
        lp.add_hard_rows(transition, zeros, zeros)
        if steer is not None:
            pick = sparse.eye_array(stage.state_count, format="csr")[steer.dimension]
            lp.add_rows(Rows(pick, steer.lower, steer.upper, steer.penalty), self.state)
            lp.set_cost(self.state, steer.slope)

    def solve(self, inputs: Floats, belief: Floats, solutions: Solutions, index: int) -> None:
        stage, rows, lp = self.stage, self.rows, self.lp
        state_count = stage.state_count
        belief = np.where(self.cuts.count > 0, belief, 0.0)
        lp.fix(self.inputs, inputs * inputs[stage.multipliers])
        self._forgive_rounding(inputs)
        lp.set_cost(self.future, belief)
        if stage.cost_by_outcome is not None:
            lp.set_cost(self.decisions, stage.decision_cost(inputs[state_count:-1]))
        # A first cut keeps each believed future cost bounded.
        self._add_violated_cuts(inputs[:state_count], (belief > 0) & ~self.has_cut.any(axis=1))
        while True:
            solution = self._solve_bounded(belief > 0)
            values = np.array(solution.col_value)
            if not self._add_violated_cuts(values[self.state], belief > 0):
                break
        solutions.solved[index] = True
        solutions.cost[index] = cost = stage.cost_of(values[: len(stage.cost)], rows)
        solutions.value[index] = cost + belief @ self.cuts.value(values[self.state])
        by_input = np.array(solution.col_dual)[self.inputs]
        through_products = np.bincount(stage.multipliers, inputs * by_input, len(inputs))
        solutions.slope[index] = (by_input + through_products)[:state_count]
        solutions.decision[index] = values[self.decisions]
        solutions.state[index] = values[self.state]
        solutions.row_price[index] = solution.row_dual[: len(rows)]

    def _solve_bounded(self, believed: Bools) -> highspy.HighsSolution:
        """Where a state has no bounds, it may take all the cuts to hold it."""
        try:
            return self.lp.solve()
        except Unbounded:
            self._add_cuts(*np.nonzero(self.cuts.is_used & believed[:, None] & ~self.has_cut))
            return self.lp.solve()

    def _forgive_rounding(self, inputs: Floats) -> None:
        """A battery that is a hair below empty may still discharge nothing."""
        stage, limits = self.stage, self.stage.limits
        limit = limits.matrix @ inputs
        below = np.clip(stage.lower[limits.column] - limit, 0.0, ROUNDING)
        above = np.clip(limit - stage.upper[limits.column], 0.0, ROUNDING)
        self.lp.highs.changeRowsBounds(
            len(limit),
            self.limit_rows,
            np.where(limits.is_upper, -np.inf, -above),
            np.where(limits.is_upper, below, np.inf),
        )

    def _add_violated_cuts(self, state: Floats, believed: Bools) -> bool:
        """Add each believed information state's highest cut at `state`, if it is new."""
        if not believed.any():
            return False
        owners = np.flatnonzero(believed)
        highest = self.cuts.by_cut(state)[owners].argmax(axis=1)
        is_new = ~self.has_cut[owners, highest]
        self._add_cuts(owners[is_new], highest[is_new])
        return bool(is_new.any())

    def _add_cuts(self, owners: Ints, numbers: Ints) -> None:
        if not len(owners):
            return
        self.has_cut[owners, numbers] = True
        slopes = self.cuts.slope[owners, :, numbers]
        matrix = np.hstack([-slopes, np.eye(len(self.future))[owners]])
        self.lp.add_hard_rows(
            self.lp.spread(matrix, np.concatenate([self.state, self.future])),
            self.cuts.intercept[owners, numbers],
            np.full(len(owners), np.inf),
        )
