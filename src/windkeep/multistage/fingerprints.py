"""Tell whether a saved policy belongs to a problem, from one number for each stage.

A hash would refuse a policy on another machine, whose functions may round differently. These
numbers move smoothly with the problem's, and do not depend on the order of terms, constraints or
outcomes.
"""

import hashlib
import math
from collections import defaultdict

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.multistage.graph import Graph, Program, Step, Term


def differing_stages(graph: Graph, saved_prints: Floats, saved_sums: Floats) -> Ints:
    """Return the stages that differ from the saved ones. The oldest files have only check sums."""
    if len(saved_prints):
        return np.flatnonzero(~np.isclose(saved_prints, fingerprints(graph), rtol=0, atol=1e-10))
    return np.flatnonzero(~np.isclose(saved_sums, check_sums(graph), rtol=1e-11, atol=0))


def fingerprints(graph: Graph) -> Floats:
    """Return for each stage a sum of its numbers' logarithms, weighted by their positions.

    The numbers of each constraint, and of each outcome, pass through a sine together, so that
    moving a number to another constraint or outcome changes the result.
    """
    marks = {program: _program_marks(program) for program in graph.programs}
    prints = np.array([_step_mark(step, marks) for step in graph.steps])
    prints[0] += graph.sign + sum(_mark(f"initial {name}", x) for name, x in graph.initial.items())
    if graph.cycle_to is not None:
        prints[-1] += _weight(f"cycle to {graph.cycle_to}")
    return prints


def _step_mark(step: Step, marks: dict[Program, tuple[float, dict[int, float]]]) -> float:
    outcomes = step.outcomes
    by_outcome = outcomes.posterior @ _weights("node", outcomes.posterior.shape[1])
    for node, program in enumerate(step.programs):
        at, (fixed, by_factor) = step.node_of == node, marks[program]
        factors = program.factors(outcomes.values[at][:, step.columns_of(program)])
        sizes = np.vectorize(_size, [float])(factors[:, list(by_factor)])
        by_outcome[at] += fixed + sizes @ list(by_factor.values())
    earlier = _weights("earlier node", len(outcomes.probability)) * outcomes.discount
    return float(earlier @ outcomes.probability @ np.sin(by_outcome))


def _program_marks(program: Program) -> tuple[float, dict[int, float]]:
    """Return the fingerprint of the deterministic data, and the weight of each random factor."""
    marks = [
        _mark(f"least {name}", lower) + _mark(f"most {name}", upper)
        for name, (lower, upper) in program.bounds.items()
    ]
    marks += [_weight(f"{name} receives {state}") for state, name in program.incoming.items()]
    marks += [_weight(f"{name} leaves {state}") for state, name in program.outgoing.items()]
    marks += [_weight(f"{name} is an integer") for name in program.integers]
    rows = [(program.objective, _weight("objective"))]
    for _, terms, at_least, at_most in program.constraints:
        rows.append((terms, _mark("at least", at_least) + _mark("at most", at_most)))
    by_factor: dict[int, float] = defaultdict(float)
    for terms, ends in rows:
        row = math.fsum([ends, *map(_term_mark, terms)])
        marks.append(math.sin(row))
        for term in terms:
            if term.factor is not None:
                by_factor[term.factor] += 2 + math.sin(row + _term_mark(term))
    return math.fsum(marks), by_factor


def _term_mark(term: Term) -> float:
    kind = "certain" if term.factor is None else "random"
    return _mark(f"{kind} weight of {term.variable}", term.weight)


def _mark(place: str, number: float) -> float:
    return _weight(place) * _size(number)


def _size(number: float) -> float:
    """Return a logarithm that also encodes the sign, zero and infinity."""
    if number == 0:
        return 0.0
    logarithm = math.pi if math.isinf(number) else math.log(abs(number))
    return logarithm + math.copysign(math.e, number)


def _weight(place: str) -> float:
    """Return an arbitrary number from 1 to 2, which is the same in every process."""
    digest = hashlib.blake2s(place.encode(errors="replace"), digest_size=6).digest()
    return 1 + int.from_bytes(digest) / 2**48


def _weights(kind: str, count: int) -> Floats:
    return np.array([_weight(f"{kind} {number}") for number in range(count)])


def check_sums(graph: Graph) -> Floats:
    """Return the older and weaker check, which misses numbers that change places."""
    sums = np.array([_check_sum(step) for step in graph.steps])
    sums[0] += _mixed(list(graph.initial.values())) + graph.sign
    return sums


def _check_sum(step: Step) -> float:
    outcomes = step.outcomes
    numbers, probability = np.ravel(outcomes.discount).tolist(), outcomes.probability.sum(axis=0)
    for node, program in enumerate(step.programs):
        at, own = step.node_of == node, step.columns_of(program)
        mean_factors = probability[at] @ program.factors(outcomes.values[at][:, own])
        terms = list(program.objective)
        for constraint in program.constraints:
            numbers += [constraint.at_least, constraint.at_most]
            terms += constraint.terms
        numbers += [end for ends in program.bounds.values() for end in ends]
        numbers += [t.weight * (1 if t.factor is None else mean_factors[t.factor]) for t in terms]
    spread = float((probability @ np.square(np.arcsinh(outcomes.values))).sum())
    return _mixed(numbers) + _mixed(outcomes.probability) + spread


def _mixed(numbers: Floats | list[float]) -> float:
    """Return a sum in which small numbers count beside large ones, and infinite ones do not."""
    shrunk = np.arcsinh(np.ravel(numbers))
    return float(np.square(shrunk[np.isfinite(shrunk)] + 0.1).sum())
