"""Controllers, the policy that cuts define, and the trajectories that they produce."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, NamedTuple, Protocol, TypeVar

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.slices import Slices
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.solver import Backend, SolveCount, StageSolver
from windkeep.lp.stage import Problem
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import Chain, Observer, Outcomes, Process

Kept = TypeVar("Kept")
Measure = Callable[[Outcomes, Floats], Floats]  # from the outcomes' costs to the cost-to-go


class Controller(Protocol):
    @property
    def problem(self) -> Problem: ...

    @property
    def process(self) -> Observer:
        """The process by which it forms beliefs, which need not be the one behind the outcomes."""

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        """Return one decision for each row of the arguments, independent of the other rows."""


class Trajectories(NamedTuple):
    decisions: list[Floats]  # per step, (path, decision)
    states: Floats  # (path, step, state), after each step's decision
    costs: Floats  # (path, step)
    slices: Slices

    @property
    def state(self) -> dict[str, Floats]:
        """The states, split by name."""
        return self.slices.split(self.states)

    @classmethod
    def joined(cls, batches: Sequence["Trajectories"]) -> "Trajectories":
        """Concatenate the paths of several batches."""
        if len(batches) == 1:
            return batches[0]  # a copy could take much memory
        decisions = [np.concatenate(step) for step in zip(*(batch.decisions for batch in batches))]
        states = np.concatenate([batch.states for batch in batches])
        costs = np.concatenate([batch.costs for batch in batches])
        return cls(decisions, states, costs, batches[0].slices)

    def from_step(self, first: int, end: int | None = None) -> "Trajectories":
        later = slice(first, end)
        return Trajectories(
            self.decisions[later], self.states[:, later], self.costs[:, later], self.slices
        )


@dataclass(frozen=True)
class CutList:
    """All the cuts of a policy, one after another, as they are saved."""

    PREFIX = "cut_"

    step: Annotated[Ints, Variable("cut")]
    information_state: Annotated[Ints, Variable("cut")]
    intercept: Annotated[Floats, Variable("cut", "USD", compress=False)]
    slope: Annotated[Floats, Variable("cut state", "USD/MWh", compress=False)]

    @classmethod
    def of(cls, by_step: Sequence[Cuts]) -> "CutList":
        ends = np.cumsum([cuts.count.sum() for cuts in by_step])
        listed = cls(
            step=np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0)),
            information_state=np.empty(ends[-1], int),
            intercept=np.empty(ends[-1]),
            slope=np.empty((ends[-1], by_step[0].slope.shape[1])),
        )
        for cuts, end in zip(by_step, ends):
            owner, number = np.nonzero(cuts.is_used)
            part = slice(end - len(owner), end)
            listed.information_state[part] = owner
            listed.intercept[part] = cuts.intercept[owner, number]
            listed.slope[part] = cuts.slope[owner, :, number]
        return listed

    def by_step(self, chain: Chain) -> list[Cuts]:
        starts, by_step = np.searchsorted(self.step, np.arange(len(chain.steps) + 1)), []
        for outcomes, (start, end) in zip(chain.steps, pairwise(starts)):
            owners = outcomes.posterior.shape[1]
            count = np.bincount(self.information_state[start:end], minlength=owners)
            intercept = np.zeros((owners, count.max()))
            slope = np.zeros((owners, self.slope.shape[1], count.max()))
            by_step.append(cuts := Cuts(intercept, slope, count))
            owner, number = np.nonzero(cuts.is_used)
            cuts.intercept[owner, number] = self.intercept[start:end]
            cuts.slope[owner, :, number] = self.slope[start:end]
        return closing_cycle(by_step, chain)


def no_cuts(chain: Chain, state_count: int) -> list[Cuts]:
    by_step = [Cuts.empty(outcomes.posterior.shape[1], state_count) for outcomes in chain.steps]
    return closing_cycle(by_step, chain)


def closing_cycle(by_step: list[Kept], chain: Chain) -> list[Kept]:
    """Let the last step of a cycle share the cuts of the step that it visits again."""
    return by_step if chain.cycle_to is None else [*by_step[:-1], by_step[chain.cycle_to]]


@dataclass(frozen=True)
class MonitoredRows:
    """The lazy rows found in training, saved so that a loaded policy need not find them again."""

    PREFIX = "watched_"

    step: Annotated[Ints, Variable("watched")]
    row: Annotated[Ints, Variable("watched")]

    @classmethod
    def of(cls, solvers: list[StageSolver]) -> "MonitoredRows":
        rows = [solver.monitored for solver in solvers]
        return cls(np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate(rows))

    def restore(self, solvers: list[StageSolver]) -> None:
        for step in np.unique(self.step):
            solvers[step].monitor(self.row[self.step == step])


@dataclass(frozen=True)
class Anchor:
    """A proximal term on decisions: a path of states, and a price per unit of distance from it.

    Cuts made along one path are flat or too optimistic away from it, so a policy would drift off.
    """

    PREFIX = "anchor_"

    path: Annotated[Floats, Variable("step state", "MWh")]
    price: Annotated[float, Variable("", "USD/MWh")]

    def pull(self, step: int) -> StatePenalty:
        level, count = self.path[step], self.path.shape[1]
        prices = np.full(count, self.price)
        return StatePenalty(np.zeros(count), np.arange(count), level, level, prices)


@dataclass(frozen=True)
class SolverMemory:
    """The solvers' part of a checkpoint. The monitored rows affect later cuts, so they are kept."""

    monitored: list[Ints]
    count: SolveCount

    @classmethod
    def of(cls, solvers: list[StageSolver]) -> "SolverMemory":
        return cls([solver.monitored for solver in solvers], solvers[0].count)

    def restore(self, solvers: list[StageSolver]) -> None:
        shared = solvers[0].count
        shared.solves, shared.fallbacks = self.count.solves, self.count.fallbacks
        shared.seconds = self.count.seconds
        for solver, monitored in zip(solvers, self.monitored):
            solver.monitor(monitored)


@dataclass(frozen=True)
class CutMemory:
    solvers: SolverMemory
    cuts: list[Cuts]
    anchor: Anchor | None


class CutPolicy:
    """Minimize this step's cost plus the expected cost-to-go. Without cuts it is myopic."""

    def __init__(
        self, problem: Problem, process: Process, solvers: Backend | Sequence[StageSolver] = "auto"
    ) -> None:
        """`solvers` is a back end's name, or a solver per step, all sharing one `SolveCount`."""
        self.problem = problem
        self.process = process
        if isinstance(solvers, str):
            count, stages = SolveCount(), enumerate(problem.stages)
            solvers = [StageSolver(stage, solvers, step, count) for step, stage in stages]
        self.solvers, self.count = list(solvers), solvers[0].count
        self.cuts = no_cuts(process.chain, len(problem.initial_state))
        self.anchor: Anchor | None = None

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        pull = self.anchor.pull(step) if self.anchor else None
        return self.solvers[step].decide(states, outcomes, beliefs, self.cuts[step], pull)

    def explore(
        self,
        step: int,
        state: Floats,
        beliefs: Floats,
        outcomes: Floats,
        proximal: StatePenalty | None,
    ) -> Solutions:
        """Solve a step of a forward pass, in the relaxed program whose values the cuts bound."""
        return self.solvers[step].solve(state, outcomes, beliefs, self.cuts[step], proximal)

    def sweep(self, step: int, state: Floats, chosen: Ints | slice = EVERY) -> Solutions:
        """Solve the relaxed program from one state, for each outcome and its belief."""
        outcomes = self.process.chain.steps[step]
        values, beliefs = outcomes.values[chosen], outcomes.posterior[chosen]
        return self.solvers[step].solve(state, values, beliefs, self.cuts[step])

    def minorants(self, step: int, state: Floats, chosen: Ints | slice, checked: Ints) -> Solutions:
        """Return for each outcome the `value` and `slope` of a plane below its value function."""
        outcomes = self.process.chain.steps[step]
        values, beliefs = outcomes.values[chosen], outcomes.posterior[chosen]
        return self.solvers[step].minorants(state, values, beliefs, self.cuts[step], checked)

    def cut_at_point(self, step: int, state: Floats, measure: Measure) -> None:
        """Add a cut that holds at this state alone. Only integer states need one."""

    def remember(self) -> CutMemory:
        return CutMemory(SolverMemory.of(self.solvers), self.cuts, self.anchor)

    def recall(self, memory: CutMemory) -> None:
        memory.solvers.restore(self.solvers)
        self.cuts, self.anchor = memory.cuts, memory.anchor


def simulate(policy: Controller, paths: Floats, beliefs: Floats | None = None) -> Trajectories:
    """Follow paths, given as (path, step, component). Each outcome is seen before its decision."""
    decided, visited, costs = [], [], []
    for found in decisions(policy, paths, beliefs):
        decided.append(found.decision)
        visited.append(found.state)
        costs.append(found.cost)
    return Trajectories(
        decided, np.stack(visited, axis=1), np.stack(costs, axis=1), policy.problem.states
    )


def decisions(
    policy: Controller, paths: Floats, beliefs: Floats | None = None
) -> Iterator[Solutions]:
    """Yield each step's solutions, with a row for each path."""
    beliefs = policy.process.beliefs(paths) if beliefs is None else beliefs
    states = np.tile(policy.problem.initial_state, (len(paths), 1))
    for step in range(paths.shape[1]):
        found = policy.decide(step, states, beliefs[:, step], paths[:, step])
        states = found.state
        yield found
