"""Solve a stage that has integer decisions.

The LP relaxation is solved first, in the usual back end. HiGHS solves a MILP only where that
solution is fractional.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.errors import SolverError
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.highs import Infeasible, own_workers
from windkeep.lp.lagrangian import Plane, lagrangian, strengthened
from windkeep.lp.open_stage import Domain, OpenStage, Optimum
from windkeep.lp.points import PointCuts
from windkeep.lp.solutions import Solutions
from windkeep.lp.solver import StageSolver
from windkeep.lp.sparse.backend import StageError
from windkeep.lp.stage import Stage, stack_inputs

Duality = Literal["auto", "relaxation", "strengthened", "lagrangian"]
WHOLE = 1e-9  # the integrality tolerance
MOST_REMEMBERED = 20_000


class IntegerSolver:
    """Gives integer decisions and exact values, and cuts of the kind that `duality` names.

    Passes often revisit the same integer states, so solutions are cached until the cuts change.
    """

    def __init__(
        self,
        stage: Stage,
        integers: Ints,
        domains: tuple[Domain, Domain],
        points: PointCuts,
        relaxation: StageSolver,
        duality: Duality,
    ) -> None:
        """`relaxation` solves the stage without its `integers`.

        `domains` are those of the incoming and the outgoing state. `points` lie in the second.
        """
        self._stage, self._integers, self._points = stage, integers, points
        self._domain, self._outgoing = domains
        self._relaxation, self._duality = relaxation, duality
        if duality == "auto":
            self._duality = "lagrangian" if self._domain.is_discrete else "strengthened"
        self._answers: dict[tuple, Any] = {}
        self._version: list[int] = []

    def solve(
        self,
        states: Floats,
        outcomes: Floats,
        beliefs: Floats,
        cuts: Cuts,
        proximal: StatePenalty | None = None,
    ) -> Solutions:
        """Solve each row as a MILP. The row prices are those with the integers fixed."""
        found = self._relaxation.decide(states, outcomes, beliefs, cuts, proximal)
        states = np.broadcast_to(states, found.state.shape)
        for place in self._unsettled(found, beliefs, cuts):
            given = states[place], outcomes[place], beliefs[place]
            if proximal is None:
                optimum = self._remembered(self._optimum, cuts, *given)
            else:
                optimum = self._optimum(cuts, *given, proximal)
            found.value[place], found.cost[place] = optimum.bound, optimum.cost
            found.decision[place], found.row_price[place] = optimum.decision, optimum.row_price
        found.decision[:, self._integers] = found.decision[:, self._integers].round() + 0.0
        inputs = self._stage.with_products(stack_inputs(states, outcomes))
        found.state[:] = np.hstack([found.decision, inputs]) @ self._stage.transition.T
        return found

    decide = solve

    def minorants(
        self, state: Floats, outcomes: Floats, beliefs: Floats, cuts: Cuts, checked: Ints | slice
    ) -> Solutions:
        if self._duality == "relaxation":
            return self._relaxation.minorants(state, outcomes, beliefs, cuts, checked)
        found = self._relaxation.decide(state, outcomes, beliefs, cuts)
        for place in self._unsettled(found, beliefs, cuts):
            given = state, outcomes[place], beliefs[place], found.value[place], found.slope[place]
            found.value[place], found.slope[place] = self._remembered(self._lifted, cuts, *given)
        return found

    def _unsettled(self, found: Solutions, beliefs: Floats, cuts: Cuts) -> Ints:
        """Return the solves that are fractional, or that leave a state with a point cut."""
        values = found.decision[:, self._integers]
        is_unsettled = (np.abs(values - values.round()) > WHOLE).any(axis=1)
        if self._points.values:
            states = np.where(self._outgoing.is_integer, found.state.round(), self._outgoing.lower)
            excess = [self._points.excess(left, cuts, own) for left, own in zip(states, beliefs)]
            is_unsettled = is_unsettled | (np.array(excess) > 0)
        return np.flatnonzero(is_unsettled)

    def _remembered(self, solve: Callable[..., Any], cuts: Cuts, *given: Floats) -> Any:
        version = [*cuts.count.tolist(), self._points.changes]
        if version != self._version or len(self._answers) > MOST_REMEMBERED:
            self._answers, self._version = {}, version
        key = solve, *(part.tobytes() for part in given)
        if key not in self._answers:
            self._answers[key] = solve(cuts, *given)
        return self._answers[key]

    def _optimum(
        self,
        cuts: Cuts,
        state: Floats,
        outcome: Floats,
        belief: Floats,
        proximal: StatePenalty | None = None,
    ) -> Optimum:
        # The state may come from outside the domain, if a user asks for a decision there.
        anywhere = self._domain._replace(is_integer=np.zeros(len(state), bool))
        with self._opened(cuts, state, outcome, belief, anywhere) as stage:
            if proximal is not None:
                stage.add_proximal(proximal)
            found = stage.at(state)
            with suppress(Infeasible):  # rounding the integers can slightly violate a row
                return stage.with_integers_fixed(found)._replace(bound=found.bound)
            return found

    def _lifted(
        self,
        cuts: Cuts,
        state: Floats,
        outcome: Floats,
        belief: Floats,
        value: float,
        slope: Floats,
    ) -> Plane:
        """Strengthen the relaxation's cut, which has that `value` and `slope`."""
        relaxed = Plane(value, slope.copy())
        with self._opened(cuts, state, outcome, belief, self._domain) as stage:
            if self._duality == "strengthened":
                return strengthened(stage, state, relaxed)
            return lagrangian(stage, state, relaxed, ceiling=stage.at(state).bound)

    @contextmanager
    def _opened(
        self, cuts: Cuts, state: Floats, outcome: Floats, belief: Floats, domain: Domain
    ) -> Iterator[OpenStage]:
        """Yield the MILP with its cost-to-go, and name the solve in any error."""
        try:
            with own_workers:
                stage = OpenStage(self._stage, outcome, domain, self._integers)
                stage.add_cost_to_go(cuts, belief)
                states, amounts = self._points.excesses(cuts, belief)
                if len(states):
                    stage.add_surcharges(states, amounts, self._outgoing)
                yield stage
        except SolverError as error:
            raise StageError(error, state, outcome, belief, self._relaxation.step) from error
