"""Turn a graph into the stages, the Markov chain and the solvers that SDDP works on."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from windkeep import limits
from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.lp import stage as lp
from windkeep.lp.presolve import WIDEST_BOUND
from windkeep.lp.scaling import TYPICAL, fitted_units
from windkeep.lp.solver import Backend, SolveCount, StageSolver
from windkeep.multistage.graph import Graph, Program, Step
from windkeep.multistage.layout import Layout
from windkeep.multistage.solvers import BranchSolver, PresolvedSolver
from windkeep.uncertainty.process import Chain


class StepStages:
    """The stages of one step, and its outcomes in the form that the solver takes.

    Such an outcome holds the step's inputs, the number of the node, and the layout's slots.
    Nodes with different programs, and outcomes with different coefficients on decisions, need
    stages of their own. Those are the step's *branches*.
    """

    def __init__(self, step: Step, layouts: list[Layout]) -> None:
        self.step, self.layouts = step, layouts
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
            outcomes[at, self._slots(layout)] = layout.slots(inputs[at][:, own])
        return outcomes

    def slots_at(self, node: int) -> Floats:
        """Return (outcome, slot) for the outcomes that training has at a node."""
        return self.in_sample.values[self.step.node_of == node, self._slots(self.layouts[node])]

    def node(self, outcome: Floats) -> int:
        return int(outcome[self._first_slot - 1])

    def branch(self, outcome: Floats) -> tuple:
        layout = self.layouts[self.node(outcome)]
        return layout, *(outcome[self._first_slot + slot] for slot in layout.matrix_slots)

    def stage(self, outcome: Floats, units: dict[Layout, lp.Units]) -> lp.Stage:
        layout = self.layouts[self.node(outcome)]
        return replace(layout.stage(outcome, self._first_slot), units=units[layout])

    def _slots(self, layout: Layout) -> slice:
        return slice(self._first_slot, self._first_slot + layout.slot_count)


class Stages:
    """A graph's stages. `typical_state` holds each state's usual size, judged from the data."""

    def __init__(self, graph: Graph) -> None:
        _check_size(graph)
        self.graph = graph
        layouts: dict[Program, Layout] = {}
        self.steps: list[StepStages] = []
        for number, step in enumerate(graph.steps):
            try:
                for program in step.programs:
                    if program not in layouts:
                        layouts[program] = Layout(program, list(graph.initial), graph.sign)
                self.steps.append(StepStages(step, [layouts[one] for one in step.programs]))
            except InputError as error:
                raise InputError(f"Stage {number}: {error}") from error
        self.chain = Chain([step.in_sample for step in self.steps])
        initial_state = np.array(list(graph.initial.values()), float)
        self._units, state_unit = _units_by_layout(self.steps, initial_state)
        self.typical_state = TYPICAL * state_unit
        widths = np.array([self._width(state) for state in graph.initial])
        has_range = (widths > 0) & (widths < WIDEST_BOUND * state_unit)
        self.problem = lp.Problem(
            [step.stage(step.in_sample.values[0], self._units) for step in self.steps],
            initial_state,
            np.where(has_range, widths, self.typical_state),
        )

    def without_cuts(self, backend: Backend) -> CutPolicy:
        solvers, count = [], SolveCount()
        for number, (step, first) in enumerate(zip(self.steps, self.problem.stages)):
            solver: StageSolver
            if step.has_branches:
                solver_for = partial(self._branch_solver, number, backend, count)
                solver = BranchSolver(first, step.branch, solver_for, count)
            else:
                solver = PresolvedSolver(first, step.in_sample.values[0], backend, number, count)
            solvers.append(solver)
        return CutPolicy(self.problem, self.chain, solvers)

    def _branch_solver(
        self, number: int, backend: Backend, count: SolveCount, outcome: Floats
    ) -> StageSolver:
        stage = self.steps[number].stage(outcome, self._units)
        return PresolvedSolver(stage, outcome, backend, number, count)

    def _width(self, state: str) -> float:
        bounds = [layout.bounds[layout.program.outgoing[state]] for layout in self._units]
        return max(upper - lower for lower, upper in bounds)


def _units_by_layout(
    steps: list[StepStages], initial_state: Floats
) -> tuple[dict[Layout, lp.Units], Floats]:
    """Return the units of each layout, and those of the states."""
    seen = defaultdict(list)
    for step in steps:
        for node, layout in enumerate(step.layouts):
            seen[layout].append(np.abs(step.slots_at(node)).mean(axis=0))
    typical = [np.mean(sizes, axis=0) for sizes in seen.values()]
    stages = [layout.stage(slots, first_slot=0) for layout, slots in zip(seen, typical)]
    units, state_unit = fitted_units(stages, typical, initial_state)
    return dict(zip(seen, units)), state_unit


def _check_size(graph: Graph) -> None:
    total = 0
    for number, step in enumerate(graph.steps):
        total += step.outcomes.probability.size
        for program in set(step.programs):
            terms = len(program.bounds) + sum(len(one.terms) for one in program.constraints)
            total += terms
            if terms > limits.STAGE_TERMS:
                raise InputError(
                    f"Stage {number} has {terms:,} variables and coefficients, and is limited to "
                    f"{limits.STAGE_TERMS:,}."
                )
    if total > limits.PROBLEM_ENTRIES:
        raise InputError(
            f"The stages' tables would hold {total:,} numbers, and are limited to "
            f"{limits.PROBLEM_ENTRIES:,}."
        )
