"""Where nothing is random, start from the answer of the one LP that the problem then is."""

import numpy as np

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Anchor, CutPolicy

# Per unit of a state: far below any real price, and far above the solvers' tolerances.
TIE_BREAKING_PRICE = 1e-3


def start_from_plan(policy: CutPolicy) -> None:
    """Give each step a cut from the LP's duals, which is exact on the plan.

    The plan is then among each step's best decisions, whatever valid cuts are added later. An
    anchor breaks the ties toward it.
    """
    foresight = PerfectForesight(policy.problem)
    plan = foresight.plan(policy.process.chain.first_path[None])
    states, costs = plan.states[0], plan.costs[0]
    for step, slope in enumerate(foresight.slopes()):
        cuts = policy.cuts[step]
        for_each = np.ones(len(cuts.count))
        cuts.add(states[step], costs[step + 1 :].sum() * for_each, np.outer(for_each, slope))
    for solver, rows in zip(policy.solvers, foresight.monitored()):
        solver.monitor(rows)
    policy.anchor = Anchor(states, TIE_BREAKING_PRICE)
