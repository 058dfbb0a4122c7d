"""Read a StochOptFormat file as a graph, stage by stage."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Final

import numpy as np
import pandas as pd
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Node, Program, Step
from windkeep.multistage.paths import INDEX
from windkeep.multistage.sof import schema
from windkeep.multistage.sof.parsing import first_error, parse_file, unpacked
from windkeep.multistage.sof.programs import read_program
from windkeep.readers.text import decode, naming_file
from windkeep.uncertainty.process import PROBABILITY_TOLERANCE, check_probabilities

ROOT: Final = None
Edge = tuple[str | None, str | None]


def read_graph(path: Path) -> Graph:
    text = decode(unpacked(path), str(path))
    with naming_file(path):
        return _graph(parse_file(text))


def _graph(file: schema.File) -> Graph:
    """Build the graph. A node that can be reached at several stages appears in each.

    With cycles, the stages go on until one has the same nodes as an earlier one.
    """
    _check_edges(file)
    programs: dict[str, Program] = {}
    nodes: dict[str, Node] = {}
    steps: list[Step] = []
    stage_of: dict[tuple[str, ...], int] = {}
    earlier: tuple[str | None, ...] = (ROOT,)
    taken, entries, cycle_to = _edges_taken(file), 0, None
    while cycle_to is None and (names := _next_nodes(file, earlier, taken)):
        entries += len(earlier) * len(names)
        cycle_to = stage_of.get(names)
        if (len(steps) == limits.STEPS and cycle_to is None) or entries > limits.STAGE_ENTRIES:
            raise InputError(
                f"exceeds the limit of {limits.STEPS:,} stages, or of {limits.STAGE_ENTRIES:,} "
                "pairs of nodes in neighbouring stages."
            )
        for name in names:
            if name not in nodes:
                nodes[name] = _node(file, name, programs)
        edges = [_successors(file, name) for name in earlier]
        transition = np.array([[row.get(name, 0.0) for name in names] for row in edges])
        stage_of[names], earlier = len(steps), names
        steps.append(Step.of([nodes[name] for name in names], transition))
    graph = Graph(steps, file.root.state_variables, cycle_to=cycle_to, has_global_names=True)
    return replace(graph, scenarios=_scenarios(file, graph, nodes))


def _successors(file: schema.File, name: str | None) -> dict[str, float]:
    return file.root.successors if name is ROOT else file.nodes[name].successors


def _edges_taken(file: schema.File) -> set[Edge]:
    paths = [[ROOT, *(visit.node for visit in visits)] for visits in file.validation_scenarios]
    return {edge for path in paths for edge in pairwise(path)}


def _next_nodes(
    file: schema.File, earlier: tuple[str | None, ...], taken: set[Edge]
) -> tuple[str, ...]:
    """Return a stage's nodes. An edge of probability 0 counts if a validation scenario takes it."""
    names = {
        name
        for source in earlier
        for name, probability in _successors(file, source).items()
        if probability or (source, name) in taken
    }
    return tuple(sorted(names))


def _check_edges(file: schema.File) -> None:
    edges = {name: node.successors for name, node in file.nodes.items()}
    places = [("the root", file.root.successors)]
    places += [(f"node {name}", successors) for name, successors in edges.items()]
    for place, successors in places:
        for name in successors.keys() - edges.keys():
            raise InputError(f"{place} leads to {name}, which is not among the nodes.")
        if (total := sum(successors.values())) > 1 + PROBABILITY_TOLERANCE:
            raise InputError(
                f"the successors of {place} have probabilities that sum to {total:.7g}."
            )


def _node(file: schema.File, name: str, programs: dict[str, Program]) -> Node:
    node = file.nodes[name]
    if node.subproblem not in file.subproblems:
        raise InputError(f"node {name} names the subproblem {node.subproblem}, which is missing.")
    if node.subproblem not in programs:
        programs[node.subproblem] = _program(file, node.subproblem)
    program = programs[node.subproblem]
    realizations = node.realizations or [schema.Realization(probability=1.0, support={})]
    probabilities = np.array([realization.probability for realization in realizations])
    check_probabilities(probabilities, f"the probabilities of node {name}")
    for realization in realizations:
        _check_support(realization.support, program, f"a realization of node {name}")
    values = [[one.support[key] for key in program.inputs] for one in realizations]
    return Node(name, program, np.array(values, float), probabilities)


def _program(file: schema.File, name: str) -> Program:
    subproblem = file.subproblems[name]
    try:
        if (major := subproblem.subproblem.version.major) != 1:
            raise InputError(f"it is in MathOptFormat {major}, and only 1 is read.")
        for state in sorted(subproblem.state_variables.keys() ^ file.root.state_variables.keys()):
            raise InputError(f"the state {state} must appear both here and in the root.")
        return read_program(subproblem)
    except InputError as error:
        raise InputError(f"subproblem {name}: {error}") from error
    except ValidationError as error:
        raise InputError(f"subproblem {name}: in a function, {first_error(error)}") from error


def _check_support(support: dict[str, float], program: Program, place: str) -> None:
    for name in sorted(support.keys() ^ set(program.inputs)):
        reason = "is not a random variable there" if name in support else "has no value"
        raise InputError(f"in {place}, {name} {reason}.")


def _scenarios(file: schema.File, graph: Graph, nodes: dict[str, Node]) -> pd.DataFrame:
    rows, column = {}, graph.node_column
    for path, visits in enumerate(file.validation_scenarios):
        steps = [graph.steps[step] for step in graph.chain.route(len(visits))]
        for stage, visit in enumerate(visits):
            place = f"validation scenario {path}, at stage {stage}"
            if stage >= len(steps) or visit.node not in steps[stage].names:
                raise InputError(f"{place}, the graph cannot reach the node {visit.node}.")
            node, support = nodes[visit.node], visit.support
            if not support and len(node.values) == 1:
                support = dict(zip(node.program.inputs, node.values[0]))
            _check_support(support, node.program, place)
            rows[path, stage] = {column: visit.node, **support}
    if not rows:
        return pd.DataFrame()
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=INDEX))
