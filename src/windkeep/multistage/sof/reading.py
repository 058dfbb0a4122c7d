"""Read a StochOptFormat file as a graph, stage by stage."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Node, Program, Step, node_column
from windkeep.multistage.simulation import INDEX
from windkeep.multistage.sof import schema
from windkeep.multistage.sof.parsing import first_error, parse_file, unpacked
from windkeep.multistage.sof.programs import read_program
from windkeep.readers.text import decode
from windkeep.uncertainty.process import PROBABILITY_TOLERANCE, check_probabilities


def read_graph(path: Path) -> Graph:
    text = decode(unpacked(path), str(path))
    try:
        return _graph(parse_file(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _graph(file: schema.File) -> Graph:
    """Build the graph. A node that can be reached at several stages appears in each."""
    _check_edges(file)
    programs: dict[str, Program] = {}
    nodes: dict[str, Node] = {}
    steps: list[Step] = []
    edges, entries = [file.root.successors], 0
    while names := _next_nodes(file, edges, len(steps)):
        entries += len(edges) * len(names)
        if len(steps) == limits.STEPS or entries > limits.STAGE_ENTRIES:
            raise InputError(
                f"is past the limit of {limits.STEPS:,} stages, or of {limits.STAGE_ENTRIES:,} "
                "pairs of nodes in neighbouring stages."
            )
        for name in names:
            if name not in nodes:
                nodes[name] = _node(file, name, programs)
        transition = np.array([[row.get(name, 0.0) for name in names] for row in edges])
        steps.append(Step.of([nodes[name] for name in names], transition))
        edges = [file.nodes[name].successors for name in names]
    return Graph(steps, file.root.state_variables, scenarios=_scenarios(file, steps, nodes))


def _next_nodes(file: schema.File, edges: list[dict[str, float]], stage: int) -> list[str]:
    """Return a stage's nodes. An edge of probability 0 counts if a validation scenario takes it."""
    visited = {visits[stage].node for visits in file.validation_scenarios if stage < len(visits)}
    listed = {name for row in edges for name in row}
    return sorted({*_reached(edges), *(visited & listed)})


def _reached(edges: list[dict[str, float]]) -> list[str]:
    return sorted({name for row in edges for name, probability in row.items() if probability})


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
    try:
        TopologicalSorter({name: _reached([onward]) for name, onward in edges.items()}).prepare()
    except CycleError as error:
        cycle = " → ".join(error.args[1][::-1][:12])
        raise InputError(
            f"the policy graph has the cycle {cycle}, and only finite horizons are solved. Write "
            "the cycle out for some number of stages."
        ) from None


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
            raise InputError(f"the state {state} must stand both here and in the root.")
        return read_program(subproblem)
    except InputError as error:
        raise InputError(f"subproblem {name}: {error}") from error
    except ValidationError as error:
        raise InputError(f"subproblem {name}: in a function, {first_error(error)}") from error


def _check_support(support: dict[str, float], program: Program, place: str) -> None:
    for name in sorted(support.keys() ^ set(program.inputs)):
        reason = "is no random variable there" if name in support else "has no value"
        raise InputError(f"in {place}, {name} {reason}.")


def _scenarios(file: schema.File, steps: list[Step], nodes: dict[str, Node]) -> pd.DataFrame:
    rows, column = {}, node_column(steps)
    for path, visits in enumerate(file.validation_scenarios):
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
