"""Write a graph as a StochOptFormat file."""

import gzip
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from windkeep.files import replacing
from windkeep.multistage.graph import Graph, Monomial, Node, Program, Step, Term, unused_name
from windkeep.uncertainty.process import normalize

Json = dict[str, Any]


def write_graph(graph: Graph, path: Path) -> None:
    content = json.dumps(_file(graph), allow_nan=False).encode()
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def _file(graph: Graph) -> Json:
    writers = {one: _Writer(str(number), one) for number, one in enumerate(graph.programs)}
    steps = _with_visible_nodes(graph.steps) if graph.process else graph.steps
    root: Json = {"state_variables": graph.initial}
    nodes: dict[str, Json] = {}
    earlier = [root]
    for stage, step in zip(graph.stage_numbers, steps):
        prefix = "" if graph.has_global_names else f"{stage} "
        names = [prefix + name if name else str(stage) for name in step.names]
        for name, node in zip(names, step.nodes):
            if name not in nodes:
                nodes[name] = writers[node.program].node(node)
        for source, row in zip(earlier, step.transition.clip(max=1.0)):
            source["successors"] = {name: p for name, p in zip(names, row.tolist()) if p}
        earlier = [nodes[name] for name in names]
    return {
        "version": {"major": 1, "minor": 0},
        "root": root,
        "nodes": nodes,
        "subproblems": {one.name: one.subproblem(graph.sense) for one in writers.values()},
        "validation_scenarios": list(_scenarios(graph, root, nodes)),
    }


def _with_visible_nodes(steps: list[Step]) -> list[Step]:
    """Restate a hidden Markov chain with a node for each outcome, which gives the same paths."""
    visible, beliefs = [], np.ones((1, 1))
    for step in steps:
        outcomes, (program,) = step.outcomes, step.programs
        rows = enumerate(outcomes.values)
        nodes = [Node(str(number), program, values[None], np.ones(1)) for number, values in rows]
        visible.append(Step.of(nodes, (beliefs * outcomes.discount) @ outcomes.probability))
        beliefs = outcomes.posterior
    return visible


def _scenarios(graph: Graph, root: Json, nodes: dict[str, Json]) -> Iterator[list[Json]]:
    """Yield the validation scenarios, and add any edge of probability 0 that they take."""
    for _, table in graph.scenarios.groupby(level=0):
        visits, source = [], root
        for _, row in table.iterrows():
            name = row.pop(graph.node_column)
            source.setdefault("successors", {}).setdefault(name, 0.0)
            visits.append({"node": name, "support": row.dropna().to_dict()})
            source = nodes[name]
        yield visits


class _Writer:
    """Writes one program. A factor that is nonlinear in the inputs becomes a random variable."""

    def __init__(self, name: str, program: Program) -> None:
        self.name, self._program = name, program
        self._formulas: list[list[Monomial]] = []
        self._derived: dict[str, int] = {}  # the factor that each such variable holds
        for factor, formula in enumerate(program.formulas()):
            if formula is None:
                variable = unused_name(f"factor_{factor}", {*program.bounds, *program.inputs})
                self._derived[variable], formula = factor, [(1.0, [variable])]
            self._formulas.append(formula)
        self._random = [*program.inputs, *self._derived]

    def node(self, node: Node) -> Json:
        derived = self._program.factors(node.values)[:, list(self._derived.values())]
        supports = np.hstack([node.values, derived]).tolist()
        realizations = [
            {"probability": probability, "support": dict(zip(self._random, support))}
            for probability, support in zip(normalize(node.probability).tolist(), supports)
        ]
        return {"subproblem": self.name, "realizations": realizations}

    def subproblem(self, sense: str) -> Json:
        program = self._program
        states = {
            state: {"in": program.incoming[state], "out": outgoing}
            for state, outgoing in program.outgoing.items()
        }
        variables = dict.fromkeys([*program.bounds, *self._random])
        return {
            "state_variables": states,
            "random_variables": self._random,
            "subproblem": {
                "version": {"major": 1, "minor": 2},
                "variables": [{"name": name} for name in variables],
                "objective": {"sense": sense, "function": self._function(program.objective)},
                "constraints": [*self._domains(), *self._constraints()],
            },
        }

    def _domains(self) -> Iterator[Json]:
        for name, ends in self._program.bounds.items():
            variable = {"type": "Variable", "name": name}
            if np.isfinite(ends).any():
                yield {"function": variable, "set": _set(*ends)}
            if name in self._program.integers:
                yield {"function": variable, "set": {"type": "Integer"}}

    def _constraints(self) -> Iterator[Json]:
        names: set[str] = set()
        for name, terms, at_least, at_most in self._program.constraints:
            if np.isfinite([at_least, at_most]).any():
                # Solvers do not accept a constant in a scalar constraint's function.
                function = self._function(terms)
                constant, function["constant"] = function["constant"], 0.0
                ends = at_least - constant, at_most - constant
                row: Json = {"function": function, "set": _set(*ends)}
                if name:
                    row["name"] = unused_name(name, names)
                    names.add(row["name"])
                yield row

    def _function(self, terms: list[Term]) -> Json:
        weights: dict[tuple[str, ...], float] = defaultdict(float)
        for weight, variable, factor in terms:
            for multiple, inputs in [(1.0, [])] if factor is None else self._formulas[factor]:
                names = inputs if variable is None else [variable, *inputs]
                weights[tuple(names)] += weight * multiple
        constant, affine, quadratic = weights.pop((), 0.0), [], []
        for (first, *second), weight in weights.items():
            if weight and not second:
                affine.append({"coefficient": weight, "variable": first})
            elif weight:
                entry = 2 * weight if second == [first] else weight  # the function is ½ xᵀ Q x
                quadratic.append(
                    {"coefficient": entry, "variable_1": first, "variable_2": second[0]}
                )
        if not quadratic:
            return {"type": "ScalarAffineFunction", "constant": constant, "terms": affine}
        parts = {"constant": constant, "affine_terms": affine, "quadratic_terms": quadratic}
        return {"type": "ScalarQuadraticFunction", **parts}


def _set(lower: float, upper: float) -> Json:
    if lower == upper:
        return {"type": "EqualTo", "value": lower}
    if np.isinf(lower):
        return {"type": "LessThan", "upper": upper}
    if np.isinf(upper):
        return {"type": "GreaterThan", "lower": lower}
    return {"type": "Interval", "lower": lower, "upper": upper}
