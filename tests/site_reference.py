"""A site's revenue with perfect foresight, as one LP that shares nothing with the package."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def best_revenue(price, battery, connection_mw, wind_mw=0.0, reserves=(), end_price=0.0):
    """Steps are hours. Each reserve is (is_up, is_down, sustain_hours, block_hours, prices)."""
    count, efficiency = len(price), battery["round_trip_efficiency"] ** 0.5
    capacity, power = battery["capacity_mwh"], battery["power_mw"]
    one, none = sparse.identity(count), sparse.csr_matrix((count, count))
    before, opening = sparse.eye(count, k=-1), np.eye(1, count)[0] * capacity / 2
    blocks = [
        sparse.csr_matrix((np.ones(count), (np.arange(count), np.arange(count) // hours)))
        for *_, hours, _ in reserves
    ]

    def row(charge=none, discharge=none, energy=none, wind=none, weights=None):
        weights = weights or [0] * len(blocks)
        return [charge, discharge, energy, wind, *(w * b for w, b in zip(weights, blocks))]

    up, down = ([float(reserve[side]) for reserve in reserves] for side in (0, 1))
    needed = [own * reserve[2] / efficiency for own, reserve in zip(up, reserves)]
    room = [own * reserve[2] * efficiency for own, reserve in zip(down, reserves)]
    limits = [
        (row(discharge=one, weights=up), power),
        (row(charge=one, weights=down), power),
        (row(-one, one, wind=one, weights=up), connection_mw),
        (row(one, -one, wind=-one, weights=down), connection_mw),
        (row(energy=-one, weights=needed), 0),
        (row(energy=-before, weights=needed), opening),
        (row(energy=one, weights=room), capacity),
        (row(energy=before, weights=room), capacity - opening),
    ]
    wear = battery.get("discharge_cost_usd_per_mwh", 0)
    left = end_price * np.eye(1, count, count - 1)[0]
    sales = [block.T @ reserve[4] for block, reserve in zip(blocks, reserves)]
    revenue = np.concatenate([-price, price - wear, left, price, *sales])
    most = np.full(len(revenue), np.inf)
    most[3 * count : 4 * count] = wind_mw
    found = linprog(
        -revenue,
        sparse.bmat([own for own, _ in limits]),
        np.concatenate([np.broadcast_to(limit, count) for _, limit in limits]),
        sparse.bmat([row(-efficiency * one, one / efficiency, one - before)]),
        opening,
        np.column_stack([0 * revenue, most]),
    )
    assert found.success
    return -found.fun - end_price * capacity / 2
