"""Solve a stage with HiGHS: the kernel's oracle, its fallback, and a back end of its own."""

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.errors import SolverError
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.highs import LinearProgram
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.stage import Rows, Stage

ROUNDING = 1e-4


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
                outcome = point[self._stage.state_count : -1]
                raise SolverError(f"outcome {outcome.tolist()}: {error}") from error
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
        lp.fix(self.inputs, inputs)
        self._forgive_rounding(inputs)
        lp.set_cost(self.future, belief)
        if stage.cost_by_outcome is not None:
            lp.set_cost(self.decisions, stage.decision_cost(inputs[state_count:-1]))
        # A first cut keeps each believed future cost bounded.
        self._add_violated_cuts(inputs[:state_count], (belief > 0) & ~self.has_cut.any(axis=1))
        while True:
            solution = lp.solve()
            values = np.array(solution.col_value)
            if not self._add_violated_cuts(values[self.state], belief > 0):
                break
        solutions.solved[index] = True
        solutions.cost[index] = cost = stage.cost_of(values[: len(stage.cost)], rows)
        solutions.value[index] = cost + belief @ self.cuts.value(values[self.state])
        solutions.slope[index] = solution.col_dual[self.inputs[0] : self.inputs[state_count]]
        solutions.decision[index] = values[self.decisions]
        solutions.state[index] = values[self.state]
        solutions.row_price[index] = solution.row_dual[: len(rows)]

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

    def _add_violated_cuts(self, state: Floats, believed: np.ndarray) -> bool:
        """Add each believed information state's highest cut at `state`, if it is new."""
        if not believed.any():
            return False
        cuts, owners = self.cuts, np.flatnonzero(believed)
        highest = cuts.by_cut(state)[owners].argmax(axis=1)
        is_new = ~self.has_cut[owners, highest]
        owners, highest = owners[is_new], highest[is_new]
        if len(owners):
            self.has_cut[owners, highest] = True
            matrix = np.hstack([-cuts.slope[owners, :, highest], np.eye(len(believed))[owners]])
            self.lp.add_hard_rows(
                self.lp.spread(matrix, np.concatenate([self.state, self.future])),
                cuts.intercept[owners, highest],
                np.full(len(owners), np.inf),
            )
        return len(owners) > 0
