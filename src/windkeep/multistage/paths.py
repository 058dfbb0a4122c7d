"""Draw tables of paths, and read those that a user gives."""

import logging
import math

import numpy as np
import pandas as pd
from numpy.random import Generator

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Step

INDEX = ["path", "stage"]
LAST_DISCOUNT = 1e-4  # the discount factor at which paths through a cycle end

logger = logging.getLogger(__name__)


def draw_paths(graph: Graph, count: int, rng: Generator, length: int | None) -> pd.DataFrame:
    route = graph.chain.route(length or _full_length(graph))
    if graph.process:
        drawn = graph.process.sample(count, rng)[:, : len(route)]
        index = pd.MultiIndex.from_product([range(count), range(len(route))], names=INDEX)
        return pd.DataFrame(drawn.reshape(len(index), -1), index, graph.steps[0].inputs)
    tables, goes_on, nodes = [], np.ones(count, bool), np.zeros(count, int)
    for number, drawn in zip(route, graph.chain.along(route).sample_numbers(count, rng).T):
        step = graph.steps[number]
        goes_on &= np.ravel(step.outcomes.discount)[nodes] > 0
        nodes = step.node_of[drawn]
        table = pd.DataFrame(step.outcomes.values[drawn], columns=step.inputs)
        if any(step.names):
            table.insert(0, graph.node_column, np.array(step.names)[nodes])
        tables.append(table[goes_on])
    return by_path(tables)


def _full_length(graph: Graph) -> int:
    chain = graph.chain
    if not chain.cycle:
        return len(chain.steps)
    laps = math.ceil(math.log(LAST_DISCOUNT) / math.log(max(chain.lap_discount, LAST_DISCOUNT)))
    length = chain.cycle.start - 1 + laps * len(chain.cycle)
    if length > limits.STEPS:
        left = chain.lap_discount ** (limits.STEPS / len(chain.cycle))
        logger.warning(
            "Warning: paths end after %s stages, where the discount factor is still %.2g. Their "
            "totals exclude the later stages.",
            f"{limits.STEPS:,}",
            left,
        )
    return min(length, limits.STEPS)


def by_path(by_stage: list) -> pd.DataFrame:
    joined = pd.concat(by_stage, keys=range(len(by_stage)), names=INDEX[::-1])
    return joined.swaplevel().sort_index()


def checked_paths(paths: pd.DataFrame, stage_count: int = limits.STEPS) -> pd.DataFrame:
    if set(INDEX) <= set(paths.columns) and set(INDEX) != set(paths.index.names):
        paths = paths.set_index(INDEX)
    if paths.index.nlevels != len(INDEX) or not len(paths):
        raise InputError("The paths need rows, with path and stage as their index or as columns.")
    if list(paths.index.names) == INDEX[::-1]:
        paths = paths.swaplevel()
    paths = paths.rename_axis(INDEX).sort_index()
    stage = paths.index.get_level_values("stage")
    is_consecutive = np.array_equal(stage, paths.groupby(level="path").cumcount())
    if not (is_consecutive and stage.max() < stage_count):
        raise InputError(
            f"Each path must number its stages consecutively from 0, to {stage_count - 1} at most."
        )
    return paths


def without_fixed(paths: pd.DataFrame, graph: Graph) -> pd.DataFrame:
    """Drop the values given for a variable or parameter that is not random at their stage."""
    kept, stages = paths.copy(), paths.index.get_level_values("stage").astype(int)
    steps = graph.chain.route(stages.max() + 1)[stages]
    for column in paths.columns.difference([graph.node_column, *INDEX], sort=False):
        is_fixed = np.array([_is_fixed(str(column), step) for step in graph.steps])
        is_ignored = is_fixed[steps] & paths[column].notna()
        if is_ignored.any():
            logger.warning(
                "Warning: the paths' column %s is ignored at stage %d, where it is not a random "
                "input. To vary it, make it a Param with outcomes, and retrain.",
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


def nodes_of(graph: Graph, step: Step, table: pd.DataFrame, number: int) -> Ints:
    """Return each path's node at one stage."""
    column = graph.node_column
    if len(step.names) == 1 and not (step.names[0] and column in table):
        return np.zeros(len(table), np.int64)
    if graph.has_fitted_nodes and column not in table:
        return step.nearest_nodes(inputs_of(step, table, np.zeros(len(table), np.int64), number))
    nodes = pd.Index(step.names).get_indexer(table[column].astype(str)) if column in table else [-1]
    if min(nodes) < 0:
        names = ", ".join(step.names[:12])
        raise InputError(f"At stage {number}, each path's {column} must be one of: {names}.")
    return np.array(nodes)


def inputs_of(step: Step, table: pd.DataFrame, nodes: Ints, number: int) -> Floats:
    """Return each path's inputs at one stage."""
    given = table.reindex(columns=step.inputs).apply(pd.to_numeric, errors="coerce")
    values = given.to_numpy(float).reshape(len(table), len(step.inputs))
    is_needed = np.array([np.isin(step.inputs, program.inputs) for program in step.programs])[nodes]
    for path, column in np.argwhere(is_needed & ~np.isfinite(values)):
        raise InputError(
            f"Path {table.index[path]} has no number for {step.inputs[column]} at stage {number}."
        )
    return np.where(is_needed, values, 0.0)
