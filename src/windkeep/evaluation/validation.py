"""Test a policy on fixed paths while it trains.

Most methods give no bound, so this is the one measure of progress that they all share.
"""

from dataclasses import dataclass, field

from windkeep.algorithms.policy import Controller
from windkeep.arrays import Floats
from windkeep.evaluation.simulate import simulate

DUE_ITERATIONS = frozenset(start * 2**doublings for start in (1, 3) for doublings in range(30))


@dataclass(frozen=True)
class Score:
    """Means over the paths."""

    iteration: int
    cost_usd: float
    shortage_mwh: float


@dataclass
class Validation:
    policy: Controller
    paths: Floats
    scores: list[Score]
    _beliefs: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._beliefs = self.policy.process.beliefs(self.paths)

    def test_if_due(self, iteration: int) -> None:
        """Due at 1, 2, 3, 4, 6, 8, 12, 16 and so on: progress slows as training goes."""
        if iteration in DUE_ITERATIONS:
            self.test(iteration)

    def test(self, iteration: int) -> None:
        if not self.scores or self.scores[-1].iteration < iteration:
            run = simulate(self.policy, self.paths, self._beliefs)
            shortage_mwh = run.state["shortage"][:, -1].mean()
            self.scores.append(Score(iteration, run.costs.sum(axis=1).mean(), shortage_mwh))
