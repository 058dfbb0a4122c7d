"""The kernel's view of a stage, and its workspace.

The kernel sees one matrix: the stage's rows, followed by the transition. A row's *activity* is its
product with the variables, so the last activities are the outgoing state.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from windkeep.arrays import Bools, Floats, Ints

# Sums may be reordered, so that they vectorize, but infinities keep their meaning.
FAST_MATH = {"reassoc", "contract", "nsz"}

# These functions allocate nothing. Counting references to their arrays would double a solve's time.
compiled = njit(
    fastmath=FAST_MATH,
    error_model="numpy",
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

NONE = -1
FEASIBILITY_TOLERANCE = 1e-7
BLOCK = 32  # columns per block in the ratio test's search


class Matrix(NamedTuple):
    """Each row's coefficients on the decisions, stored densely from first nonzero to last."""

    start: Ints
    offset: Ints  # row r is values[offset[r] : offset[r + 1]]
    values: Floats
    largest: Floats  # per row, in absolute value
    on_inputs: Floats  # (input, row)


class Entries(NamedTuple):
    """A sparse matrix as a list of its entries."""

    row: Ints
    column: Ints
    value: Floats


class Program(NamedTuple):
    cost: Floats
    tilted_cost: Floats  # with tiny changes that break ties
    input_cost: Floats
    cost_by_input: Entries  # (decision, input)
    lower: Floats
    upper: Floats
    limit_column: Ints
    limit_is_upper: Bools
    limit_by_input: Entries  # (limit, input)
    matrix: Matrix


class Constraints(NamedTuple):
    """Bounds on activities. Several may share a row."""

    row: Ints
    lower: Floats
    upper: Floats
    penalty: Floats


class Future(NamedTuple):
    intercept: Floats  # (information state, cut)
    slope: Floats  # (information state, state, cut)
    cut_count: Ints
    state_cost: Floats


class Columns(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    side: Floats  # +1 at the lower bound, −1 at the upper, 0 if basic
    reduced_cost: Floats
    fall: Floats  # of the reduced cost, per unit of dual step
    ratio: Floats  # the dual step at which the column wants its other bound
    ratio_bits: Ints  # the same memory: integer minima vectorize, and order these floats alike
    block_minimum: Ints


class Basis(NamedTuple):
    """Equally many tight rows and basic columns, and the inverse of the matrix where they meet.

    A tight row is `weights @ activity = target`. For a constraint the weights pick one activity.
    For a cut they are its difference from its information state's key cut. A row that is about to
    become tight waits in the place after the last.
    """

    size: Ints  # one entry
    inverse: Floats  # (column place, row place)
    column: Ints
    entries: Floats  # (column place, matrix row)
    number: Ints  # of the constraint or cut
    owner: Ints  # a cut's information state; NONE for a constraint
    weights: Floats  # (row place, matrix row)
    target: Floats
    dual: Floats
    dual_lower: Floats
    dual_upper: Floats
    dual_rise: Floats  # per unit of dual step
    by_row: Floats  # scratch
    by_column: Floats  # scratch
    spare: Floats  # scratch


class Workspace(NamedTuple):
    columns: Columns
    basis: Basis
    inputs: Floats
    limit_value: Floats
    resting_activity: Floats  # of the inputs and the columns that are not basic
    activity: Floats
    state: Floats  # outgoing: a view of the last activities
    row_price: Floats
    entering_entries: Floats
    is_tight: Bools
    loose_dual: Floats  # of a constraint that is not tight: 0 within its bounds, ±penalty outside
    belief: Floats
    key: Ints  # per information state, the cut that stands for its future cost; or NONE
    cut_value: Floats


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def floats(count: int) -> Floats:
    return np.empty(count)


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def allocate(program: Program, constraints: Constraints, future: Future) -> Workspace:
    """A workspace with undefined contents, to be set by `restart`."""
    count = len(program.cost)
    input_count, rows = program.matrix.on_inputs.shape
    information_states, cuts = future.intercept.shape
    blocks = count // BLOCK + 1
    places = min(rows, count) + 1
    ratio = floats(blocks * BLOCK)
    for column in range(count, len(ratio)):
        ratio[column] = np.inf
    columns = Columns(
        cost=floats(count),
        lower=floats(count),
        upper=floats(count),
        value=floats(count),
        side=floats(count),
        reduced_cost=floats(count),
        fall=floats(count),
        ratio=ratio,
        ratio_bits=ratio.view(np.int64),
        block_minimum=np.empty(blocks, np.int64),
    )
    basis = Basis(
        size=np.empty(1, np.int64),
        inverse=np.empty((places, places)),
        column=np.empty(places, np.int64),
        entries=np.empty((places, rows)),
        number=np.empty(places, np.int64),
        owner=np.empty(places, np.int64),
        weights=np.empty((places, rows)),
        target=floats(places),
        dual=floats(places),
        dual_lower=floats(places),
        dual_upper=floats(places),
        dual_rise=floats(places),
        by_row=floats(places),
        by_column=floats(places),
        spare=floats(places),
    )
    activity = floats(rows)
    return Workspace(
        columns=columns,
        basis=basis,
        inputs=floats(input_count),
        limit_value=floats(len(program.limit_column)),
        resting_activity=floats(rows),
        activity=activity,
        state=activity[rows - len(future.state_cost) :],
        row_price=floats(rows),
        entering_entries=floats(rows),
        is_tight=np.empty(len(constraints.row), np.bool_),
        loose_dual=floats(len(constraints.row)),
        belief=floats(information_states),
        key=np.empty(information_states, np.int64),
        cut_value=floats(cuts),
    )
