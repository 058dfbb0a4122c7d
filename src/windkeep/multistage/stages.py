"""A graph as the stages, the chain and the solvers that SDDP works on."""

from dataclasses import replace

import numpy as np

from windkeep import limits
from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.lp import stage as lp
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.solver import SolveCount, StageSolver
from windkeep.multistage.graph import Graph, Program, Step
from windkeep.multistage.layout import WIDEST_BOUND, Layout
from windkeep.uncertainty.process import Chain

BOX_TO_SIZE = 100.0


class StepStages:
    """The solver's outcome is the step's inputs, the number of the node, and the layout's slots.

    Nodes with different programs, and outcomes with different coefficients on decisions, need
    stages of their own. Those are the step's *branches*.
    """

    def __init__(self, step: Step, layouts: list[Layout], size: float) -> None:
        self.step, self.layouts, self._box = step, layouts, BOX_TO_SIZE * size
        self._first_slot = len(step.inputs) + 1
        self._width = self._first_slot + max(layout.slot_count for layout in layouts)
        values = self.outcomes(step.outcomes.values, step.node_of)
        self.in_sample = replace(step.outcomes, values=values)

    @property
    def has_branches(self) -> bool:
        return len(set(self.layouts)) > 1 or bool(self.layouts[0].matrix_slots)

    def outcomes(self, inputs: Floats, nodes: Ints) -> Floats:
        outcomes = np.zeros((len(inputs), self._width))
        outcomes[:, : self._first_slot] = np.column_stack([inputs, nodes])
        for node in np.unique(nodes):
            layout, at = self.layouts[node], nodes == node
            own = self.step.columns_of(layout.program)
            slots = slice(self._first_slot, self._first_slot + layout.slot_count)
            outcomes[at, slots] = layout.slots(inputs[at][:, own])
        return outcomes

    def node(self, outcome: Floats) -> int:
        return int(outcome[self._first_slot - 1])

    def branch(self, outcome: Floats) -> tuple:
        layout = self.layouts[self.node(outcome)]
        return layout, *(outcome[self._first_slot + slot] for slot in layout.matrix_slots)

    def stage(self, outcome: Floats) -> lp.Stage:
        return self.layouts[self.node(outcome)].stage(outcome, self._first_slot, self._box)


class BranchSolver(StageSolver):
    """Hands each outcome to its branch's solver. Decisions and prices are padded with zeros."""

    def __init__(self, stages: StepStages, first: lp.Stage, step: int, count: SolveCount) -> None:
        super().__init__(first, "highs", step, count)  # unused, and no compiled pass takes it
        self._stages = stages
        self._solvers: dict[tuple, StageSolver] = {}

    def solve(
        self,
        states: Floats,
        outcomes: Floats,
        beliefs: Floats,
        cuts: Cuts,
        steer: StatePenalty | None = None,
        checked: Ints | slice = EVERY,
        apart: bool = False,
    ) -> Solutions:
        places: dict[tuple, list[int]] = {}
        for place, outcome in enumerate(outcomes):
            places.setdefault(self._stages.branch(outcome), []).append(place)
        batches = []
        for branch, own in places.items():
            if branch not in self._solvers:
                stage = self._stages.stage(outcomes[own[0]])
                self._solvers[branch] = StageSolver(stage, step=self.step, count=self.count)
            starts = states[own] if states.ndim > 1 else states
            solve = self._solvers[branch].solve
            batches.append(solve(starts, outcomes[own], beliefs[own], cuts, steer, apart=apart))
        order = np.argsort(np.concatenate(list(places.values())))
        return Solutions._make(array[order] for array in Solutions.joined(batches))


class Stages:
    def __init__(self, graph: Graph) -> None:
        _check_size(graph)
        self.graph, self.size = graph, _typical_size(graph)
        layouts: dict[Program, Layout] = {}
        self.steps: list[StepStages] = []
        for number, step in enumerate(graph.steps):
            try:
                for program in step.programs:
                    if program not in layouts:
                        layouts[program] = Layout(program, list(graph.initial), graph.sign)
                own = [layouts[program] for program in step.programs]
                self.steps.append(StepStages(step, own, self.size))
            except InputError as error:
                raise InputError(f"Stage {number}: {error}") from error
        self.chain = Chain([step.in_sample for step in self.steps])
        self.problem = lp.Problem(
            [step.stage(step.in_sample.values[0]) for step in self.steps],
            np.array(list(graph.initial.values()), float),
            np.array([self._scale(state, list(layouts.values())) for state in graph.initial]),
        )

    def without_cuts(self) -> CutPolicy:
        policy = CutPolicy(self.problem, self.chain)
        for number, (step, first) in enumerate(zip(self.steps, self.problem.stages)):
            if step.has_branches:
                policy.solvers[number] = BranchSolver(step, first, number, policy.count)
        return policy

    def _scale(self, state: str, layouts: list[Layout]) -> float:
        """The width of a state's range, or the problem's size if it has none."""
        bounds = [layout.bounds[layout.program.outgoing[state]] for layout in layouts]
        width = max(upper - lower for lower, upper in bounds)
        return width if 0 < width < WIDEST_BOUND else self.size


def _typical_size(graph: Graph) -> float:
    """Of the problem's quantities. A poor guess costs time, and nothing else."""
    sizes = list(graph.initial.values())
    for step in graph.steps:
        sizes += np.abs(step.outcomes.values).max(axis=0).tolist()
        for constraint in step.programs[0].constraints:
            sizes += [constraint.at_least, constraint.at_most]
    found = [abs(size) for size in sizes if 0 < abs(size) < np.inf]
    return float(np.median(found)) if found else 1.0


def _check_size(graph: Graph) -> None:
    """The kernel's matrices are dense."""
    total = 0
    for number, step in enumerate(graph.steps):
        total += step.outcomes.probability.size
        for program in set(step.programs):
            rows, columns = len(program.constraints) + len(graph.initial), len(program.bounds)
            total += rows * columns
            if rows * columns > limits.STAGE_ENTRIES:
                raise InputError(
                    f"Stage {number} has {rows:,} constraints and states, and {columns:,} "
                    f"variables. Their product is limited to {limits.STAGE_ENTRIES:,}."
                )
    if total > limits.PROBLEM_ENTRIES:
        raise InputError(
            f"The stages' tables would hold {total:,} numbers, and are limited to "
            f"{limits.PROBLEM_ENTRIES:,}."
        )
