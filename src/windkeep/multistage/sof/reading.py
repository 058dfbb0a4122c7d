"""From a file to a graph, stage by stage."""

import gzip
import io
import json
import re
import zlib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Node, Program, Step
from windkeep.multistage.simulation import INDEX, NODE
from windkeep.multistage.sof import schema
from windkeep.multistage.sof.programs import read_program
from windkeep.readers.text import decode, read_bytes
from windkeep.uncertainty.process import CHANCE_TOLERANCE, check_chances

GZIP_MARK = b"\x1f\x8b"


def read_graph(path: Path) -> Graph:
    text = decode(_unpacked(path), str(path))
    try:
        return _graph(_file(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _unpacked(path: Path) -> bytes:
    data = read_bytes(path, limits.PROBLEM_BYTES)
    if data.startswith(GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.PROBLEM_BYTES + 1)
        except (EOFError, OSError, zlib.error) as error:
            raise InputError(f"{path}: is cut off or damaged, and cannot be unpacked.") from error
    if len(data) > limits.PROBLEM_BYTES:
        raise InputError(f"{path}: unpacks to over the limit of {limits.PROBLEM_BYTES >> 20} MiB.")
    return data


def _file(text: str) -> schema.File:
    if _depth(text) > limits.PROBLEM_DEPTH:
        raise InputError(f"is nested deeper than the limit of {limits.PROBLEM_DEPTH} levels.")
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_number)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: is cut off, or is not valid JSON ({error.msg})."
        ) from error
    if not (isinstance(content, dict) and "root" in content):
        raise InputError("has no key root, so it is not in StochOptFormat.")
    version = content.get("version")
    if isinstance(version, dict) and (version.get("major"), version.get("minor")) != (1, 0):
        found = f"{version.get('major')!r}.{version.get('minor')!r}"
        raise InputError(
            f"is in StochOptFormat {found}, and only 1.0 is read. Write it with a current SDDP.jl."
        )
    try:
        return schema.File.model_validate(content)
    except ValidationError as error:
        raise InputError(_first_fault(error)) from error


def _depth(text: str) -> int:
    unescaped = re.sub(r"\\.", "", text).encode()
    marks = np.frombuffer(unescaped.translate(None, _all_but(b'"[]{}')), np.uint8)
    is_in_text = np.logical_xor.accumulate(marks == ord('"'))
    moves = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(moves[~is_in_text].cumsum(dtype=np.int32).max(initial=0))


def _all_but(kept: bytes) -> bytes:
    return bytes(set(range(256)) - set(kept))


def _number(digits: str) -> int | float:
    return int(digits) if len(digits) < 16 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        keys = pd.Index([key for key, _ in pairs])
        raise InputError(f"has the key {keys[keys.duplicated()][0]} twice in one object.")
    return content


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    wording = {
        "missing": "is missing",
        "extra_forbidden": "is no key of the format",
        "model_type": "must be an object",
    }
    message = wording.get(fault["type"], fault["msg"].replace("Input should", "must"))
    return f"{'.'.join(map(str, fault['loc']))} {message}."


def _graph(file: schema.File) -> Graph:
    """A node that can be reached at several stages stands in each."""
    _check_edges(file)
    programs: dict[str, Program] = {}
    nodes: dict[str, Node] = {}
    steps: list[Step] = []
    edges, entries = [file.root.successors], 0
    while names := _reached(edges):
        entries += len(edges) * len(names)
        if len(steps) == limits.STEPS or entries > limits.STAGE_ENTRIES:
            raise InputError(
                f"is past the limit of {limits.STEPS:,} stages, or of {limits.STAGE_ENTRIES:,} "
                "pairs of nodes in neighbouring stages."
            )
        for name in names:
            if name not in nodes:
                nodes[name] = _node(file, name, programs)
        transition = np.array([[chances.get(name, 0.0) for name in names] for chances in edges])
        steps.append(Step.of([nodes[name] for name in names], transition))
        edges = [file.nodes[name].successors for name in names]
    return Graph(steps, file.root.state_variables, scenarios=_scenarios(file, steps, nodes))


def _reached(edges: list[dict[str, float]]) -> list[str]:
    return sorted({name for chances in edges for name, chance in chances.items() if chance})


def _check_edges(file: schema.File) -> None:
    edges = {name: node.successors for name, node in file.nodes.items()}
    places = [("the root", file.root.successors)]
    places += [(f"node {name}", successors) for name, successors in edges.items()]
    for place, successors in places:
        for name in successors.keys() - edges.keys():
            raise InputError(f"{place} leads to {name}, which is not among the nodes.")
        if (total := sum(successors.values())) > 1 + CHANCE_TOLERANCE:
            raise InputError(f"the successors of {place} have chances that sum to {total:.7g}.")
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
    chances = np.array([realization.probability for realization in realizations])
    check_chances(chances, f"the probabilities of node {name}")
    for realization in realizations:
        _check_support(realization.support, program, f"a realization of node {name}")
    values = [[one.support[key] for key in program.inputs] for one in realizations]
    return Node(name, program, np.array(values, float), chances)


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
        raise InputError(f"subproblem {name}: in a function, {_first_fault(error)}") from error


def _check_support(support: dict[str, float], program: Program, place: str) -> None:
    for name in sorted(support.keys() ^ set(program.inputs)):
        fault = "is no random variable there" if name in support else "has no value"
        raise InputError(f"in {place}, {name} {fault}.")


def _scenarios(file: schema.File, steps: list[Step], nodes: dict[str, Node]) -> pd.DataFrame:
    rows = {}
    for path, visits in enumerate(file.validation_scenarios):
        for stage, visit in enumerate(visits):
            place = f"validation scenario {path}, at stage {stage}"
            if stage >= len(steps) or visit.node not in steps[stage].names:
                raise InputError(f"{place}, the graph cannot reach the node {visit.node}.")
            node, support = nodes[visit.node], visit.support
            if not support and len(node.values) == 1:
                support = dict(zip(node.program.inputs, node.values[0]))
            _check_support(support, node.program, place)
            rows[path, stage] = {NODE: visit.node, **support}
    if not rows:
        return pd.DataFrame()
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=INDEX))
