"""SDDP that retrains online, from the realized state and the current belief."""

from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.risk import RiskMeasure
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit, StoppingRule, TimeLimit
from windkeep.arrays import Floats
from windkeep.lp.solutions import Solutions
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import Chain, Outcomes

NEAR_STEPS = 8


@dataclass(frozen=True)
class OnlineTraining:
    """The settings of online retraining. `iterations` and `seconds` are the budget of each step."""

    PREFIX = "online_"

    iterations: Annotated[int, Variable()]
    seconds: Annotated[float, Variable("", "s")]
    whole_every_steps: Annotated[int, Variable()]
    seed: Annotated[int, Variable()]
    cvar_weight: Annotated[float, Variable()] = 0.0
    cvar_tail: Annotated[float, Variable()] = 1.0

    @property
    def budget(self) -> list[StoppingRule]:
        return [IterationLimit(self.iterations), TimeLimit(self.seconds)]


class OnlinePolicy:
    """Retrains online along one path. Its new cuts are valid anywhere, but are not shared."""

    def __init__(self, trained: CutPolicy, training: OnlineTraining) -> None:
        self._own = copy(trained)
        self._own.cuts = deepcopy(trained.cuts)
        self._own.solvers = [copy(solver) for solver in trained.solvers]
        self.problem, self.process, self.solvers = (
            trained.problem,
            trained.process,
            self._own.solvers,
        )
        self.training, self.budget = training, training.budget

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        training, (state,) = self.training, states
        if step < len(self.solvers) - 1:
            sddp = Sddp(self.budget, risk=RiskMeasure(training.cvar_weight, training.cvar_tail))
            present = Outcomes(outcomes, np.ones((1, 1)), beliefs)
            sddp.train(
                self._ahead(step, state, present), np.random.default_rng([training.seed, step])
            )
        return self._own.decide(step, states, beliefs, outcomes)

    def _ahead(self, step: int, state: Floats, present: Outcomes) -> CutPolicy:
        """Return the policy from this step on, which shares solvers and cuts with the whole.

        Most steps look only `NEAR_STEPS` ahead, to cuts that the last full-horizon pass updated.
        """
        end = step + 1 + NEAR_STEPS if step % self.training.whole_every_steps else None
        whole, part, steps = self._own, copy(self._own), slice(step, end)
        part.problem = replace(
            whole.problem, stages=whole.problem.stages[steps], initial_state=state
        )
        part.process = Chain([present, *whole.process.chain.steps[step + 1 : end]])
        part.solvers, part.cuts, part.anchor = whole.solvers[steps], whole.cuts[steps], None
        return part
