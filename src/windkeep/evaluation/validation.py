"""Test a policy on fixed paths while it trains.

Most methods give no bound, so this is the one measure of progress that they all share.
"""

from dataclasses import dataclass, field

import numpy as np

from windkeep.algorithms.policy import Policy
from windkeep.arrays import Floats
from windkeep.evaluation.simulate import simulate


@dataclass
class Validation:
    """`found` lists each test's iteration, mean cost, and mean final value of one state."""

    policy: Policy
    paths: Floats
    shortage_state: int
    found: list[list[float]] = field(default_factory=list)
    _beliefs: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._beliefs = self.policy.process.beliefs(self.paths)

    def test_if_due(self, iteration: int) -> None:
        """Due at 1, 2, 3, 4, 6, 8, 12, 16 and so on: progress slows as training goes."""
        if iteration // (iteration & -iteration) in (1, 3):
            self.test(iteration)

    def test(self, iteration: int) -> None:
        if not self.found or self.found[-1][0] < iteration:
            run = simulate(self.policy, self.paths, self._beliefs)
            shortage = run.states[:, -1, self.shortage_state].mean()
            self.found.append([iteration, run.costs.sum(axis=1).mean(), shortage])

    def by_iteration(self, iterations: int) -> Floats:
        """(cost and shortage, iteration), with NaN where there was no test."""
        table = np.full((2, iterations), np.nan)
        for iteration, *means in self.found:
            table[:, int(iteration) - 1] = means
        return table
