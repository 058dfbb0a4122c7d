"""The policy that separable value functions define."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, ClassVar

import numpy as np

from windkeep.algorithms.adp.values import Mesh, Reach, as_penalty
from windkeep.algorithms.policy import SolverMemory
from windkeep.arrays import Floats
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.solutions import Solutions
from windkeep.lp.solver import Backend, SolveCount, StageSolver
from windkeep.lp.stage import Problem, stack_inputs
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import Observer

CERTAIN = np.ones((1, 1))


@dataclass(frozen=True)
class ValueTable:
    """The value functions as they are saved: the cost-to-go per unit more of each state."""

    PREFIX: ClassVar[str] = "value_"

    slope: Annotated[Floats, Variable("step information_state state mesh_segment", "USD/MWh")]
    mesh_lower: Annotated[Floats, Variable("state", "MWh")]
    mesh_width: Annotated[Floats, Variable("state", "MWh")]

    @classmethod
    def flat(cls, steps: int, information_states: int, mesh: Mesh) -> "ValueTable":
        shape = (steps, information_states, len(mesh.lower), mesh.segments)
        return cls(np.zeros(shape), mesh.lower, mesh.width)


@dataclass(frozen=True)
class TableMemory:
    solvers: SolverMemory
    slope: Floats


class SeparablePolicy:
    """Minimize this step's cost plus the believed value functions. While flat, it is myopic."""

    def __init__(
        self, problem: Problem, process: Observer, table: ValueTable, backend: Backend = "auto"
    ) -> None:
        self.problem, self.process, self.table = problem, process, table
        self.mesh = Mesh(table.mesh_lower, table.mesh_width, table.slope.shape[-1])
        self.count = SolveCount()
        self.solvers = [
            StageSolver(stage, backend, step, self.count)
            for step, stage in enumerate(problem.stages)
        ]
        self.reach = cache(lambda step: Reach.of(problem.stages[step]))
        self._no_cuts = Cuts.empty(1, len(problem.initial_state))

    def decide(self, step: int, states: Floats, beliefs: Floats, outcomes: Floats) -> Solutions:
        """Decide for each row. The solutions' values and slopes leave out the cost-to-go."""
        found = []
        for state, belief, outcome in zip(states[:, None], beliefs, outcomes[:, None]):
            future = self._penalty(step, state, belief, outcome)
            found.append(self.solvers[step].decide(state, outcome, CERTAIN, self._no_cuts, future))
        return Solutions.joined(found)

    def solve(self, step: int, states: Floats, belief: Floats, outcome: Floats) -> Solutions:
        """Solve the stage's program from each of several states, for one outcome."""
        outcomes = np.broadcast_to(outcome, (len(states), len(outcome)))
        future = self._penalty(step, states, belief, outcomes)
        certain = np.ones((len(states), 1))
        return self.solvers[step].solve(states, outcomes, certain, self._no_cuts, future)

    def slopes(self, step: int, state: Floats, belief: Floats) -> Floats:
        """Return the slopes of the believed value functions at a step's outgoing state."""
        segments = np.clip((state - self.mesh.lower) // self.mesh.width, 0, self.mesh.segments - 1)
        return belief @ self.table.slope[step][:, np.arange(len(state)), segments.astype(int)]

    def remember(self) -> TableMemory:
        return TableMemory(SolverMemory.of(self.solvers), self.table.slope)

    def recall(self, memory: TableMemory) -> None:
        memory.solvers.restore(self.solvers)
        self.table.slope[:] = memory.slope

    def _penalty(self, step: int, states: Floats, belief: Floats, outcomes: Floats) -> StatePenalty:
        return as_penalty(
            self.table.slope[step],
            np.ascontiguousarray(belief),
            self.mesh,
            self.reach(step),
            stack_inputs(states, outcomes),
        )
