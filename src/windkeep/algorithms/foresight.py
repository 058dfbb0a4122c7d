"""Perfect foresight: the whole horizon as one LP, with the path known from the start.

It is not a policy, but gives a lower bound on the cost of every policy on that path. As an LP it
may use both of two opposed decisions, which no policy does.
"""

from itertools import pairwise

import numpy as np

from windkeep.algorithms.policy import Anchor, CutPolicy, Trajectories
from windkeep.arrays import Floats, Ints
from windkeep.lp.embedded import EmbeddedStage
from windkeep.lp.highs import LinearProgram
from windkeep.lp.stage import Problem


class PerfectForesight:
    """One LP serves all paths, so each starts from the basis and the lazy rows of the last."""

    def __init__(self, problem: Problem) -> None:
        self._slices = problem.states
        self._lp = lp = LinearProgram()
        self._steps = [EmbeddedStage(lp, stage) for stage in problem.stages]
        lp.fix(self._steps[0].state, problem.initial_state)
        self._links = [step.link_to(following) for step, following in pairwise(self._steps)]

    def plan(self, paths: Floats) -> Trajectories:
        decisions = [np.empty((len(paths), step.stage.decision_count)) for step in self._steps]
        states = np.empty((*paths.shape[:2], len(self._steps[0].state)))
        costs = np.empty(paths.shape[:2])
        for number, path in enumerate(paths):
            values = self._solve(path)
            for index, step in enumerate(self._steps):
                variables = values[step.columns]
                decisions[index][number] = values[step.decisions]
                states[number, index] = step.stage.transition @ variables
                costs[number, index] = step.stage.cost_of(variables, step.rows)
        return Trajectories(decisions, states, costs, self._slices)

    def replan(self, first: int, state: Floats, outcomes: Floats) -> Floats:
        """Detach the steps before `first`, and re-optimize the rest of the path from `state`.

        Return the outgoing state of step `first`. Detached steps stay detached.
        """
        step = self._steps[first]
        if first:
            self._lp.drop_rows(self._links[first - 1])
        self._lp.fix(step.state, state)
        return step.stage.transition @ self._solve(outcomes, first)[step.columns]

    def value_and_slopes(self) -> tuple[float, Floats]:
        """Return the last plan's cost, and its slope in the initial state."""
        highs = self._lp.highs
        reduced_costs = np.array(highs.getSolution().col_dual)
        return highs.getObjectiveValue(), reduced_costs[self._steps[0].state]

    def slopes(self) -> Floats:
        """Return the slopes of the cost-to-go along the last plan, as (step, state).

        The last step has none.
        """
        return -np.array(self._lp.highs.getSolution().row_dual)[np.array(self._links, int)]

    def monitored(self) -> list[Ints]:
        """Return for each step the lazy rows that the plans so far have needed."""
        return [step.monitored for step in self._steps]

    def _solve(self, path: Floats, first: int = 0) -> Floats:
        steps = self._steps[first:]
        seen = np.concatenate([step.outcome for step in steps])
        self._lp.fix(seen, np.ravel(path[: len(steps)]))
        for step, outcome in zip(steps, path):
            step.price(outcome)
        while True:
            values = np.array(self._lp.solve().col_value, float)
            added = [step.add_violated_rows(values) for step in steps]
            if not any(added):
                return values


# Per unit of a state: far below any real price, and far above the solvers' tolerances.
TIE_BREAKING_PRICE = 1e-3


def start_from_plan(policy: CutPolicy) -> None:
    """For a deterministic problem, give each step a cut that is tight on the optimal plan.

    The cuts come from the LP's duals. The plan then stays optimal at each step, whatever valid cuts
    are added later. A proximal term breaks ties toward it.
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
