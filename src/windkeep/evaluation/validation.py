"""Test a policy on fixed paths while it trains.

Sampled cuts give no bound, so this is the one measure of progress that all methods share.
"""

from dataclasses import dataclass, field

import numpy as np

from windkeep.algorithms.policy import Policy
from windkeep.arrays import Floats
from windkeep.evaluation.simulate import simulate


@dataclass
class Validation:
    """`found` maps an iteration to the mean cost and the mean shortage, the last state."""

    policy: Policy
    paths: Floats
    found: dict[int, tuple[float, float]] = field(default_factory=dict)
    _beliefs: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._beliefs = self.policy.process.beliefs(self.paths)

    def test_if_due(self, iteration: int) -> None:
        """Due at 1, 2, 3, 4, 6, 8, 12, 16 and so on: progress slows as training goes."""
        if iteration // (iteration & -iteration) in (1, 3):
            self.test(iteration)

    def test(self, iteration: int) -> None:
        if iteration not in self.found:
            run = simulate(self.policy, self.paths, self._beliefs)
            self.found[iteration] = (run.costs.sum(axis=1).mean(), run.states[:, -1, -1].mean())

    def by_iteration(self, iterations: int) -> Floats:
        """(cost and shortage, iteration), with NaN where there was no test."""
        missing = (np.nan, np.nan)
        return np.array([self.found.get(k + 1, missing) for k in range(iterations)]).T
