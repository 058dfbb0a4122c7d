"""A multistage problem as its author wrote it, whether in Pyomo or in a file."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.uncertainty.process import PROBABILITY_TOLERANCE, Chain, Outcomes, Process, normalize


@dataclass(frozen=True)
class State:
    """A state variable, which links consecutive stages through a pair of Pyomo `Var`s.

    Parameters
    ----------
    incoming
        The name of the `Var` that receives the state from the previous stage.
    outgoing
        The name of the `Var` that passes the state to the next stage. It is also the state's name.
    initial
        The incoming value at stage 0. For indexed `Var`s, give one number for all indices, a list
        in the order of the index, or a mapping by index.

    Examples
    --------
    >>> level = State("level_in", "level", initial=200)
    >>> energy = State("energy_in", "energy", initial={"north": 10, "south": 25})
    """

    incoming: str
    outgoing: str
    initial: float | Sequence[float] | Mapping[Any, float]


Monomial = tuple[float, list[str]]  # a weight, and the variables that it multiplies


class Term(NamedTuple):
    """The product weight × variable × random factor. Either of the last two may be missing."""

    weight: float
    variable: str | None = None
    factor: int | None = None


class Constraint(NamedTuple):
    name: str
    terms: list[Term]
    at_least: float
    at_most: float


@dataclass(eq=False)
class Program:
    """One stage's LP or MILP. `factors` turns (outcome, input) into (outcome, random factor)."""

    bounds: dict[str, tuple[float, float]]  # of every variable
    objective: list[Term]
    is_maximized: bool | None  # None where there is no objective
    constraints: list[Constraint]
    incoming: dict[str, str]  # by state, its variable
    outgoing: dict[str, str]
    inputs: list[str]
    factors: Callable[[Floats], Floats]
    names: set[str]  # of all its variables and parameters, without their indices
    formulas: Callable[[], list[list[Monomial] | None]]  # each factor in the inputs, if known
    integers: set[str] = field(default_factory=set)
    unused_inputs: set[str] = field(default_factory=set)

    @property
    def size(self) -> int:
        """The number of its variables and coefficients."""
        return len(self.bounds) + sum(len(one.terms) for one in self.constraints)


class Node(NamedTuple):
    """A Markov state at one stage."""

    name: str
    program: Program
    values: Floats  # (outcome, input of the program)
    probability: Floats


@dataclass(frozen=True)
class Step:
    """The nodes of one stage, with their outcomes in one list.

    The outcomes' values are by `inputs`, and zero for an input that a node does not have.
    """

    nodes: list[Node]
    transition: Floats  # (earlier node, node), with the discount
    inputs: list[str]
    outcomes: Outcomes
    node_of: Ints  # per outcome

    @classmethod
    def of(cls, nodes: Sequence[Node], transition: Floats) -> "Step":
        """Join nodes, given a `transition` of (earlier node, node). A row sum under 1 discounts."""
        count = sum(len(node.values) for node in nodes)
        if count * max(transition.shape) > limits.STAGE_ENTRIES:
            raise InputError(
                f"A stage has {count:,} outcomes in {len(nodes):,} nodes, and outcomes × nodes "
                f"is limited to {limits.STAGE_ENTRIES:,}."
            )
        nodes = [_in_solving_order(node) for node in nodes]
        tables = [pd.DataFrame(node.values, columns=node.program.inputs) for node in nodes]
        values = pd.concat(tables).fillna(0.0)
        node_of = np.repeat(np.arange(len(nodes)), [len(node.values) for node in nodes])
        probability = np.concatenate([normalize(node.probability) for node in nodes])
        # After a terminal node the discount is zero, so any distribution of outcomes will do.
        onward = normalize(transition, 1 / len(nodes))
        outcomes = Outcomes(
            values=values.to_numpy(float),
            probability=np.ascontiguousarray(onward[:, node_of] * probability),
            posterior=np.eye(len(nodes))[node_of],
            discount=transition.sum(axis=1),
        )
        return cls(nodes, transition, list(values.columns), outcomes, node_of)

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def programs(self) -> list[Program]:
        return [node.program for node in self.nodes]

    @property
    def information_states(self) -> list[str]:
        """The names under which the cuts are kept: the nodes', or numbers for hidden states."""
        count = self.outcomes.posterior.shape[1]
        return self.names if count == len(self.nodes) else list(map(str, range(count)))

    def nearest_nodes(self, inputs: Floats) -> Ints:
        """Return the node of each row's nearest outcome, in units of the inputs' spread."""
        values = self.outcomes.values
        spread = values.std(axis=0)
        differences = (inputs[:, None] - values) / np.where(spread > 0, spread, 1.0)
        return self.node_of[np.square(differences).sum(axis=2).argmin(axis=1)]

    def columns_of(self, program: Program) -> list[int]:
        """Return the columns of the outcomes' values that hold a program's inputs."""
        return [self.inputs.index(name) for name in program.inputs]


@dataclass(frozen=True)
class Graph:
    """A policy graph. With a `process`, each step has one node and the Markov state is hidden.

    With `cycle_to`, the last step is the second visit to that one, as in a `Chain`.
    """

    steps: list[Step]
    initial: dict[str, float]
    process: Process | None = None
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)  # a file's own test paths
    cycle_to: int | None = None
    has_global_names: bool = False  # a name means the same node at every stage
    has_fitted_nodes: bool = False  # a path is assigned to the node nearest to its inputs

    def __post_init__(self) -> None:
        if not 0 < self.stage_count <= limits.STEPS:
            raise InputError(
                f"There are {self.stage_count:,} stages. A problem needs 1 to {limits.STEPS:,}."
            )
        if {True, False} <= self._senses:
            raise InputError(
                "Some stages minimize and others maximize. Negate objectives so that all agree."
            )
        cycle = self.chain.cycle
        if cycle and self.chain.lap_discount > (1 - PROBABILITY_TOLERANCE) ** len(cycle):
            raise InputError(
                "The cycle is not discounted, so its objective has no finite sum. Give a discount "
                "below 1 or, in a file, successors whose probabilities sum to less than 1."
            )

    @cached_property
    def chain(self) -> Chain:
        return Chain([step.outcomes for step in self.steps], self.cycle_to)

    @property
    def stage_count(self) -> int:
        """The number of stages, up to the first that is a repeat."""
        return len(self.steps) - (self.cycle_to is not None)

    @property
    def stage_numbers(self) -> list[int]:
        """The stage that each step is, or repeats."""
        repeated = [] if self.cycle_to is None else [self.cycle_to]
        return [*range(self.stage_count), *repeated]

    @property
    def programs(self) -> list[Program]:
        return list(dict.fromkeys(program for step in self.steps for program in step.programs))

    def summary(self) -> dict[str, Any]:
        steps = self.steps[: self.stage_count]
        return {
            "sense": self.sense,
            "states": self.initial,
            "stages": self.stage_count,
            "cycle_to": self.cycle_to,
            "nodes": sum(len(step.nodes) for step in steps),
            "outcomes": sum(len(step.node_of) for step in steps),
            "most_variables": max(len(program.bounds) for program in self.programs),
            "most_integers": max(len(program.integers) for program in self.programs),
            "most_constraints": max(len(program.constraints) for program in self.programs),
            "validation_scenarios": len(self.scenarios.index.unique(0)),
        }

    @property
    def node_column(self) -> str:
        """The name of the column that holds the nodes in a table of paths."""
        return unused_name("node", {name for step in self.steps for name in step.inputs})

    @property
    def sign(self) -> float:
        """Return the factor, 1 or -1, that turns the objective into a cost and back."""
        return -1.0 if True in self._senses else 1.0

    @property
    def sense(self) -> str:
        return "min" if self.sign > 0 else "max"

    @property
    def _senses(self) -> set[bool | None]:
        return {program.is_maximized for program in self.programs}


def unused_name(name: str, taken: Container[str]) -> str:
    """Return the name, with underscores added until it is not among those `taken`."""
    while name in taken:
        name += "_"
    return name


def _in_solving_order(node: Node) -> Node:
    """Drop outcomes of probability zero, and sort the rest so that warm starts are effective.

    They are sorted by the inputs' total. Prices mostly follow that, so it takes fewer pivots than a
    nearest-neighbour tour does.
    """
    possible = np.flatnonzero(node.probability)
    order = possible[np.argsort(node.values[possible].sum(axis=1), kind="stable")]
    return node._replace(values=node.values[order], probability=node.probability[order])
