"""Join Pyomo models and their outcomes into a graph."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from numbers import Integral, Real

import numpy as np
import pandas as pd
import pyomo.core as pyo

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Node, Program, State, Step
from windkeep.multistage.outcomes import FittedWind, Independent, Markov, Randomness
from windkeep.multistage.pyomo_program import initial_state, members, read_program
from windkeep.uncertainty.process import normalize

logger = logging.getLogger(__name__)


def graph_of(
    models: Sequence[pyo.Block],
    states: Sequence[State],
    outcomes: Randomness,
    discount: float,
    cycle_to: int | None,
) -> Graph:
    _check_arguments(len(models), states, outcomes, discount, cycle_to)
    by_stage = _by_stage(outcomes, len(models))
    programs: dict[tuple, Program] = {}  # one model may serve many stages
    steps: list[Step] = []
    initial, reached = {}, np.ones(1, bool)
    for number in [*range(len(models)), *([] if cycle_to is None else [cycle_to])]:
        model, markov = models[number], by_stage[number]
        try:
            nodes = _nodes(model, markov, states, programs)
            if not steps:
                initial = initial_state(model, states)
            if nodes[0].program.incoming.keys() != initial.keys():
                raise InputError("its states have different indices from those of stage 0.")
            transition = normalize(markov._rows(len(reached))[reached])
        except InputError as error:
            raise InputError(f"Stage {number}: {error}") from error
        # In a cycle, a later lap may reach a node that this one does not.
        is_in_cycle = cycle_to is not None and number >= cycle_to
        reached = (transition.sum(axis=0) > 0) | is_in_cycle
        nodes = list(compress(nodes, reached))
        steps.append(Step.of(nodes, transition[:, reached] * (discount if steps else 1.0)))
    _warn_of_unused_inputs(list(programs.values()))
    if isinstance(outcomes, FittedWind):
        return _with_wind(steps, initial, outcomes)
    is_fitted = all(markov._is_fitted or len(markov._nodes) == 1 for markov in by_stage)
    return Graph(steps, initial, cycle_to=cycle_to, has_fitted_nodes=is_fitted)


def _check_arguments(
    count: int, states: Sequence[State], outcomes: Randomness, discount: float, cycle_to: int | None
) -> None:
    if not (isinstance(discount, Real) and 0 < float(discount) <= 1):
        raise InputError(
            f"discount is one factor for all stages, above 0 and up to 1; it is {discount!r}. For "
            "factors that differ, multiply each stage's objective by its own."
        )
    if not (isinstance(states, Sequence) and all(isinstance(one, State) for one in states)):
        raise InputError("states must be a list of State, such as [State('x_in', 'x', 0)].")
    if cycle_to is None:
        return
    if (
        isinstance(cycle_to, bool)
        or not isinstance(cycle_to, Integral)
        or cycle_to not in range(count)
    ):
        raise InputError(
            f"cycle_to must be the number of a stage, from 0 to {count - 1}; it is {cycle_to!r}."
        )
    if isinstance(outcomes, FittedWind):
        raise InputError("Fitted wind ends with its forecast, so it cannot be used in a cycle.")


def _nodes(
    model: pyo.Block, markov: Markov, states: Sequence[State], programs: dict[tuple, Program]
) -> list[Node]:
    """Return a stage's nodes. Its program is read only if it is not yet among `programs`."""
    if not (isinstance(model, pyo.Block) and model.is_constructed()):
        raise InputError("this is not a Pyomo ConcreteModel.")
    tables = [_table(model, node) for node in markov._nodes.values()]
    inputs = list(tables[0].columns)
    if any(set(table.columns) != set(inputs) for table in tables):
        raise InputError("its nodes must all give the same inputs.")
    key = (id(model), *inputs)
    if key not in programs:
        programs[key] = read_program(model, states, inputs)
    return [
        Node(name, programs[key], table[inputs].to_numpy(float), node._probability)
        for (name, node), table in zip(markov._nodes.items(), tables)
    ]


def _warn_of_unused_inputs(programs: list[Program]) -> None:
    used = {name for one in programs for name in one.inputs if name not in one.unused_inputs}
    if unused := sorted({name for one in programs for name in one.inputs} - used):
        logger.warning(
            "Warning: the random input %s appears in no stage's objective, constraints or bounds. "
            "Note that fix() and value() take a Param's current value; use a constraint instead.",
            unused[0] if len(unused) == 1 else f"{unused[0]}, like {len(unused) - 1} more,",
        )


def _by_stage(outcomes: Randomness, count: int) -> list[Markov]:
    if isinstance(outcomes, Markov) and outcomes._initial is None:
        raise InputError(
            "Give a list with a Markov for each stage, or give this one `initial` probabilities, "
            "since the first stage has a transition of its own."
        )
    if isinstance(outcomes, FittedWind):
        listed = [Independent({outcomes._name: [0.0]}) for _ in outcomes._process.chain.steps]
        return _by_stage(listed, count)
    given = list(outcomes) if isinstance(outcomes, Sequence) else [outcomes] * count
    if len(given) != count:
        raise InputError(f"There are {count} stages, and outcomes or a forecast for {len(given)}.")
    if not all(isinstance(one, Independent | Markov | None) for one in given):
        raise InputError("A stage's outcomes must be an Independent, a Markov or None.")
    return [
        one if isinstance(one, Markov) else Markov({"": one or Independent({})}, [[1.0]])
        for one in given
    ]


def _table(model: pyo.Block, outcomes: Independent) -> pd.DataFrame:
    """Return a table with a row for each outcome and a column for each scalar parameter."""
    columns: dict[str, Floats] = {}
    for name, values in outcomes._values.items():
        parameters, rows = members(model, name, pyo.Param), values.reshape(len(values), -1)
        if rows.shape[1] != len(parameters):
            raise InputError(
                f"each outcome gives {rows.shape[1]} of {name}'s {len(parameters)} values."
            )
        columns |= {one.name: column for one, column in zip(parameters.values(), rows.T)}
    return pd.DataFrame(columns, range(len(outcomes._probability)))


def _with_wind(certain: list[Step], initial: dict[str, float], wind: FittedWind) -> Graph:
    steps = []
    for step, outcomes in zip(certain, wind._process.chain.steps):
        discount = np.repeat(step.outcomes.discount, len(outcomes.probability))
        node_of = np.zeros(len(outcomes.values), np.int64)
        steps.append(replace(step, outcomes=replace(outcomes, discount=discount), node_of=node_of))
    return Graph(steps, initial, wind._process)
