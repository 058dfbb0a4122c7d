"""Dynamic programming for one store that trades against a merit order, on marginal values.

The value of the stored amount is concave, so it is kept as its slope in each cell of a grid. A step
back then only shifts and clips those slopes, and needs no search over decisions.

The store shares a connection with an inflow that may be spilled for free. What leaves in a step
earns the `short` price up to the position, and the `long` price beyond it.
"""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.compiling import inner, vectorized

OUTLETS = 3  # short, long and spill


class Store(NamedTuple):
    """Amounts count from the store's minimum. Costs are per unit at the connection."""

    capacity: float
    charge_efficiency: float
    discharge_efficiency: float
    charge_cost: float
    discharge_cost: float
    retention: float  # over a step


class Limits(NamedTuple):
    """Limits by step, as amounts over that step. `least` and `most` bound the level after it."""

    position: Floats
    most_in: Floats
    most_out: Floats
    most_charge: Floats
    most_discharge: Floats
    least: Floats
    most: Floats


class Outlook(NamedTuple):
    """Forecasts by step. A node's means m give the prices base + scale × m[0 or 1]."""

    base: Floats
    scale: Floats
    inflow: Floats  # before m[2] is added
    most_inflow: float
    penalty: float  # on a level beyond its bounds


@vectorized
def stochastic_values(
    store: Store,
    limits: Limits,
    outlook: Outlook,
    means: Floats,
    transition: Floats,
    hour: Ints,
    at_end: Floats,
    kept_steps: int,
) -> Floats:
    """Return the marginal values after each of the first steps, as (step, node, cell)."""
    nodes, cells = len(means), len(at_end)
    kept, before = np.empty((kept_steps, nodes, cells)), np.empty((nodes, cells))
    after, orders = np.empty((nodes, cells)), np.empty((2, 2, OUTLETS))
    after[:] = at_end
    for step in range(len(hour) - 1, -1, -1):
        for node in range(nodes):
            _bound(after[node], store, limits, step, outlook.penalty)
            _expect_orders(orders, store, limits, outlook, step, means[node])
            _step_back(after[node], before[node], store, orders)
        if step < kept_steps:
            kept[step] = after
        after[:] = 0.0
        for node in range(nodes):
            for following in range(nodes):
                probability = transition[hour[step], node, following]
                if probability > 0:
                    for cell in range(cells):
                        after[node, cell] += probability * before[following, cell]
    return kept


@vectorized
def rolling_values(
    store: Store, limits: Limits, outlook: Outlook, expected: Floats, at_end: Floats, node: Ints
) -> Floats:
    """Return the marginal values after each of the first steps, as (step, cell).

    Each comes from a plan of its own, for the one path that is `expected` from its `node`.
    """
    kept, orders = np.empty((len(node), len(at_end))), np.empty((2, 2, OUTLETS))
    after, before = np.empty(len(at_end)), np.empty(len(at_end))
    for now in range(len(node)):
        after[:] = at_end
        for step in range(len(outlook.base) - 1, now, -1):
            _bound(after, store, limits, step, outlook.penalty)
            _expect_orders(orders, store, limits, outlook, step, expected[step - now, node[now]])
            _step_back(after, before, store, orders)
            after, before = before, after
        _bound(after, store, limits, now, outlook.penalty)
        kept[now] = after
    return kept


@vectorized
def operate(
    store: Store, limits: Limits, values: Floats, seen: Floats, level: float
) -> tuple[Floats, Floats, Floats]:
    """Decide each step by its marginal values, on what is `seen`: short, long and inflow.

    Return the net discharge, the spill and the level after each step.
    """
    net, spill, levels = np.zeros(len(values)), np.zeros(len(values)), np.empty(len(values))
    orders = np.empty((2, 2, OUTLETS))
    for step in range(len(values)):
        short, long, inflow = seen[step]
        _fill_orders(orders, store, limits, step, short, long, inflow)
        held = level * store.retention
        lowest = max(held - orders[1, 0].sum(), 0.0)
        highest = min(held + orders[0, 0].sum(), store.capacity)
        wanted = _best_level(values[step], store, orders, held)
        wanted = min(max(wanted, limits.least[step]), limits.most[step])
        levels[step] = level = min(max(wanted, lowest), highest)
        if level > held:
            net[step] = (held - level) / store.charge_efficiency
        else:
            net[step] = (held - level) * store.discharge_efficiency
        # Export what earns a price of zero or more, and the rest only if it cannot be spilled.
        worthwhile = limits.most_out[step] if long >= 0 else _position(limits, step)
        worthwhile = worthwhile if short >= 0 else -limits.most_in[step]
        spill[step] = min(max(inflow + net[step] - worthwhile, 0.0), inflow)
    return net, spill, levels


@inner
def _position(limits: Limits, step: int) -> float:
    return min(max(limits.position[step], -limits.most_in[step]), limits.most_out[step])


@inner
def _expect_orders(
    orders: Floats, store: Store, limits: Limits, outlook: Outlook, step: int, mean: Floats
) -> None:
    short = outlook.base[step] + outlook.scale[step] * mean[0]
    long = outlook.base[step] + outlook.scale[step] * mean[1]
    inflow = min(max(outlook.inflow[step] + mean[2], 0.0), outlook.most_inflow)
    _fill_orders(orders, store, limits, step, short, min(long, short), inflow)


@inner
def _fill_orders(
    orders: Floats,
    store: Store,
    limits: Limits,
    step: int,
    short: float,
    long: float,
    inflow: float,
) -> None:
    """Write the merit orders of charging and of discharging, as (side, amount or price, piece).

    The outlets are filled from the best price down, starting from the import limit.
    """
    position = _position(limits, step)
    below, above = position + limits.most_in[step], limits.most_out[step] - position
    if long >= 0:
        widths, prices = (below, above, inflow), (short, long, 0.0)
    elif short >= 0:
        widths, prices = (below, inflow, above), (short, 0.0, long)
    else:
        widths, prices = (inflow, below, above), (0.0, short, long)
    idle, start = inflow + limits.most_in[step], 0.0
    lowest, highest = idle - limits.most_charge[step], idle + limits.most_discharge[step]
    for outlet in range(OUTLETS):
        end, price = start + widths[outlet], prices[outlet]
        charged = max(min(end, idle) - max(start, lowest), 0.0)
        discharged = max(min(end, highest) - max(start, idle), 0.0)
        orders[0, 0, OUTLETS - 1 - outlet] = charged * store.charge_efficiency
        orders[0, 1, OUTLETS - 1 - outlet] = (price + store.charge_cost) / store.charge_efficiency
        orders[1, 0, outlet] = discharged / store.discharge_efficiency
        orders[1, 1, outlet] = (price - store.discharge_cost) * store.discharge_efficiency
        start = end


@inner
def _bound(values: Floats, store: Store, limits: Limits, step: int, penalty: float) -> None:
    per_amount = len(values) / store.capacity
    values[: max(int(limits.least[step] * per_amount + 0.5), 0)] = penalty
    values[max(int(limits.most[step] * per_amount + 0.5), 0) :] = -penalty


@inner
def _step_back(after: Floats, before: Floats, store: Store, orders: Floats) -> None:
    """Step back once. A cell takes the value of the level it trades to, or the marginal price."""
    cells = len(after)
    per_amount, rise, fall = cells / store.capacity, 0.0, 0.0
    for cell in range(cells):
        before[cell] = after[cell]
    for piece in range(OUTLETS):
        if orders[0, 0, piece] > 0:
            rise, price, cell = rise + orders[0, 0, piece] * per_amount, orders[0, 1, piece], 0
            while cell < cells and before[cell] > price:
                is_full = cell + rise > cells - 0.5
                before[cell] = price if is_full else max(price, _between(after, cell + rise))
                cell += 1
    for piece in range(OUTLETS):
        if orders[1, 0, piece] > 0:
            fall, price = fall + orders[1, 0, piece] * per_amount, orders[1, 1, piece]
            cell = cells - 1
            while cell >= 0 and before[cell] < price:
                is_empty = cell - fall < -0.5
                before[cell] = price if is_empty else min(price, _between(after, cell - fall))
                cell -= 1
    if store.retention < 1:
        for cell in range(cells - 1, -1, -1):
            before[cell] = store.retention * _between(before, (cell + 0.5) * store.retention - 0.5)


@inner
def _between(values: Floats, place: float) -> float:
    place = min(max(place, 0.0), len(values) - 1.0)
    below = int(place)
    above = min(below + 1, len(values) - 1)
    return values[below] + (place - below) * (values[above] - values[below])


@inner
def _best_level(values: Floats, store: Store, orders: Floats, held: float) -> float:
    """Charge while a unit in store is worth more than it costs. Failing that, discharge."""
    per_cell, level = store.capacity / len(values), held
    for piece in range(OUTLETS):
        worth_more = per_cell * np.count_nonzero(values > orders[0, 1, piece])
        level = min(max(worth_more, level), level + orders[0, 0, piece])
    if level > held:
        return level
    for piece in range(OUTLETS):
        worth_keeping = per_cell * np.count_nonzero(values >= orders[1, 1, piece])
        level = max(min(worth_keeping, level), level - orders[1, 0, piece])
    return level
