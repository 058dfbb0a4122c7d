"""Check many rows at once, as one sparse solve gives all line flows without a PTDF matrix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints, Places, for_compiled
from windkeep.compiling import cached_with, inlined, inner
from windkeep.lp.simd import load, plus_multiple, store

CASES_AT_ONCE = 8


class Circuit(NamedTuple):
    """A sequence of sparse operations that turns sources into linear functions with limits.

    Source k goes into `x[slot[k]]`. Then each `x[target] -= factor × x[source]`, in order.
    A function is `start_weight × x[start] − end_weight × x[end]`.
    """

    slot: Places
    target: Places
    source: Places
    factor: Floats
    start: Places
    end: Places
    start_weight: Floats
    end_weight: Floats
    lower: Floats
    upper: Floats


class RowCheck(NamedTuple):
    """A circuit, and its sources as a sparse matrix on some variables, column by column."""

    circuit: Circuit
    column: Places
    slot: Places
    weight: Floats

    @classmethod
    def of(cls, circuit: Circuit, sources: sparse.csc_array) -> "RowCheck":
        column = np.repeat(np.arange(sources.shape[1], dtype=np.uint32), np.diff(sources.indptr))
        return cls(circuit, column, circuit.slot[sources.indices], sources.data.astype(float))

    @classmethod
    def none(cls) -> "RowCheck":
        places, numbers = np.zeros(0, np.uint32), np.zeros(0)
        circuit = Circuit(places, places, places, numbers, places, places, *[numbers] * 4)
        return cls(circuit, places, places, numbers)

    def worst_excess(self, decisions: Floats, inputs: Floats) -> Floats:
        """Return how far each function's worst case lies beyond its limits; negative if within."""
        return worst_excess(
            self, for_compiled(decisions), for_compiled(inputs), np.arange(len(inputs))
        )


@cached_with("lp/simd.py", nogil=True, fastmath={"contract", "nnan", "nsz", "reassoc"})
def worst_excess(check: RowCheck, decisions: Floats, inputs: Floats, cases: Ints) -> Floats:
    """Return each function's worst excess over `cases`, which are rows of decisions and inputs."""
    worst = np.full(len(check.circuit.start), -np.inf)
    if len(cases) == 1:
        _raise_worst(worst, check, decisions, inputs, cases, 1)
    else:
        for first in range(0, len(cases), CASES_AT_ONCE):
            _raise_worst(worst, check, decisions, inputs, cases[first:], CASES_AT_ONCE)
    return worst


@inner
def _raise_worst(
    worst: Floats, check: RowCheck, decisions: Floats, inputs: Floats, cases: Ints, lanes: int
) -> None:
    """Update `worst` with the first cases, one per SIMD lane. `lanes` must be a constant."""
    circuit, decision_count = check.circuit, decisions.shape[1]
    own = np.empty(lanes, np.uint64)
    for lane in range(lanes):
        own[lane] = cases[min(lane, len(cases) - 1)]
    variables = np.empty((decision_count + inputs.shape[1], lanes))
    for column in range(decision_count):
        for lane in range(lanes):
            variables[column, lane] = decisions[own[lane], column]
    for column in range(inputs.shape[1]):
        for lane in range(lanes):
            variables[decision_count + column, lane] = inputs[own[lane], column]
    x = np.zeros((len(circuit.slot), lanes))
    for entry in range(len(check.weight)):
        _add_row(x, check.slot[entry], check.weight[entry], variables, check.column[entry], lanes)
    for entry in range(len(circuit.factor)):
        _add_row(x, circuit.target[entry], -circuit.factor[entry], x, circuit.source[entry], lanes)
    for row in range(len(worst)):
        start, end, least, greatest = circuit.start[row], circuit.end[row], 1e300, -1e300
        for lane in range(lanes):
            level = circuit.start_weight[row] * x[start, lane]
            level -= circuit.end_weight[row] * x[end, lane]
            least = level if level < least else least
            greatest = level if level > greatest else greatest
        worst[row] = max(worst[row], circuit.lower[row] - least, greatest - circuit.upper[row])


@inlined
def _add_row(
    target: Floats, row: int, factor: float, source: Floats, source_row: int, lanes: int
) -> None:
    added = load(source, source_row * lanes, lanes)
    store(target, row * lanes, plus_multiple(load(target, row * lanes, lanes), factor, added))
