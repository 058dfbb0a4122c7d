"""Turn a graph into the stages and the Markov chain that SDDP works on."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.lp import stage as lp
from windkeep.lp.open_stage import Domain
from windkeep.lp.presolve import WIDEST_BOUND
from windkeep.lp.scaling import TYPICAL, fitted_units
from windkeep.multistage.graph import Graph, Program, Step
from windkeep.multistage.layout import Layout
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

    @property
    def has_integers(self) -> bool:
        return any(len(layout.integers) for layout in self.layouts)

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

    def layout(self, outcome: Floats) -> Layout:
        return self.layouts[self.node(outcome)]

    def branch(self, outcome: Floats) -> tuple:
        layout = self.layout(outcome)
        return layout, *(outcome[self._first_slot + slot] for slot in layout.matrix_slots)

    def stage(self, outcome: Floats, units: dict[Layout, lp.Units]) -> lp.Stage:
        layout = self.layout(outcome)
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
        self.chain = Chain([step.in_sample for step in self.steps], graph.cycle_to)
        initial_state = np.array(list(graph.initial.values()), float)
        self._units, state_unit = _units_by_layout(self.steps, initial_state)
        self.state_unit, self.typical_state = state_unit, TYPICAL * state_unit
        widths = np.array([self._width(state) for state in graph.initial])
        has_range = (widths > 0) & (widths < WIDEST_BOUND * state_unit)
        self.problem = lp.Problem(
            [step.stage(step.in_sample.values[0], self._units) for step in self.steps],
            initial_state,
            np.where(has_range, widths, self.typical_state),
        )

    def stage(self, step: int, outcome: Floats) -> lp.Stage:
        own = self.steps[step]
        if own.branch(outcome) == own.branch(own.in_sample.values[0]):
            return self.problem.stages[step]
        return own.stage(outcome, self._units)

    def domain(self, step: int) -> Domain:
        """Return the incoming states that the bounds and the integers of the step before allow."""
        initial = self.problem.initial_state
        if step == 0:
            return Domain(initial, initial, np.zeros(len(initial), bool), self.state_unit)
        bounds, is_integer = [], []
        for layout in set(self.steps[step - 1].layouts):
            names = [layout.program.outgoing[state] for state in self.graph.initial]
            bounds.append(np.reshape([layout.bounds[name] for name in names], (-1, 2)))
            is_integer.append([name in layout.program.integers for name in names])
        lower, upper = np.min(bounds, axis=0)[:, 0], np.max(bounds, axis=0)[:, 1]
        is_always_integer = np.logical_and.reduce(np.array(is_integer, bool))
        return Domain(lower, upper, is_always_integer, self.state_unit)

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
            total += program.size
            if program.size > limits.STAGE_TERMS:
                raise InputError(
                    f"Stage {number} has {program.size:,} variables and coefficients, and is "
                    f"limited to {limits.STAGE_TERMS:,}."
                )
    if total > limits.PROBLEM_ENTRIES:
        raise InputError(
            f"The stages' tables would hold {total:,} numbers, and are limited to "
            f"{limits.PROBLEM_ENTRIES:,}."
        )
