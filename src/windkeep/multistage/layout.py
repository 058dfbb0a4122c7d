"""Where a program's variables, constraints and random factors lie in a `Stage`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.lp.stage import Limits, Rows, Stage
from windkeep.multistage.graph import Constraint, Program, Term

# The kernel moves decisions from bound to bound, and would lose digits on a longer way than this.
WIDEST_BOUND = 1e7
# Less than the kernel's own: an error in a slope grows with the distance from its cut's state.
TILT = 1e-12
# Tie-breaks that were scaled to a large penalty would drown the small costs.
TYPICAL_TO_LEAST_COST = 10.0


class Layout:
    """A variable with no lower bound is the difference of two decisions.

    The stage's outcome ends in *slots*: one for each random factor, and one for each product of a
    factor and an incoming state. A constraint on one variable becomes its bound.
    """

    def __init__(self, program: Program, states: Sequence[str], sign: float) -> None:
        self.program, self._sign = program, sign
        self._incoming = {program.incoming[state]: place for place, state in enumerate(states)}
        self._outgoing = [program.outgoing[state] for state in states]
        self.bounds, self.constraints = dict(program.bounds), []
        for constraint in program.constraints:
            if not self._take_as_bound(constraint):
                self.constraints.append(constraint)
        self._place_decisions()
        self._slots: dict[tuple[int, int | None], int] = {}
        in_rows = [term for constraint in self.constraints for term in constraint.terms]
        for term in [*program.objective, *in_rows]:
            if term.factor is not None:
                self._slots.setdefault(self._slot_key(term), len(self._slots))
        self.matrix_slots = sorted(
            {self._slots[self._slot_key(term)] for term in in_rows if self._scales_decision(term)}
        )

    @property
    def slot_count(self) -> int:
        return len(self._slots)

    def slots(self, inputs: Floats) -> Floats:
        """(outcome, slot), from (outcome, input)."""
        return self.program.factors(inputs)[:, [factor for factor, _ in self._slots]]

    def stage(self, outcome: Floats, first_slot: int, box: float) -> Stage:
        """Only the `matrix_slots` of the outcome count: they are coefficients of decisions."""
        count, objective = len(self._lower), self.program.objective
        width = count + len(self._outgoing) + len(outcome) + 1

        def matrix(rows: Sequence[Sequence[Term]]) -> sparse.csr_array:
            entries = [
                (row, column, weight)
                for row, terms in enumerate(rows)
                for term in terms
                for column, weight in self._entries(term, outcome, first_slot)
            ]
            return _sparse(entries, (len(rows), width))

        unscaled = [term for term in objective if not self._scales_decision(term)]
        cost = self._sign * matrix([unscaled]).toarray()[0]
        prices = [
            (column, first_slot + self._slots[self._slot_key(term)], side * term.weight)
            for term in filter(self._scales_decision, objective)
            for column, side in self._parts[term.variable]
        ]
        by_outcome = self._sign * _sparse(prices, (count, len(outcome)))
        scaled = [
            (first_slot + slot, state)
            for (_, state), slot in self._slots.items()
            if state is not None
        ]
        lower, upper = np.array(self._lower), np.array(self._upper)
        return Stage(
            cost=cost,
            lower=lower,
            upper=upper,
            rows=Rows(
                matrix([constraint.terms for constraint in self.constraints]),
                np.array([constraint.at_least for constraint in self.constraints], float),
                np.array([constraint.at_most for constraint in self.constraints], float),
                np.full(len(self.constraints), np.inf),
            ),
            limits=Limits.none(width - count),
            transition=matrix([[Term(1.0, name)] for name in self._outgoing]),
            cost_by_outcome=by_outcome if prices else None,
            scaled=np.array(scaled, np.int64).reshape(-1, 2),
            box=np.where(upper > WIDEST_BOUND, np.maximum(lower, 0.0) + box, np.inf),
            tilt=_tilt(cost[:count] + by_outcome @ outcome),
        )

    def variables(self, decisions: Floats, states: Floats) -> dict[str, Floats]:
        """By name, from (solve, decision) and the incoming (solve, state)."""
        values = {name: np.zeros(len(states)) for name in self.bounds}
        for name, place in self._incoming.items():
            values[name] += states[:, place]
        for name in values.keys() - self._incoming.keys():
            for column, side in self._parts[name]:
                values[name] += side * decisions[:, column]
        return values

    def _take_as_bound(self, constraint: Constraint) -> bool:
        varying = [term for term in constraint.terms if term.variable is not None]
        is_random = any(term.factor is not None for term in constraint.terms)
        if is_random or len(varying) != 1:
            return False
        weight, name, _ = varying[0]
        if name is None or name in self._incoming or weight == 0:
            return False
        constant = sum(term.weight for term in constraint.terms if term.variable is None)
        ends = (np.array([constraint.at_least, constraint.at_most]) - constant) / weight
        least, most = ends if weight > 0 else ends[::-1]
        self.bounds[name] = max(self.bounds[name][0], least), min(self.bounds[name][1], most)
        return True

    def _place_decisions(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._parts: dict[str | None, list[tuple[int, float]]] = {}
        for name, (lower, upper) in self.bounds.items():
            if lower > upper and not np.isclose(lower, upper, rtol=1e-12, atol=0):
                raise InputError(f"{name} must be at least {lower:g} and at most {upper:g}.")
            if name in self._incoming:
                if np.isfinite([lower, upper]).any():
                    bounds = Constraint(f"bounds of {name}", [Term(1.0, name)], lower, upper)
                    self.constraints.append(bounds)
            elif lower >= -WIDEST_BOUND:
                self._parts[name] = [(self._decide(lower, upper), 1.0)]
            else:
                above, below = self._decide(0.0, upper), self._decide(max(-upper, 0.0), -lower)
                self._parts[name] = [(above, 1.0), (below, -1.0)]

    def _decide(self, lower: float, upper: float) -> int:
        self._lower.append(float(lower))
        self._upper.append(float(max(lower, upper)))
        return len(self._lower) - 1

    def _scales_decision(self, term: Term) -> bool:
        return term.factor is not None and term.variable in self._parts

    def _slot_key(self, term: Term) -> tuple[int, int | None]:
        assert term.factor is not None
        return term.factor, self._incoming.get(term.variable or "")

    def _entries(self, term: Term, outcome: Floats, first_slot: int) -> list[tuple[int, float]]:
        """A term's columns among the stage's variables, and its weights there."""
        first_state = len(self._lower)
        first_outcome = first_state + len(self._outgoing)
        weight = term.weight
        if term.factor is not None:
            slot = first_slot + self._slots[self._slot_key(term)]
            if not self._scales_decision(term):
                return [(first_outcome + slot, weight)]
            weight *= outcome[slot]
        if term.variable is None:
            return [(first_outcome + len(outcome), weight)]
        if term.variable in self._incoming:
            return [(first_state + self._incoming[term.variable], weight)]
        return [(column, side * weight) for column, side in self._parts[term.variable]]


def _sparse(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    row, column, weight = np.array(entries, float).reshape(-1, 3).T
    return sparse.csr_array((weight, (row.astype(int), column.astype(int))), shape)


def _tilt(costs: Floats) -> Floats:
    sizes = np.abs(costs[costs != 0]) if costs.any() else np.ones(1)
    typical = min(np.median(sizes), TYPICAL_TO_LEAST_COST * sizes.min())
    return TILT * (np.abs(costs) + typical)
