"""The rolling-horizon LP: at each step, optimize one expected path and apply the first decision."""

from collections.abc import Callable

import numpy as np

from windkeep.algorithms.foresight import TIE_BREAKING_PRICE, PerfectForesight
from windkeep.algorithms.policy import Anchor, CutPolicy
from windkeep.arrays import Floats
from windkeep.lp.future import Cuts
from windkeep.lp.solutions import Solutions


class RollingPolicy:
    """A policy for one path, whose steps come in order. Each LP is warm-started from the last.

    `expect` takes a step and its outcome, and gives the outcomes from that step on. The step is
    solved again by itself, under the LP's duals, so that it never uses both of two opposed
    decisions.
    """

    def __init__(self, myopic: CutPolicy, expect: Callable[[int, Floats], Floats]) -> None:
        self.problem, self.process, self.solvers = myopic.problem, myopic.process, myopic.solvers
        self._expect = expect
        self._lp = PerfectForesight(self.problem)
        self._lp.replan(0, self.problem.initial_state, self.process.chain.first_path)

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        (state,), (outcome,) = states, outcomes
        cuts, pull = Cuts.empty(1, len(state)), None
        if step < len(self.solvers) - 1:
            planned = self._lp.replan(step, state, self._expect(step, outcome))
            cuts.add(planned, np.zeros(1), self._lp.slopes()[[step]])
            pull = Anchor(planned[None], TIE_BREAKING_PRICE).pull(0)
        return self.solvers[step].decide(states, outcomes, beliefs, cuts, pull)
