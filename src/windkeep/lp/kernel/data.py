"""The kernel's view of a stage, and its workspace.

The kernel sees one matrix: the stage's rows, followed by the transition. A row's *activity* is its
product with the variables, so the last activities are the outgoing state.

A program and a workspace are in the stage's `Units`. The inputs, the cuts and the solutions are
not: they are converted where they are read or written.
"""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Places
from windkeep.compiling import cached, inner
from windkeep.lp.future import StatePenalty
from windkeep.lp.simd import BLOCK

NONE = -1
FEASIBILITY_TOLERANCE = 1e-7
SPENT = -1.0  # a margin that forces its block to be priced


class Matrix(NamedTuple):
    """The coefficients on the decisions, as *tiles*: one row's part in one block of columns.

    Tiles of zeros are left out, and the last block is filled up with idle columns.
    """

    first_tile: Places  # block b has the tiles from first_tile[b] to first_tile[b + 1]
    tile_row: Places
    tiles: Floats  # (tile, column of the block)
    largest: Floats  # (row, block), in absolute value
    row_scale: Floats  # the largest of all in a row
    on_inputs: Floats  # (input, row)


class Entries(NamedTuple):
    """A sparse matrix as a list of its entries."""

    row: Ints
    column: Ints
    value: Floats


class UnitArrays(NamedTuple):
    """The stage's `Units`, in the form that compiled code takes."""

    decision: Floats
    state: Floats
    money: float
    row_price: Floats  # money per unit of a row
    state_price: Floats


class Program(NamedTuple):
    cost: Floats
    perturbed_cost: Floats  # with tiny changes that break ties
    input_cost: Floats
    cost_by_input: Entries  # (decision, input)
    lower: Floats
    upper: Floats
    boxed: Ints  # the columns whose upper bound is artificial
    multipliers: Ints  # per input
    gap_floor: float  # a duality gap that rounding alone can open
    limit_column: Ints
    limit_is_upper: Bools
    limit_by_input: Entries  # (limit, input)
    matrix: Matrix
    units: UnitArrays


class Constraints(NamedTuple):
    """Bounds on activities. Several may share a row."""

    row: Ints
    lower: Floats
    upper: Floats
    penalty: Floats


class Future(NamedTuple):
    intercept: Floats  # (information state, cut), in whole blocks
    slope: Floats  # (information state, state, cut)
    cut_count: Ints
    idle: Ints  # like `intercept`, and set to zero for each cut that binds; or empty
    state_cost: Floats


class Columns(NamedTuple):
    cost: Floats  # perturbed, and with its random part
    true_cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    side: Floats  # +1 at the lower bound, −1 at the upper, 0 if basic
    fall: Floats  # of the reduced cost, per unit of dual step
    ratio: Floats  # the dual step at which the column's reduced cost changes sign
    reduced_cost: Floats  # of the block last priced
    margin: Floats  # this and the rest are per block; see `pricing`
    reach: Floats
    least_ratio: Floats
    nearest: Ints  # the column of that ratio; NONE while the margin stands in


class Basis(NamedTuple):
    """Equally many tight rows and basic columns, and the inverse of the matrix where they meet.

    A tight constraint holds the activity of its `matrix_row` at its target. A tight cut does so
    with `weights @ activity`, where the weights are its difference from its information state's
    key cut. A row that is about to become tight waits in the place after the last.
    """

    size: Ints  # one entry
    inverse: Floats  # (column place, row place)
    column: Ints
    entries: Floats  # (column place, matrix row)
    number: Ints  # of the constraint or cut
    owner: Ints  # a cut's information state; NONE for a constraint
    matrix_row: Ints  # of a constraint
    weights: Floats  # of a cut: (row place, matrix row)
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
    own_state: Floats  # scratch, for the same in the stage's own units
    state_unit: Floats
    per_money: float  # the inverse of its unit
    resting_cost: Floats  # one entry
    least_pivot: Floats  # one entry: as a share of the terms that made it
    row_price: Floats
    margin_price: Floats  # the row prices for which the margins hold
    price_rise: Floats  # per unit of dual step
    entering_entries: Floats
    is_tight: Bools
    loose_dual: Floats  # of a constraint that is not tight: 0 within its bounds, ±penalty outside
    belief: Floats
    key: Ints  # per information state, the cut that stands for its cost-to-go; or NONE


@cached
def with_bands(own: Constraints, proximal: StatePenalty, units: UnitArrays) -> Constraints:
    """Return a stage's constraints, one per row, followed by the bands of the proximal term."""
    rows, count = len(own.row), len(own.row) + len(proximal.dimension)
    both = Constraints(np.empty(count, np.int64), floats(count), floats(count), floats(count))
    for row in range(rows):
        both.row[row], both.penalty[row] = own.row[row], own.penalty[row]
        both.lower[row], both.upper[row] = own.lower[row], own.upper[row]
    for band, dimension in enumerate(proximal.dimension):
        both.row[rows + band] = rows + dimension
        both.penalty[rows + band] = proximal.penalty[band] / units.state_price[dimension]
        both.lower[rows + band] = proximal.lower[band] / units.state[dimension]
        both.upper[rows + band] = proximal.upper[band] / units.state[dimension]
    return both


@inner
def floats(count: int) -> Floats:
    return np.empty(count)


@inner
def allocate(program: Program, constraints: Constraints, future: Future) -> Workspace:
    """Return a workspace with undefined contents, to be set by `restart`."""
    count = len(program.cost)
    input_count, rows = program.matrix.on_inputs.shape
    information_states = len(future.intercept)
    blocks = count // BLOCK
    places = min(rows, count) + 1
    # Arrays of one length share an allocation, as dozens would take longer than a small solve.
    by_column, by_place, by_row = np.empty((7, count)), np.empty((8, places)), np.empty((6, rows))
    columns = Columns(
        cost=by_column[0],
        true_cost=program.cost,
        lower=by_column[1],
        upper=by_column[2],
        value=by_column[3],
        side=by_column[4],
        fall=by_column[5],
        ratio=by_column[6],
        reduced_cost=floats(BLOCK),
        margin=floats(blocks),
        reach=floats(blocks),
        least_ratio=floats(blocks + BLOCK)[:blocks],
        nearest=np.empty(blocks, np.int64),
    )
    basis = Basis(
        size=np.empty(1, np.int64),
        inverse=np.empty((places, places)),
        column=np.empty(places, np.int64),
        entries=np.empty((places, rows)),
        number=np.empty(places, np.int64),
        owner=np.empty(places, np.int64),
        matrix_row=np.empty(places, np.int64),
        weights=np.empty((places, rows)),
        target=by_place[0],
        dual=by_place[1],
        dual_lower=by_place[2],
        dual_upper=by_place[3],
        dual_rise=by_place[4],
        by_row=by_place[5],
        by_column=by_place[6],
        spare=by_place[7],
    )
    activity = by_row[0]
    return Workspace(
        columns=columns,
        basis=basis,
        inputs=floats(input_count),
        limit_value=floats(len(program.limit_column)),
        resting_activity=by_row[1],
        activity=activity,
        state=activity[rows - len(future.state_cost) :],
        own_state=floats(len(future.state_cost)),
        state_unit=program.units.state,
        per_money=1.0 / program.units.money,
        resting_cost=floats(1),
        least_pivot=floats(1),
        row_price=by_row[2],
        margin_price=by_row[3],
        price_rise=by_row[4],
        entering_entries=by_row[5],
        is_tight=np.empty(len(constraints.row), np.bool_),
        loose_dual=floats(len(constraints.row)),
        belief=floats(information_states),
        key=np.empty(information_states, np.int64),
    )
