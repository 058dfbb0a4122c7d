"""One step of a multistage problem, as a linear program.

Every matrix of a stage acts on its *variables*: the decisions, followed by the *inputs*. The
inputs are the incoming state, the outcome and the constant 1, and are fixed before each solve.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.lp.row_check import RowCheck
from windkeep.lp.slices import Slices, State, slices_of

LAZY_ROW_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Rows:
    """The rows lower ≤ matrix @ variables ≤ upper. Excess costs `penalty`, infinite if hard."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    penalty: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, kept: Ints | Bools) -> "Rows":
        return Rows(self.matrix[kept], self.lower[kept], self.upper[kept], self.penalty[kept])

    def __add__(self, other: "Rows") -> "Rows":
        # SciPy's vstack would take most of the time that a solver needs to add a lazy row.
        above, below = self.matrix, other.matrix
        entries = np.append(above.data, below.data), np.append(above.indices, below.indices)
        starts = np.append(above.indptr, above.nnz + below.indptr[1:])
        return Rows(
            sparse.csr_array((*entries, starts), (len(self) + len(other), above.shape[1])),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
            np.concatenate([self.penalty, other.penalty]),
        )

    def penalties(self, variables: Floats) -> Floats:
        """Return the penalty that each row pays, along the last axis. Hard rows pay nothing."""
        activity = (self.matrix @ variables.T).T
        excess = np.maximum(np.maximum(self.lower - activity, activity - self.upper), 0.0)
        return np.where(np.isfinite(self.penalty), self.penalty, 0.0) * excess


@dataclass(frozen=True)
class Limits:
    """Bounds on single decisions that move with the inputs, as in discharge ≤ stored energy.

    Decision `column[k]` is at most `matrix[k] @ inputs` where `is_upper[k]`, and otherwise at
    least that. They cost the kernel far less than rows do.
    """

    column: Ints
    is_upper: Bools
    matrix: sparse.csr_array

    @classmethod
    def none(cls, input_count: int) -> "Limits":
        return cls(np.zeros(0, np.int64), np.zeros(0, bool), sparse.csr_array((0, input_count)))


class LazyRows(Protocol):
    """Many rows of which few ever bind. Solvers add one only once it is violated."""

    def rows(self, numbers: Ints) -> Rows: ...

    @property
    def check(self) -> RowCheck:
        """The fast check of all these rows, on the stage's variables."""


@dataclass(frozen=True)
class Units:
    """The units in which a stage is solved, each as an amount in the stage's own unit.

    The solvers' tolerances are absolute, so they need numbers of moderate size. Units are powers of
    two, and conversion is exact. A scalar applies to all entries of its kind, lazy rows included.
    """

    decision: Floats | float = 1.0
    row: Floats | float = 1.0
    state: Floats | float = 1.0
    money: float = 1.0


OWN_UNITS = Units()


@dataclass(frozen=True)
class Stage:
    """Minimize `cost @ variables` within the bounds, limits and rows.

    The outgoing state is `transition @ variables`. Where prices are random,
    `cost_by_outcome @ outcome` is added to the decisions' costs.

    Each row of `opposed` is a pair of decisions of which only one may be above zero, such as
    charge and discharge. That condition is not linear, so the LP omits it and is a relaxation.

    Each row of `scaled` is a component of the outcome and a state. That input is then their
    product, as when a return multiplies a holding.

    The kernel needs finite bounds, so where `upper` is infinite `box` must stand in for it. A solve
    in which the box binds is repeated in HiGHS. `perturbation` overrides the maximum by which the
    kernel may raise each cost to break ties.

    Only the back ends use `units`. Their arguments and results are in the stage's own units.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Rows
    limits: Limits
    transition: sparse.csr_array
    cost_by_outcome: sparse.csr_array | None = None
    lazy_rows: LazyRows | None = None
    opposed: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    scaled: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    box: Floats | None = None
    perturbation: Floats | None = None
    units: Units = OWN_UNITS
    may_be_infeasible: bool = False  # True if the caller handles an infeasible solve

    def __post_init__(self) -> None:
        sides = set(zip(self.limits.column.tolist(), self.limits.is_upper.tolist()))
        if len(sides) < len(self.limits.column):
            raise ValueError("A decision takes one limit on each side; make the others rows.")

    @property
    def decision_count(self) -> int:
        return len(self.lower)

    @property
    def state_count(self) -> int:
        return self.transition.shape[0]

    @property
    def input_count(self) -> int:
        return len(self.cost) - self.decision_count

    @property
    def outcome_count(self) -> int:
        return self.input_count - self.state_count - 1

    @property
    def boxed_upper(self) -> Floats:
        return self.upper if self.box is None else np.minimum(self.upper, self.box)

    @property
    def multipliers(self) -> Ints:
        """The index of the input that multiplies each input: a state, or else the constant."""
        multipliers = np.full(self.input_count, self.input_count - 1)
        component, state = self.scaled.T
        multipliers[self.state_count + component] = state
        return multipliers

    def with_products(self, inputs: Floats) -> Floats:
        """Return (solve, input) as the matrices take it, with each scaled input multiplied out."""
        return inputs * inputs[:, self.multipliers] if len(self.scaled) else inputs

    def at_outcome(self, outcome: Floats) -> sparse.csr_array:
        """Return the matrix that gives all variables from the decisions, the state and a 1."""
        count, width = self.decision_count, self.decision_count + self.state_count
        of_input = self.multipliers[self.state_count :]
        source = np.append(np.arange(width), np.minimum(count + of_input, width))
        factor = np.concatenate([np.ones(width), outcome, [1.0]])
        starts = np.arange(len(factor) + 1)
        return sparse.csr_array((factor, source, starts), (len(factor), width + 1))

    def decision_cost(self, outcome: Floats) -> Floats:
        cost = self.cost[: self.decision_count]
        return cost if self.cost_by_outcome is None else cost + self.cost_by_outcome @ outcome

    def cost_of(self, variables: Floats, rows: Rows) -> float:
        """Return the cost of a solution, including its penalties on `rows`."""
        decisions, inputs = np.split(variables, [self.decision_count])
        cost = self.decision_cost(inputs[self.state_count : -1]) @ decisions
        cost += self.cost[len(decisions) :] @ inputs
        return float(cost + rows.penalties(variables).sum())

    def lesser_opposed(self, decisions: Floats) -> Ints:
        """Return the column of the smaller decision of each opposed pair, as (solution, pair)."""
        first, second = self.opposed.T
        return np.where(decisions[:, first] < decisions[:, second], first, second)

    def with_outcome_as_state(self) -> "Stage":
        """Return the same program, for which a solver reports slopes in the outcome too."""
        first = self.decision_count + self.state_count
        outcome = sparse.eye_array(len(self.cost), format="csr")[first:-1]
        return replace(self, transition=sparse.vstack([self.transition, outcome], "csr"))

    def cost_floor(self, largest_state: Floats) -> float:
        """Return a lower bound on the cost from the variables' bounds; −∞ if the cost is random."""
        on_decisions, on_inputs = np.split(self.cost, [self.decision_count])
        on_state, on_outcome = on_inputs[: self.state_count], on_inputs[self.state_count : -1]
        if self.cost_by_outcome is not None or on_outcome.any():
            return -np.inf
        priced = on_state != 0
        floor = np.minimum(on_decisions * self.lower, on_decisions * self.upper).sum()
        return float(floor + (on_inputs[-1] - np.abs(on_state[priced]) @ largest_state[priced]))

    def with_rows(self, lazy_numbers: Ints) -> Rows:
        """Return the stage's own rows, followed by some of its lazy ones."""
        if self.lazy_rows is None or not len(lazy_numbers):
            return self.rows
        return self.rows + self.lazy_rows.rows(lazy_numbers)

    def violated_rows(self, decisions: Floats, inputs: Floats, monitored: Ints) -> Ints:
        """Return the unmonitored lazy rows that a batch of solutions violates most."""
        if self.lazy_rows is None:
            return monitored[:0]
        return most_violated(self.lazy_rows.check.worst_excess(decisions, inputs), monitored)

    def limit_rows(self) -> Rows:
        """Return the limits, written as rows."""
        limits = self.limits
        pick = sparse.eye_array(self.decision_count, format="csr")[limits.column]
        return Rows(
            sparse.hstack([pick, -limits.matrix], format="csr"),
            np.where(limits.is_upper, -np.inf, 0.0),
            np.where(limits.is_upper, 0.0, np.inf),
            np.full(len(limits.column), np.inf),
        )


@dataclass(frozen=True)
class Problem:
    """A stage for each step, and the state before the first.

    `state_scale` is the width of each state's range; infinite for one that has no natural width.
    """

    stages: list[Stage]
    initial_state: Floats
    state_scale: Floats
    states: Slices = field(default_factory=lambda: Slices.of({}))

    @classmethod
    def of(cls, stages: Sequence[Stage], states: Mapping[str, State]) -> "Problem":
        slices = slices_of(states)
        initial = slices.join({name: state.initial for name, state in states.items()})
        scale = slices.join({name: state.scale for name, state in states.items()})
        return cls(list(stages), initial, scale, slices)


def most_violated(excess: Floats, monitored: Ints) -> Ints:
    """Return the most violated unmonitored lazy rows. Monitored entries of `excess` are zeroed.

    Only a few are returned at a time, because enforcing those often fixes the rest.
    """
    excess[monitored] = 0.0
    (violated,) = (excess > LAZY_ROW_TOLERANCE).nonzero()
    if not len(violated):
        return violated
    return violated[np.argsort(-excess[violated])[: 4 + len(monitored) // 2]]


def stack_inputs(states: Floats, outcomes: Floats) -> Floats:
    """Return one row of inputs per outcome. A single state is repeated in every row."""
    state_count = states.shape[-1]
    inputs = np.ones((len(outcomes), state_count + outcomes.shape[1] + 1))
    inputs[:, :state_count] = states
    inputs[:, state_count:-1] = outcomes
    return inputs
