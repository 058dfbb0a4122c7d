"""Write out a graph's whole scenario tree as one Pyomo model."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from windkeep import limits
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph, Program, Term


class _Parent(NamedTuple):
    """The data that a node of the tree passes to its children."""

    number: int | None
    state: dict[str, Any]
    belief: Floats
    weight: float


def deterministic_equivalent(graph: Graph) -> pyo.ConcreteModel:
    _check_size(graph)
    model = pyo.ConcreteModel()
    model.node = pyo.Block(pyo.NonNegativeIntegers)
    parents = [_Parent(None, graph.initial, np.ones(1), 1.0)]
    for stage, step in enumerate(graph.steps):
        outcomes, children = step.outcomes, []
        programs = [step.programs[node] for node in step.node_of]
        inputs = [row[step.columns_of(one)] for row, one in zip(outcomes.values, programs)]
        factors = [one.factors(own[None])[0].tolist() for one, own in zip(programs, inputs)]
        for parent in parents:
            weights = parent.weight * (parent.belief * outcomes.discount) @ outcomes.probability
            for outcome in np.flatnonzero(weights):
                number, program = len(model.node), programs[outcome]
                node = model.node[number]
                node.stage, node.parent, node.weight = stage, parent.number, float(weights[outcome])
                node.inputs = dict(zip(program.inputs, inputs[outcome].tolist()))
                _fill(node, program, factors[outcome], parent.state)
                left = {state: node.variable[name] for state, name in program.outgoing.items()}
                children.append(_Parent(number, left, outcomes.posterior[outcome], node.weight))
        parents = children
    total = sum(node.weight * node.objective for node in model.node.values())
    model.objective = pyo.Objective(expr=total, sense=int(graph.sign))
    return model


def _fill(node: Any, program: Program, factors: list[float], state: dict[str, Any]) -> None:
    """Give a node of the tree its variables, its constraints and its objective."""
    node.variable = pyo.Var(list(program.bounds), bounds=program.bounds)
    node.one = pyo.Var(initialize=1.0)  # Pyomo rejects a constraint without a variable
    node.one.fix()
    for name in program.integers - {*program.incoming.values()}:
        node.variable[name].domain = pyo.Integers

    def total(terms: list[Term]) -> Any:
        summed = 0.0 * node.one
        for weight, name, factor in terms:
            coefficient = weight if factor is None else weight * factors[factor]
            summed += coefficient if name is None else coefficient * node.variable[name]
        return summed

    node.constraint = pyo.ConstraintList()
    for name, variable in program.incoming.items():
        node.constraint.add(node.variable[variable] == state[name])
    for _, terms, at_least, at_most in program.constraints:
        if np.isfinite([at_least, at_most]).any():
            node.constraint.add((float(at_least), total(terms), float(at_most)))
    node.objective = pyo.Expression(expr=total(program.objective))


def _check_size(graph: Graph) -> None:
    if graph.cycle_to is not None:
        raise InputError("A problem with a cycle has no finite deterministic equivalent.")
    size, beliefs, copies = 0.0, np.ones((1, 1)), np.ones(1)  # by outcome of the step before
    for stage, step in enumerate(graph.steps):
        outcomes = step.outcomes
        distinct, place = np.unique(beliefs, axis=0, return_inverse=True)
        follows = (distinct * outcomes.discount) @ outcomes.probability > 0
        beliefs, copies = outcomes.posterior, np.bincount(place, copies) @ follows.astype(float)
        size += copies @ np.array([one.size for one in step.programs])[step.node_of]
        if size > limits.TREE_TERMS:
            raise InputError(
                f"By stage {stage}, the deterministic equivalent has {size:,.0f} variables and "
                f"coefficients, and is limited to {limits.TREE_TERMS:,}. Use fewer stages or "
                "outcomes."
            )
