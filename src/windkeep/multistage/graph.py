"""A multistage problem as its author wrote it, whether in Pyomo or in a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.uncertainty.process import Chain, Outcomes, Process, normalize


@dataclass(frozen=True)
class State:
    """A state variable, given as the names of two `Var`s: the incoming and the outgoing one.

    If they are indexed, `initial` is one number, a list in the order of the index, or a mapping.
    """

    incoming: str
    outgoing: str
    initial: float | Sequence[float] | Mapping[Any, float]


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
    """One stage's LP. `factors` turns (outcome, input) into (outcome, random factor)."""

    bounds: dict[str, tuple[float, float]]  # of every variable
    objective: list[Term]
    is_maximized: bool | None  # None where there is no objective
    constraints: list[Constraint]
    incoming: dict[str, str]  # by state, its variable
    outgoing: dict[str, str]
    inputs: list[str]
    factors: Callable[[Floats], Floats]
    names: set[str]  # of all its variables and parameters, without their indices
    unused_inputs: set[str] = field(default_factory=set)


class Node(NamedTuple):
    """A Markov state at one stage."""

    name: str
    program: Program
    values: Floats  # (outcome, input of the program)
    probability: Floats


@dataclass(frozen=True)
class Step:
    """The nodes of one stage, with their outcomes in one list.

    The outcomes' values are by `inputs`, and zero for an input that a node lacks.
    """

    names: list[str]
    programs: list[Program]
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
        # After a node that ends the problem, any outcome will do: it counts for nothing.
        onward = normalize(transition, 1 / len(nodes))
        outcomes = Outcomes(
            values=values.to_numpy(float),
            probability=np.ascontiguousarray(onward[:, node_of] * probability),
            posterior=np.eye(len(nodes))[node_of],
            discount=transition.sum(axis=1),
        )
        names, programs = [node.name for node in nodes], [node.program for node in nodes]
        return cls(names, programs, list(values.columns), outcomes, node_of)

    def columns_of(self, program: Program) -> list[int]:
        """Return the columns of the outcomes' values that hold a program's inputs."""
        return [self.inputs.index(name) for name in program.inputs]


@dataclass(frozen=True)
class Graph:
    """A policy graph. With a `process`, each step has one node and the Markov state is hidden."""

    steps: list[Step]
    initial: dict[str, float]
    process: Process | None = None
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)  # a file's own test paths

    def __post_init__(self) -> None:
        if not 0 < len(self.steps) <= limits.STEPS:
            raise InputError(
                f"There are {len(self.steps):,} stages, and must be 1 to {limits.STEPS:,}."
            )
        if {True, False} <= self._senses:
            raise InputError("Some stages minimize and others maximize. Negate the one kind.")

    @property
    def chain(self) -> Chain:
        return Chain([step.outcomes for step in self.steps])

    @property
    def node_column(self) -> str:
        return node_column(self.steps)

    @property
    def sign(self) -> float:
        """Return the factor, 1 or -1, that turns the objective into a cost and back."""
        return -1.0 if True in self._senses else 1.0

    @property
    def sense(self) -> str:
        return "min" if self.sign > 0 else "max"

    @property
    def _senses(self) -> set[bool | None]:
        return {program.is_maximized for step in self.steps for program in step.programs}


def node_column(steps: Sequence[Step]) -> str:
    """Return the name of the column that holds the nodes in a table of paths."""
    name = "node"
    while any(name in step.inputs for step in steps):
        name += "_"
    return name


def _in_solving_order(node: Node) -> Node:
    """Leave out what cannot happen, and sort the rest so that each solve starts near its answer.

    They are sorted by the inputs' total. Prices mostly follow that, so it takes fewer pivots than a
    nearest-neighbour tour does.
    """
    possible = np.flatnonzero(node.probability)
    order = possible[np.argsort(node.values[possible].sum(axis=1), kind="stable")]
    return node._replace(values=node.values[order], probability=node.probability[order])
