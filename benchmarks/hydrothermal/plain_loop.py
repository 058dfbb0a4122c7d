"""The baseline: SDDP as anyone would write it on highspy, with one warm model for each stage."""

from time import process_time

import highspy
import numpy as np
import pandas as pd

from benchmarks.hydrothermal.program import Program, program_of
from benchmarks.hydrothermal.systems import System
from windkeep.arrays import Floats


def train(system: System, iterations: int, seed: int) -> pd.DataFrame:
    """Return the bound's `value` and the CPU `seconds` so far, by iteration."""
    started, rng, program = process_time(), np.random.default_rng(seed), program_of(system)
    stages = [_Stage(program, month, system["discount"]) for month in system["months"]]
    log = []
    for _ in range(iterations):
        states = [program.initial_state]
        for stage in stages[:-1]:
            states.append(stage.solve(states[-1], rng.integers(len(stage.right_sides)))[2])
        for number in range(len(stages) - 1, 0, -1):
            stages[number - 1].cut(states[number], *stages[number].expect(states[number]))
        log.append({"value": stages[0].expect(states[0])[0], "seconds": process_time() - started})
    return pd.DataFrame(log, pd.RangeIndex(1, iterations + 1, name="iteration"))


class _Stage:
    """The last column is the cost-to-go, which has a floor of zero."""

    def __init__(self, program: Program, month: dict, discount: float) -> None:
        matrix, self.on_state = program.matrix, program.on_state
        self.slope_by_dual = program.on_state.T.tocsr()
        self.right_sides = np.array(month["inflows"]) @ program.on_outcome.T + program.demand(month)
        self.rows = np.arange(matrix.shape[0], dtype=np.int32)
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.addVars(len(program.cost), program.lower, program.upper)
        highs.changeColsCost(len(program.cost), np.arange(len(program.cost)), program.cost)
        highs.addCol(discount, 0, np.inf, 0, [], [])
        zeros = np.zeros(len(self.rows))
        highs.addRows(
            len(zeros), zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def solve(self, state: Floats, outcome: int) -> tuple[float, Floats, Floats]:
        """Return the value, its slope in the incoming state, and the outgoing state."""
        right_side = self.right_sides[outcome] + self.on_state @ state
        self.highs.changeRowsBounds(len(self.rows), self.rows, right_side, right_side)
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.highs.clearSolver()
            self.highs.run()
        solution = self.highs.getSolution()
        slope = self.slope_by_dual @ np.array(solution.row_dual[: len(self.rows)])
        return self.highs.getObjectiveValue(), slope, np.array(solution.col_value[: len(state)])

    def expect(self, state: Floats) -> tuple[float, Floats]:
        values, slopes, _ = zip(*(self.solve(state, k) for k in range(len(self.right_sides))))
        return float(np.mean(values)), np.mean(slopes, axis=0)

    def cut(self, state: Floats, value: float, slope: Floats) -> None:
        columns = np.append(np.arange(len(state)), self.highs.getNumCol() - 1)
        self.highs.addRow(value - slope @ state, np.inf, len(columns), columns, [*-slope, 1])
