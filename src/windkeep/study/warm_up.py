"""The step that compiles the kernel once, so that later jobs find it cached."""

import numpy as np
from scipy import sparse

from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.lp.stage import Limits, Rows, Stage


def compile_kernel() -> None:
    one, matrix = np.ones(1), sparse.csr_array(np.ones((1, 4)))
    stage = Stage(np.ones(4), 0 * one, one, Rows(matrix, one, one, one), Limits.none(3), matrix)
    StageSolver(stage).solve(one, one[None], one[None], Cuts.empty(1, 1))
