"""Follow a policy along a table of paths, and label what it does."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.lp.solutions import Solutions
from windkeep.multistage.graph import Graph, Step
from windkeep.multistage.layout import Layout
from windkeep.multistage.stages import Stages

INDEX = ["path", "stage"]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    """What a policy did. All but `total` have a row per path and stage, and are not discounted."""

    inputs: pd.DataFrame  # the random inputs, and the `node` where stages have named ones
    variables: pd.DataFrame
    duals: pd.DataFrame  # the slope of this and later stages' objective in each right-hand side
    objective: pd.Series
    total: pd.Series  # by path, the discounted sum of `objective`


def draw_paths(graph: Graph, count: int, rng: Generator) -> pd.DataFrame:
    if graph.process:
        drawn = graph.process.sample(count, rng)
        index = pd.MultiIndex.from_product([range(count), range(len(graph.steps))], names=INDEX)
        return pd.DataFrame(drawn.reshape(len(index), -1), index, graph.steps[0].inputs)
    tables, goes_on, nodes = [], np.ones(count, bool), np.zeros(count, int)
    for step, drawn in zip(graph.steps, graph.chain.sample_numbers(count, rng).T):
        goes_on &= np.ravel(step.outcomes.discount)[nodes] > 0
        nodes = step.node_of[drawn]
        table = pd.DataFrame(step.outcomes.values[drawn], columns=step.inputs)
        if any(step.names):
            table.insert(0, graph.node_column, np.array(step.names)[nodes])
        tables.append(table[goes_on])
    return _by_path(tables)


def simulate(stages: Stages, policy: CutPolicy, paths: pd.DataFrame) -> Simulation:
    """Follow the policy along a table of paths, some of which may end early."""
    graph, paths = stages.graph, _checked(paths, len(stages.steps))
    paths, node_column = _without_fixed(paths, graph), graph.node_column
    labels = paths.index.unique("path")
    states = np.tile(policy.problem.initial_state, (len(labels), 1))
    # By path: the node before, and the discount so far.
    earlier, discount = np.zeros(len(labels), int), np.ones(len(labels))
    known, total, variables, duals, objective = None, np.zeros(len(labels)), [], [], []
    for stage, table in paths.groupby(level="stage"):
        number = int(stage)  # a table made from one array has it as a float
        own, table = stages.steps[number], table.droplevel("stage")
        at = labels.get_indexer(table.index)
        nodes = _nodes(own.step, table, node_column, number)
        inputs = _inputs(own.step, table, nodes, number)
        beliefs = np.eye(len(own.layouts))[nodes]
        if graph.process:
            if len(at) < len(labels):
                raise InputError("With fitted wind, all paths must be equally long.")
            known = graph.process.observe(number, inputs, known)
            beliefs = known.belief
        found = policy.decide(number, states[at], beliefs, own.outcomes(inputs, nodes))
        described = [
            _described(own.layouts[node], found, states[at], nodes == node, table.index, graph.sign)
            for node in np.unique(nodes)
        ]
        variables.append(pd.concat([values for values, _ in described]))
        duals.append(pd.concat([prices for _, prices in described]))
        objective.append(pd.Series(graph.sign * found.cost + 0.0, table.index, name="objective"))
        discount[at] *= np.ravel(own.step.outcomes.discount)[earlier[at]]
        total[at] += discount[at] * graph.sign * found.cost
        states[at], earlier[at] = found.state, nodes
    return Simulation(
        inputs=paths,
        variables=_by_path(variables),
        duals=_by_path(duals),
        objective=_by_path(objective),
        total=pd.Series(total, labels, name="total"),
    )


def _described(
    layout: Layout, found: Solutions, states: Floats, at: np.ndarray, paths: pd.Index, sign: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the variables and the duals of the solves at one node."""
    prices: dict[str, Floats] = {}
    for constraint, price in zip(layout.constraints, found.row_price[at].T):
        if constraint.name:  # a range with random ends has two rows
            prices[constraint.name] = prices.get(constraint.name, 0.0) + sign * price
    values = layout.variables(found.decision[at], states[at])
    return pd.DataFrame(values, paths[at]), pd.DataFrame(prices, paths[at])


def _by_path(by_stage: list) -> pd.DataFrame:
    joined = pd.concat(by_stage, keys=range(len(by_stage)), names=INDEX[::-1])
    return joined.swaplevel().sort_index()


def _checked(paths: pd.DataFrame, stage_count: int) -> pd.DataFrame:
    if set(INDEX) <= set(paths.columns) and set(INDEX) != set(paths.index.names):
        paths = paths.set_index(INDEX)
    if paths.index.nlevels != len(INDEX) or not len(paths):
        raise InputError("The paths need rows, with path and stage as their index or as columns.")
    if list(paths.index.names) == INDEX[::-1]:
        paths = paths.swaplevel()
    paths = paths.rename_axis(INDEX).sort_index()
    stage = paths.index.get_level_values("stage")
    is_in_turn = np.array_equal(stage, paths.groupby(level="path").cumcount())
    if not (is_in_turn and stage.max() < stage_count):
        raise InputError(
            f"Each path must count its stages from 0, up to {stage_count - 1} at most."
        )
    return paths


def _without_fixed(paths: pd.DataFrame, graph: Graph) -> pd.DataFrame:
    """Leave out the values given for a part of the model that is no random input at their stage."""
    kept, stages = paths.copy(), paths.index.get_level_values("stage")
    for column in paths.columns.difference([graph.node_column, *INDEX], sort=False):
        is_fixed = np.array([_is_fixed(str(column), step) for step in graph.steps])
        is_ignored = is_fixed[stages.astype(int)] & paths[column].notna()
        if is_ignored.any():
            logger.warning(
                "Warning: the paths' column %s is ignored at stage %d, where it is no random "
                "input. To vary it, make it a Param with outcomes, and train anew.",
                column,
                stages[is_ignored].min(),
            )
            kept[column] = kept[column].mask(is_ignored)
            if kept[column].isna().all():
                del kept[column]
    return kept


def _is_fixed(column: str, step: Step) -> bool:
    spellings = {column, column.rpartition("[")[0]}
    return column not in step.inputs and any(spellings & one.names for one in step.programs)


def _nodes(step: Step, table: pd.DataFrame, column: str, number: int) -> Ints:
    if len(step.names) == 1 and not (step.names[0] and column in table):
        return np.zeros(len(table), np.int64)
    nodes = pd.Index(step.names).get_indexer(table[column].astype(str)) if column in table else [-1]
    if min(nodes) < 0:
        names = ", ".join(step.names[:12])
        raise InputError(f"At stage {number}, each path's {column} must be one of: {names}.")
    return np.array(nodes)


def _inputs(step: Step, table: pd.DataFrame, nodes: Ints, number: int) -> Floats:
    given = table.reindex(columns=step.inputs).apply(pd.to_numeric, errors="coerce")
    values = given.to_numpy(float).reshape(len(table), len(step.inputs))
    is_needed = np.array([np.isin(step.inputs, program.inputs) for program in step.programs])[nodes]
    for path, column in np.argwhere(is_needed & ~np.isfinite(values)):
        raise InputError(
            f"Path {table.index[path]} has no number for {step.inputs[column]} at stage {number}."
        )
    return np.where(is_needed, values, 0.0)
