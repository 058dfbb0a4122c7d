"""Follow a policy through stages that turn out otherwise than those it was made for."""

from collections.abc import Sequence
from typing import Protocol

from windkeep.algorithms.policy import Controller
from windkeep.arrays import Floats
from windkeep.lp.solutions import Solutions
from windkeep.lp.solver import StageSolver
from windkeep.lp.stage import Stage


class Solving(Controller, Protocol):
    solvers: list[StageSolver]


class Surprised:
    """Each step learns its own real stage, and none of the later ones. The policy is used up."""

    def __init__(self, policy: Solving, stages: Sequence[Stage]) -> None:
        self.problem, self.process = policy.problem, policy.process
        self._policy, self._stages = policy, stages

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        solvers = self._policy.solvers
        solvers[step] = solvers[step].for_stage(self._stages[step])
        return self._policy.decide(step, states, beliefs, outcomes)
