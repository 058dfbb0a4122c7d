"""Answer questions about a policy, in the model's own names."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.multistage.display import first_few
from windkeep.multistage.graph import Graph, unused_name
from windkeep.multistage.outcomes import finite_numbers
from windkeep.multistage.recourse import KINDS, RecoursePolicy
from windkeep.multistage.stages import Stages

ByName: TypeAlias = Mapping[str, Any] | pd.Series
CURVE_POINTS = 201


def decision(
    stages: Stages, policy: RecoursePolicy, stage: int, state: ByName, outcome: ByName, node: Any
) -> pd.Series:
    graph = stages.graph
    step = step_of(graph, stage)
    own, incoming = stages.steps[step], state_values(graph, state)[None]
    if node is None and graph.has_fitted_nodes:
        (nearest,) = own.step.nearest_nodes(_input_values(graph, step, 0, outcome)[None])
        node = own.step.names[nearest]
    place = 0 if graph.process else node_number(graph, step, node)
    layout, inputs = own.layouts[place], np.zeros((1, len(own.step.inputs)))
    inputs[0, own.step.columns_of(layout.program)] = _input_values(graph, step, place, outcome)
    if graph.process and node is None:
        belief = graph.chain.observe(step, inputs, None).belief
    else:
        belief = np.eye(len(own.step.information_states))[[node_number(graph, step, node)]]
    found = policy.decide(step, incoming, belief, own.outcomes(inputs, np.array([place])))
    return pd.DataFrame(layout.variables(found.decision, incoming)).iloc[0].rename(stage) + 0.0


def cost_to_go(graph: Graph, policy: RecoursePolicy, step: int, state: Floats) -> Floats:
    """Return the cost-to-go of each information state, in the problem's own sense."""
    costs = policy.points[step].value(state, policy.cuts[step])
    return graph.sign * np.where(policy.excludes(step, state), np.inf, costs) + 0.0


def cost_to_go_curves(
    stages: Stages,
    policy: RecoursePolicy,
    stage: int,
    along: str | None,
    state: ByName | None,
    between: tuple[float, float] | None,
) -> pd.DataFrame:
    """Return the cost-to-go by the level of one state, with a column for each node."""
    graph, names = stages.graph, list(stages.graph.initial)
    step, along = step_of(graph, stage), along or next(iter(names), None)
    if along not in names:
        raise InputError(f"along must be one of the states: {first_few(names)}.")
    place, domain = names.index(along), stages.domain(step + 1)
    others = state_values(graph, {} if state is None else state, graph.initial)
    bounds = np.array([domain.lower[place], domain.upper[place]])
    usual = others[place] + np.array([-2, 2]) * stages.typical_state[place]
    ends = np.where(np.isfinite(bounds), bounds, usual) if between is None else between
    levels = np.linspace(*ends, CURVE_POINTS)  # type: ignore[call-overload]
    if domain.is_integer[place]:
        levels = np.unique(levels.round().astype(int))
    states = np.tile(others, (len(levels), 1))
    states[:, place] = levels
    values = [cost_to_go(graph, policy, step, one) for one in states]
    return pd.DataFrame(values, pd.Index(levels, name=along), graph.steps[step].information_states)


def cut_table(graph: Graph, policy: RecoursePolicy) -> pd.DataFrame:
    tables, names = [], [step.information_states for step in graph.steps]
    for kind, cuts in zip(KINDS, policy.cut_lists()):
        intercept = cuts.intercept if kind == "feasibility" else graph.sign * cuts.intercept
        slope = graph.sign * cuts.slope if kind == "optimality" else cuts.slope
        labels = {
            "stage": cuts.step,
            "node": [names[step][node] for step, node in zip(cuts.step, cuts.information_state)],
            "kind": kind,
            "intercept": intercept + 0.0,
        }
        columns = {unused_name(name, graph.initial): column for name, column in labels.items()}
        tables.append(pd.DataFrame(columns | dict(zip(graph.initial, slope.T + 0.0))))
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def step_of(graph: Graph, stage: int) -> int:
    """Return the step of a stage. In a cycle, stages count on through the laps."""
    cycle, count = graph.chain.cycle, graph.stage_count
    if not (isinstance(stage, Integral) and 0 <= stage < (np.inf if cycle else count)):
        end = "upward" if cycle else f"to {count - 1}"
        raise InputError(f"stage must be a whole number, from 0 {end}; it is {stage!r}.")
    return int(stage) if stage < count else cycle[(stage - cycle.start) % len(cycle)]


def node_number(graph: Graph, step: int, node: Any) -> int:
    names = graph.steps[step].information_states
    if node is None and len(names) == 1:
        return 0
    if str(node) not in names:
        choices = f"one of: {first_few(names)}" if any(names) else "None"
        raise InputError(f"At stage {graph.stage_numbers[step]}, node must be {choices}.")
    return names.index(str(node))


def state_values(graph: Graph, given: ByName, defaults: dict[str, float] | None = None) -> Floats:
    """Return the states. Each is given by its name, or its outgoing or incoming variable's.

    So the variables of one decision serve as the state of the next.
    """
    spellings = {state: [state] for state in graph.initial}
    for state, own in spellings.items():
        own += [program.outgoing[state] for program in graph.programs]
        own += [program.incoming[state] for program in graph.programs]
    variables = {name: None for program in graph.programs for name in program.bounds}
    values = _flattened(given, [*dict.fromkeys([*graph.initial, *variables])], "state")
    found = dict(defaults or {})
    for state, own in spellings.items():
        if named := [name for name in own if name in values]:
            found[state] = values[named[0]]
    return _in_order(found, list(graph.initial), "state")


def _input_values(graph: Graph, step: int, place: int, given: ByName) -> Floats:
    node = graph.steps[step].nodes[place]
    values = _flattened(given, node.program.inputs, "outcome")
    if not values and len(node.values) == 1 and not graph.process:
        return node.values[0]
    return _in_order(values, node.program.inputs, "outcome")


def _in_order(values: dict[str, float], names: list[str], what: str) -> Floats:
    if missing := [name for name in names if name not in values]:
        raise InputError(f"The {what} has no value for {first_few(missing)}.")
    return np.array([values[name] for name in names], float)


def _flattened(given: ByName, names: list[str], what: str) -> dict[str, float]:
    """Return scalars by name. An indexed name may hold one number, a list or a mapping."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Give the {what} by name, as in {{'name': 1.0}}; it is {given!r}.")
    values: dict[str, float] = {}
    for name, value in given.items():
        if isinstance(value, Mapping | pd.Series):
            by_part = {_indexed(name, key): number for key, number in value.items()}
            parts, value = list(by_part), list(by_part.values())
        elif name in names:
            parts = [str(name)]
        else:
            parts = [one for one in names if one.startswith(f"{name}[")] or [str(name)]
        if unknown := [part for part in parts if part not in names]:
            raise InputError(f"The {what} names {unknown[0]}. It may name: {first_few(names)}.")
        numbers = finite_numbers(value, f"The values of {name}").ravel()
        if len(numbers) not in (1, len(parts)):
            raise InputError(f"The {what} gives {len(numbers)} of {name}'s {len(parts)} values.")
        values |= dict(zip(parts, np.broadcast_to(numbers, len(parts)).tolist()))
    return values


def _indexed(name: Any, key: Any) -> str:
    indices = key if isinstance(key, tuple) else [key]
    return f"{name}[{','.join(map(str, indices))}]"
