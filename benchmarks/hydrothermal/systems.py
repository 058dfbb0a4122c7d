"""Generate hydro-thermal systems of three kinds.

Power is in MW, and prices are per MW-month. A flow of water is counted in the MW that it gives at a
productivity of 1. A reservoir's inflow is the month's outcome, plus `persistence` times its inflow
of the month before. A system is plain lists and dicts, since it goes as JSON to a peer.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

System = dict[str, Any]

# By region. One is much the largest, and holds most of the water.
MEAN_DEMAND = [44_000, 12_000, 11_000, 7_000]
MONTHS_OF_STORAGE = [4.5, 1.5, 4.5, 2.0]
THERMAL_UNITS = [43, 17, 33, 2]
# The fifth node has no demand or plant, and only passes power on.
LINKS = [(0, 1), (0, 2), (0, 4), (2, 4), (3, 4)]
# Each tier's price, and its share of the mean demand. Cobre wants the last without a limit.
DEFICIT_TIERS = [(1200, 0.05), (2500, 0.05), (5000, 0.1), (6000, None)]
RESERVOIRS_PER_RIVER = 5
PRICES = {"discount": 0.99, "spill_price": 0.001, "exchange_price": 0.001, "turbine_price": 0.002}


def four_reservoirs() -> System:
    """Return a system of the size and character of the Brazilian benchmark."""
    rng = np.random.default_rng(1)
    reservoirs = [
        {
            "node": node,
            "downstream": None,
            "productivity": 1.0,
            "storage": months * demand,
            "initial": months * demand * rng.uniform(0.25, 0.4),
            "turbines": demand * rng.uniform(1.0, 1.2),
        }
        for node, (demand, months) in enumerate(zip(MEAN_DEMAND, MONTHS_OF_STORAGE))
    ]
    thermals = [
        _thermal(node, 160, rng) for node, units in enumerate(THERMAL_UNITS) for _ in range(units)
    ]
    lines = [_line(*ends, rng.uniform(1000, 7000)) for ends in LINKS]
    demand = np.array([*MEAN_DEMAND, 0.0])
    return PRICES | {
        "deficits": [_deficit(at_node, DEFICIT_TIERS) for at_node in demand],
        "reservoirs": reservoirs,
        "thermals": thermals,
        "lines": lines,
        "persistence": 0.0,
        "months": [_month(stage, demand, 0.72 * demand[:-1], 82, rng) for stage in range(12)],
    }


def cascades(reservoirs: int, stages: int = 24, outcomes: int = 20) -> System:
    """Return rivers in a ring of regions. Their inflows persist, which doubles the states."""
    rng, persistence = np.random.default_rng(2), 0.6
    nodes = min(reservoirs // RESERVOIRS_PER_RIVER, 4)
    inflow = rng.uniform(20, 200, reservoirs)
    plants, mean_mw = _rivers(inflow, nodes, rng)
    demand = 1.2 * np.bincount([plant["node"] for plant in plants], mean_mw, nodes)
    thermals = [
        _thermal(node, 0.025 * demand[node], rng) for node in range(nodes) for _ in range(10)
    ]
    months = [
        _month(stage, demand, inflow * (1 - persistence if stage else 1), outcomes, rng)
        for stage in range(stages)
    ]
    return PRICES | {
        "deficits": [_deficit(at_node, DEFICIT_TIERS[-1:]) for at_node in demand],
        "reservoirs": plants,
        "thermals": thermals,
        "lines": [_line(node, (node + 1) % nodes, 0.15 * demand.mean()) for node in range(nodes)],
        "persistence": persistence,
        "months": months,
    }


def network(rows: int, reservoirs: int, outcomes: int = 10) -> System:
    """Return a meshed network over four dry months, with a row for each node and each reservoir."""
    rng, nodes = np.random.default_rng(3), rows - reservoirs
    demand = rng.uniform(20, 180, nodes)
    inflow = rng.uniform(20, 200, reservoirs)
    inflow *= 0.6 * demand.sum() / _rivers(inflow, nodes, rng)[1].sum()
    plants, _ = _rivers(inflow, nodes, rng)
    for plant in plants:
        plant["node"] = int(rng.integers(nodes))
    # Each node has a line to the next, and every second one has a longer line too.
    ends = [(node, (node + 1) % nodes) for node in range(nodes)]
    ends += [(node, (node + int(rng.integers(2, 20))) % nodes) for node in range(0, nodes, 2)]
    line_mw = max(100.0, 0.3 * demand.sum() / reservoirs)
    return PRICES | {
        "deficits": [_deficit(at_node, DEFICIT_TIERS[-1:]) for at_node in demand],
        "reservoirs": plants,
        "thermals": [_thermal(node, 50, rng, must_run=0.0) for node in range(nodes)],
        "lines": [_line(a, b, line_mw * rng.uniform(0.5, 1.5)) for a, b in ends if a != b],
        "persistence": 0.0,
        "months": [_month(stage, demand, inflow, outcomes, rng, 5) for stage in range(4)],
    }


def excerpt(system: System, stages: range, outcomes: int) -> System:
    """Return the system over a few of its stages, with at most so many outcomes in each."""
    months = [system["months"][stage] for stage in stages]
    months = [month | {"inflows": month["inflows"][:outcomes]} for month in months]
    return system | {"months": months}


def _rivers(inflow: np.ndarray, nodes: int, rng: Generator) -> tuple[list[dict], np.ndarray]:
    """Return the reservoirs, and the mean power of each."""
    plants, mean_mw, passing = [], [], 0.0
    for number, own_inflow in enumerate(inflow):
        river, place = divmod(number, RESERVOIRS_PER_RIVER)
        passing = own_inflow + (passing if place else 0.0)
        is_last = place == RESERVOIRS_PER_RIVER - 1 or number == len(inflow) - 1
        storage, productivity = passing * rng.uniform(0.5, 5), rng.uniform(0.2, 1.2)
        plants.append(
            {
                "node": river % nodes,
                "downstream": None if is_last else number + 1,
                "productivity": productivity,
                "storage": storage,
                "initial": 0.3 * storage,
                "turbines": passing * rng.uniform(1.1, 1.6),
            }
        )
        mean_mw.append(passing * productivity)
    return plants, np.array(mean_mw)


def _deficit(demand: float, tiers: list[tuple[int, Any]]) -> list[dict[str, Any]]:
    return [
        {"price": price, "depth": None if share is None else share * demand}
        for price, share in tiers
        if demand
    ]


def _thermal(node: int, typical_mw: float, rng: Generator, must_run: float = 0.6) -> dict[str, Any]:
    """Return a unit. A cheap one must run at this share of its capacity."""
    most, price = rng.lognormal(np.log(typical_mw), 0.85), rng.lognormal(np.log(220), 0.8)
    least = must_run * most if price < 120 else 0.0
    return {"node": node, "least": least, "most": most, "price": price}


def _line(source: int, target: int, capacity: float) -> dict[str, Any]:
    return {"source": source, "target": target, "capacity": capacity}


def _month(
    stage: int,
    mean_demand: np.ndarray,
    mean_inflow: np.ndarray,
    outcomes: int,
    rng: Generator,
    first_month: int = 0,
) -> dict[str, Any]:
    """Return the demand by node, and the inflow by outcome and reservoir. The first is certain."""
    season = np.cos(2 * np.pi * (first_month + stage - 1) / 12)  # the second month is the wettest
    inflow = mean_inflow * (1 + 0.55 * season)
    if stage == 0:
        inflows = inflow[None]
    else:
        everywhere = rng.normal(0, 0.18, (outcomes, 1))
        local = rng.normal(0, 0.25, (outcomes, len(inflow)))
        inflows = inflow * np.exp(everywhere + local)
    return {"demand": (mean_demand * (1 + 0.02 * season)).tolist(), "inflows": inflows.tolist()}
