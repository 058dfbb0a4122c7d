"""Lay out a program's variables, constraints and random factors as a `Stage`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.lp.integer import WHOLE
from windkeep.lp.stage import Limits, Rows, Stage
from windkeep.multistage.graph import Constraint, Program, Term


class Layout:
    """Maps a program to the columns and rows of a stage.

    Every variable except the incoming states is a decision, and a constraint on a single decision
    becomes its bound. The stage's outcome ends in *slots*: one for each random factor, and one for
    each product of a factor and an incoming state.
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
        integers = program.integers & self._columns.keys()
        self.integers = np.array(sorted(self._columns[name] for name in integers), np.int64)
        self._slots: dict[tuple[int, int | None], int] = {}
        in_rows = [term for constraint in self.constraints for term in constraint.terms]
        for term in [*program.objective, *in_rows]:
            if term.factor is not None:
                self._slots.setdefault(self._slot_key(term), len(self._slots))
        self.matrix_slots = sorted(
            {self._slot_of(term) for term in in_rows if self._scales_decision(term)}
        )

    @property
    def slot_count(self) -> int:
        return len(self._slots)

    def slots(self, inputs: Floats) -> Floats:
        """Return the slots' values as (outcome, slot), given inputs as (outcome, input)."""
        return self.program.factors(inputs)[:, [factor for factor, _ in self._slots]]

    def stage(self, outcome: Floats, first_slot: int) -> Stage:
        """Build the stage. It depends on the outcome's `matrix_slots`, which multiply decisions."""
        count, objective = len(self._lower), self.program.objective
        width = count + len(self._outgoing) + len(outcome) + 1

        def matrix(rows: Sequence[Sequence[Term]]) -> sparse.csr_array:
            entries = [
                (row, *self._entry(term, outcome, first_slot))
                for row, terms in enumerate(rows)
                for term in terms
            ]
            return _sparse(entries, (len(rows), width))

        unscaled = [term for term in objective if not self._scales_decision(term)]
        cost = self._sign * matrix([unscaled]).toarray()[0]
        prices = [
            (self._columns[term.variable], first_slot + self._slot_of(term), term.weight)
            for term in filter(self._scales_decision, objective)
        ]
        by_outcome = self._sign * _sparse(prices, (count, len(outcome)))
        scaled = [
            (first_slot + slot, state)
            for (_, state), slot in self._slots.items()
            if state is not None
        ]
        return Stage(
            cost=cost,
            lower=np.array(self._lower),
            upper=np.array(self._upper),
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
            may_be_infeasible=True,
        )

    def variables(self, decisions: Floats, states: Floats) -> dict[str, Floats]:
        """Return each variable by name, from (solve, decision) and incoming (solve, state)."""
        return {
            name: states[:, self._incoming[name]]
            if name in self._incoming
            else decisions[:, self._columns[name]]
            for name in self.bounds
        }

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
        lower, upper = ends if weight > 0 else ends[::-1]
        self.bounds[name] = max(self.bounds[name][0], lower), min(self.bounds[name][1], upper)
        return True

    def _place_decisions(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._columns: dict[str | None, int] = {}
        for name, (lower, upper) in self.bounds.items():
            if name in self.program.integers and name not in self._incoming:
                lower, upper = np.ceil(lower - WHOLE), np.floor(upper + WHOLE)
                self.bounds[name] = lower, upper
            if lower > upper and not np.isclose(lower, upper, rtol=1e-12, atol=0):
                raise InputError(f"{name} must be at least {lower:g} and at most {upper:g}.")
            if name in self._incoming:
                if np.isfinite([lower, upper]).any():
                    bounds = Constraint(f"bounds of {name}", [Term(1.0, name)], lower, upper)
                    self.constraints.append(bounds)
            else:
                self._columns[name] = len(self._lower)
                self._lower.append(float(lower))
                self._upper.append(float(max(lower, upper)))

    def _scales_decision(self, term: Term) -> bool:
        return term.factor is not None and term.variable in self._columns

    def _slot_key(self, term: Term) -> tuple[int, int | None]:
        assert term.factor is not None
        return term.factor, self._incoming.get(term.variable or "")

    def _slot_of(self, term: Term) -> int:
        return self._slots[self._slot_key(term)]

    def _entry(self, term: Term, outcome: Floats, first_slot: int) -> tuple[int, float]:
        """Return a term's column among the stage's variables, and its weight there."""
        first_state = len(self._lower)
        first_outcome = first_state + len(self._outgoing)
        weight = term.weight
        if term.factor is not None:
            slot = first_slot + self._slot_of(term)
            if not self._scales_decision(term):
                return first_outcome + slot, weight
            weight *= outcome[slot]
        if term.variable is None:
            return first_outcome + len(outcome), weight
        if term.variable in self._incoming:
            return first_state + self._incoming[term.variable], weight
        return self._columns[term.variable], weight


def _sparse(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    row, column, weight = np.array(entries, float).reshape(-1, 3).T
    return sparse.csr_array((weight, (row.astype(int), column.astype(int))), shape)
