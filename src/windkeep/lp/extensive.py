"""Many paths through a few distinct stages, as one linear program that is built in bulk."""

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.highs import LinearProgram
from windkeep.lp.stage import Problem, Rows, Stage


class ExtensiveForm:
    """Paths have equal weights and perfect foresight. `tie` makes them share a decision.

    The stages must have the same decisions. Lazy rows are left out.
    """

    def __init__(self, problem: Problem, outcomes: Floats) -> None:
        """`outcomes` are by (path, step, component)."""
        first, self._lp = problem.stages[0], LinearProgram()
        self._decision_count = first.decision_count
        self._width = first.decision_count + first.state_count
        self._known = np.concatenate([outcomes, np.ones((*outcomes.shape[:2], 1))], axis=2)
        # A step's columns are its decisions and its incoming state. The final state is last.
        paths, steps = outcomes.shape[:2]
        self._columns = np.arange(paths * (steps + 1) * self._width).reshape(paths, steps + 1, -1)
        steps_of: dict[int, list[int]] = {}
        for step, stage in enumerate(problem.stages):
            steps_of.setdefault(id(stage), []).append(step)
        alike = [(problem.stages[own[0]], np.array(own)) for own in steps_of.values()]
        self._add_columns(alike, problem.initial_state)
        for stage, own in alike:
            self._add_rows(stage, own)

    def tie(self, decision: int, group: Ints) -> None:
        """Give a decision one value on all paths, in all steps that are of the same `group`."""
        columns = self._columns[:, :-1, decision]
        _, firsts, place = np.unique(group, return_index=True, return_inverse=True)
        leaders = np.broadcast_to(columns[0, firsts[place]], columns.shape).ravel()
        follows = columns.ravel() != leaders
        picked = sparse.eye_array(self._lp.highs.getNumCol(), format="csr")
        zeros = np.zeros(np.count_nonzero(follows))
        self._lp.add_hard_rows(
            picked[columns.ravel()[follows]] - picked[leaders[follows]], zeros, zeros
        )

    def solve(self) -> tuple[Floats, Floats]:
        """Return the decisions and the outgoing states, each as (path, step, entry)."""
        self._lp.set_options({"presolve": "on"})
        values = np.array(self._lp.solve().col_value)[self._columns]
        return values[:, :-1, : self._decision_count], values[:, 1:, self._decision_count :]

    def _add_columns(self, alike: list[tuple[Stage, Ints]], initial_state: Floats) -> None:
        count = self._decision_count
        cost, lower, upper = np.zeros((3, *self._columns.shape))
        lower[..., count:], upper[..., count:] = -np.inf, np.inf
        lower[:, 0, count:] = upper[:, 0, count:] = initial_state
        for stage, steps in alike:
            cost[:, steps] = stage.cost[: self._width]
            if stage.cost_by_outcome is not None:
                cost[:, steps, :count] += (
                    self._known[:, steps, :-1] @ stage.cost_by_outcome.T.toarray()
                )
            lower[:, steps, :count], upper[:, steps, :count] = stage.lower, stage.upper
        self._lp.add_columns(cost.ravel(), lower.ravel(), upper.ravel())

    def _add_rows(self, stage: Stage, steps: Ints) -> None:
        """Repeat a stage's rows and its transition, with the outcomes moved into their bounds."""
        rows, zeros = stage.rows + stage.limit_rows(), np.zeros(stage.state_count)
        rows = rows + Rows(sparse.csr_array(stage.transition), zeros, zeros, zeros + np.inf)
        handed_on = -sparse.eye_array(len(rows), len(zeros), k=len(zeros) - len(rows))
        one_step = sparse.hstack([rows.matrix[:, : self._width], handed_on])
        following = self._columns[:, steps + 1, self._decision_count :]
        columns = np.concatenate([self._columns[:, steps], following], axis=2)
        count = columns.shape[0] * columns.shape[1]
        known = self._known[:, steps] @ rows.matrix[:, self._width :].T.toarray()
        repeated = Rows(
            sparse.csr_array(sparse.kron(sparse.eye_array(count), one_step, format="csr")),
            (rows.lower - known).ravel(),
            (rows.upper - known).ravel(),
            np.tile(rows.penalty, count),
        )
        self._lp.add_rows(repeated, columns.ravel())
