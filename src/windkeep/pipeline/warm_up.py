"""Compile the solver once, so that the jobs that follow find it cached."""

from pathlib import Path

import numpy as np
from scipy import sparse

from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.lp.stage import Limits, Problem, Rows, Stage
from windkeep.settings.training import AdpSettings
from windkeep.study.training import build_adp
from windkeep.uncertainty.process import Chain


def compile_code(part: str, out: Path | None = None) -> None:
    one, matrix = np.ones(1), sparse.csr_array(np.ones((1, 4)))
    stage = Stage(np.ones(4), 0 * one, one, Rows(matrix, one, one, one), Limits.none(3), matrix)
    problem, chain = Problem([stage] * 2, one, one), Chain.certain(np.ones((2, 1)))
    sddp, rng = Sddp([IterationLimit(2)], Regularizer(1.0)), np.random.default_rng(0)
    sddp.train(CutPolicy(problem, chain), rng)
    if part == "adp":
        policy = SeparablePolicy(problem, chain, ValueTable.flat(2, 1, Mesh(0 * one, one, 2)))
        build_adp(AdpSettings(), [IterationLimit(1)], True).train(policy, chain, rng)
        policy.decide(0, one[None], one[None], one[None])
    if out:
        out.touch()
