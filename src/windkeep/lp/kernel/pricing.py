"""Reduced costs, computed only for the blocks of columns that could be near a change of bound.

Each block keeps a *margin*: a lower bound on how far any of its reduced costs is from the wrong
sign. When row prices move, the margin shrinks by the most that they could have moved a reduced
cost. A block is priced again only once its margin is spent, so the many columns that are far from
the market price, shortage and spill above all, are proven idle at almost no cost.
"""

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import inlined
from windkeep.lp.kernel.algebra import add_scaled, copy, fill
from windkeep.lp.kernel.data import Columns, Matrix, Workspace
from windkeep.lp.kernel.primal import rest_at_bound
from windkeep.lp.simd import BLOCK, Vector, least, load, plus_multiple, store, times, where_above


@inlined
def find_reach(matrix: Matrix, columns: Columns, price_change: Floats) -> None:
    """Set each block's `reach`: the most that this change of row prices can move a reduced cost."""
    fill(columns.reach, 0.0)
    for row in range(len(price_change)):
        if price_change[row] != 0.0:
            add_scaled(
                columns.reach, abs(price_change[row]), matrix.largest[row], len(columns.reach)
            )


@inlined
def plus_rows(total: Vector, sign: float, factors: Floats, matrix: Matrix, block: int) -> Vector:
    """Return total + sign × factors @ (the block's columns)."""
    for tile in range(matrix.first_tile[block], matrix.first_tile[block + 1]):
        factor = factors[matrix.tile_row[tile]]
        if factor != 0.0:
            total = plus_multiple(total, sign * factor, load(matrix.tiles, tile * BLOCK, BLOCK))
    return total


@inlined
def price_block(matrix: Matrix, columns: Columns, row_price: Floats, block: int) -> None:
    """Compute a block's reduced costs, and its exact margin."""
    cost, side = load(columns.cost, block * BLOCK, BLOCK), load(columns.side, block * BLOCK, BLOCK)
    reduced_cost = plus_rows(cost, -1.0, row_price, matrix, block)
    store(columns.reduced_cost, 0, reduced_cost)
    slack = where_above(times(side, side), 0.0, times(side, reduced_cost), np.inf)
    _, columns.margin[block] = least(slack, BLOCK)


@inlined
def reduced_cost_of(matrix: Matrix, work: Workspace, column: int) -> float:
    block, cost = column // BLOCK, work.columns.cost[column]
    for tile in range(matrix.first_tile[block], matrix.first_tile[block + 1]):
        cost -= work.row_price[matrix.tile_row[tile]] * matrix.tiles[tile, column % BLOCK]
    return cost


@inlined
def check_signs(matrix: Matrix, work: Workspace, repair: bool) -> float:
    """Find the columns at the wrong bound for `row_price`, and flip them if `repair`.

    Returns what the objective loses while they stay at that bound.
    """
    columns, change, loss = work.columns, work.price_rise, 0.0
    for row in range(len(change)):
        change[row] = work.row_price[row] - work.margin_price[row]
    copy(work.margin_price, work.row_price)
    find_reach(matrix, columns, change)
    add_scaled(columns.margin, -1.0, columns.reach, len(columns.margin))
    for block in range(len(columns.margin)):
        if columns.margin[block] < 0.0:
            price_block(matrix, columns, work.row_price, block)
        if columns.margin[block] < 0.0:
            for index, reduced_cost in enumerate(columns.reduced_cost):
                column = block * BLOCK + index
                if columns.side[column] * reduced_cost < 0.0:
                    loss += abs(reduced_cost) * (columns.upper[column] - columns.lower[column])
                    if repair:
                        rest_at_bound(matrix, work, column, -columns.side[column])
    return loss
