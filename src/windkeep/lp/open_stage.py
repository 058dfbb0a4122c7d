"""A stage at one outcome, with its incoming state among the variables, as an LP or a MILP.

Integer stages, feasibility cuts and the first bound of a cycle all need to let that state move.
These stages have hard rows alone, and no limits, lazy rows or opposed decisions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.highs import LinearProgram
from windkeep.lp.scaling import TYPICAL, rescaled
from windkeep.lp.stage import Rows, Stage

# Most of these MILPs are small, and the heuristics would take longer than the search.
MILP_OPTIONS = {
    "presolve": "on",
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Domain(NamedTuple):
    """The values that a state can take, and the unit in which it is solved."""

    lower: Floats
    upper: Floats
    is_integer: Bools
    unit: Floats

    @property
    def is_discrete(self) -> bool:
        return bool((self.is_integer | (self.lower == self.upper)).all())

    @property
    def sizes(self) -> Floats:
        """The number of values that each state of a discrete domain can take."""
        return self.upper - self.lower + 1


class Optimum(NamedTuple):
    """A solution, in the stage's own units. A MILP has no `row_price`, which is then NaN."""

    bound: float  # proven to be at most the optimum
    value: float
    cost: float  # the stage's own part of the value
    decision: Floats
    incoming: Floats
    outgoing: Floats
    row_price: Floats


class OpenStage:
    """The columns are the decisions, the incoming state and a 1. The first objective is cost."""

    def __init__(
        self, stage: Stage, outcome: Floats, domain: Domain, integers: Ints | None = None
    ) -> None:
        """`integers` are the integer decisions. With None, the incoming state is relaxed too."""
        count, units, fixing = stage.decision_count, stage.units, stage.at_outcome(outcome)
        self.domain, self.money = domain, units.money
        self._incoming = count + np.arange(stage.state_count)
        self._integers = np.zeros(0, np.int64)
        if integers is not None:
            self._integers = np.append(integers, self._incoming[domain.is_integer])
        self._choices = np.zeros(0, np.int64)
        self._unit = np.concatenate([np.full(count, units.decision), domain.unit, [1.0]])
        self._unit[self._integers] = 1.0
        self._row_unit = np.full(len(stage.rows), units.row)
        self._cost = stage.cost @ fixing
        self._cost[:count] = stage.decision_cost(outcome)
        self._transition = stage.transition @ fixing
        self._lp = lp = LinearProgram(may_be_infeasible=True)
        lower = np.concatenate([stage.lower, domain.lower, [1.0]]) / self._unit
        upper = np.concatenate([stage.upper, domain.upper, [1.0]]) / self._unit
        self._columns = lp.add_columns(np.zeros(len(lower)), lower, upper)
        self._add_rows(replace(stage.rows, matrix=stage.rows.matrix @ fixing), self._row_unit)
        self.set_objective(self._cost)
        if len(self._integers):
            lp.set_integrality(self._integers)
            lp.set_options(MILP_OPTIONS)

    def set_objective(self, weights: Floats) -> None:
        self._weights = weights
        self._lp.set_cost(self._columns, weights * self._unit / self.money)

    def drop_cost(self) -> None:
        self.set_objective(np.zeros(len(self._cost)))

    def add_cost_to_go(self, cuts: Cuts, belief: Floats) -> None:
        lp, unit = self._lp, TYPICAL * self.money
        for owner in np.flatnonzero(belief * cuts.count):
            count = cuts.count[owner]
            (future,) = lp.add_free_columns(TYPICAL * belief[[owner]])
            planes = cuts.slope[owner, :, :count].T @ self._transition * self._unit / unit
            matrix = sparse.csr_array(np.column_stack([-planes, np.ones(count)]))
            lower = cuts.intercept[owner, :count] / unit
            rows = lp.spread(matrix, np.append(self._columns, future))
            lp.add_hard_rows(rows, lower, np.full(count, np.inf))

    def add_surcharges(self, states: Floats, amounts: Floats, outgoing: Domain) -> None:
        """Add a cost of `amounts` for ending in each of some `states` of a discrete domain.

        The domain's states are numbered. A binary column chooses the run of numbers in which the
        outgoing state lies, and each charged state is a run of its own.
        """
        lp, places = self._lp, np.cumprod(np.append(1, outgoing.sizes[:-1]))
        charged = (states - outgoing.lower) @ places
        edges = np.unique([0, *charged, *(charged + 1), outgoing.sizes.prod()])
        firsts, lasts, count = edges[:-1], edges[1:] - 1, len(edges) - 1
        cost = np.zeros(count)
        cost[np.searchsorted(firsts, charged)] = amounts / self.money
        self._choices = lp.add_columns(cost, np.zeros(count), np.ones(count))
        lp.set_integrality(self._choices)
        number, offset = places @ self._transition * self._unit, places @ outgoing.lower
        rows = [
            np.append(np.zeros(len(number)), np.ones(count)),
            np.append(number, -firsts),
            np.append(number, -lasts),
        ]
        matrix = lp.spread(np.array(rows), np.append(self._columns, self._choices))
        lp.add_hard_rows(matrix, np.array([1, offset, -np.inf]), np.array([1, np.inf, offset]))

    def add_proximal(self, proximal: StatePenalty) -> None:
        bands = self._transition[proximal.dimension]
        rows = Rows(bands, proximal.lower, proximal.upper, proximal.penalty)
        self._add_rows(rows, self.domain.unit[proximal.dimension])
        self.set_objective(self._weights + proximal.slope @ self._transition)

    def at(self, state: Floats) -> Optimum:
        """Solve from one incoming state."""
        self._bound_incoming(state, state)
        return self._solved()

    def priced(self, multipliers: Floats) -> Optimum:
        """Solve over the whole domain, with `multipliers` @ incoming taken off the objective."""
        self._bound_incoming(self.domain.lower, self.domain.upper)
        weights = self._weights[self._incoming] - multipliers
        self._lp.set_cost(self._incoming, weights * self._unit[self._incoming] / self.money)
        return self._solved()

    def near(self, state: Floats, price: Floats) -> tuple[Optimum, Floats]:
        """Solve, paying `price` per unit of distance from `state`. Also return the slope in it."""
        picked = sparse.eye_array(len(self._columns), format="csr")[self._incoming]
        rows = self._add_rows(Rows(picked, state, state, price), self.domain.unit)
        found = self._solved()
        duals = np.array(self._lp.highs.getSolution().row_dual)[rows]
        return found, duals * self.money / self.domain.unit

    def lowest_outgoing(self, dimension: int, sign: float) -> float:
        """Return the minimum of `sign` × one outgoing state."""
        price = self.money / self.domain.unit[dimension]
        self.set_objective(sign * price * self._transition[[dimension]].toarray()[0])
        return self._solved().bound / price

    def with_integers_fixed(self, found: Optimum) -> Optimum:
        """Solve the LP that is left when the integers keep their values, which gives duals."""
        values = np.append(found.decision, found.incoming)[self._integers]
        self._lp.fix(self._integers, values)
        self._lp.relax_integrality(np.append(self._integers, self._choices))
        self._integers = self._integers[:0]
        return self._solved()

    def _bound_incoming(self, lower: Floats, upper: Floats) -> None:
        unit = self._unit[self._incoming]
        self._lp.bound(self._incoming, lower / unit, upper / unit)

    def _add_rows(self, rows: Rows, unit: Floats) -> Ints:
        matrix = rescaled(1 / unit, rows.matrix, self._unit)
        penalty = rows.penalty * unit / self.money
        scaled = Rows(matrix, rows.lower / unit, rows.upper / unit, penalty)
        return self._lp.add_rows(scaled, self._columns)

    def _solved(self) -> Optimum:
        solution, highs = self._lp.solve(), self._lp.highs
        values = np.array(solution.col_value)[self._columns] * self._unit
        values[self._integers] = values[self._integers].round() + 0.0
        value = bound = highs.getObjectiveValue()
        duals = np.array(solution.row_dual)[: len(self._row_unit)]
        if len(self._integers):
            bound, duals = min(highs.getInfo().mip_dual_bound, value), np.full_like(duals, np.nan)
        return Optimum(
            bound=self.money * bound,
            value=self.money * value,
            cost=self._cost @ values,
            decision=values[: len(values) - len(self._incoming) - 1],
            incoming=values[self._incoming],
            outgoing=self._transition @ values,
            row_price=duals * self.money / self._row_unit,
        )
