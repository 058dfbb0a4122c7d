"""A stage as part of a larger linear program, such as the extensive form of a horizon."""

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.highs import LinearProgram
from windkeep.lp.linear import Linear
from windkeep.lp.stage import Stage


class EmbeddedStage:
    """One stage's columns and rows. Its inputs are free until they are fixed or linked."""

    def __init__(self, lp: LinearProgram, stage: Stage) -> None:
        self.lp, self.stage = lp, stage
        count = stage.decision_count
        self.decisions = lp.add_columns(stage.cost[:count], stage.lower, stage.upper)
        self.inputs = lp.add_free_columns(stage.cost[count:])
        self.columns = np.append(self.decisions, self.inputs)
        self.state, self.outcome = np.split(self.inputs[:-1], [stage.state_count])
        lp.fix(self.inputs[-1:], np.ones(1))
        self.rows, self.monitored = stage.rows, np.zeros(0, np.int64)
        lp.add_rows(stage.rows + stage.limit_rows(), self.columns)

    def link_to(self, following: "EmbeddedStage") -> Ints:
        """Add the rows that link this stage's outgoing state to the next stage."""
        lp, zeros = self.lp, np.zeros(len(self.state))
        link = sparse.hstack([self.stage.transition, -sparse.eye_array(len(zeros))])
        columns = np.append(self.columns, following.state)
        return lp.add_hard_rows(lp.spread(link, columns), zeros, zeros)

    def in_program(self, value: Linear) -> Linear:
        """Restate an expression of the stage in the program's columns."""
        return Linear(value.row, self.columns[value.column], value.weight, value.constant)

    def price(self, outcome: Floats) -> None:
        if self.stage.cost_by_outcome is not None:
            self.lp.set_cost(self.decisions, self.stage.decision_cost(outcome))

    def add_violated_rows(self, values: Floats) -> int:
        decisions, inputs = values[self.decisions][None, :], values[self.inputs][None, :]
        violated = self.stage.violated_rows(decisions, inputs, self.monitored)
        if len(violated) and self.stage.lazy_rows is not None:
            rows = self.stage.lazy_rows.rows(violated)
            self.lp.add_rows(rows, self.columns)
            self.rows, self.monitored = self.rows + rows, np.append(self.monitored, violated)
        return len(violated)
