"""A made-up hydro-thermal system of the size and character of the Brazilian benchmark.

Power is in MW, energy in MW-months, and prices are per MW-month. The system is plain lists and
dicts, since it goes as JSON to a peer's interpreter.
"""

from typing import Any

import numpy as np

STAGES = 12
OUTCOMES = 82
# By region. One is much the largest, and holds most of the water.
MEAN_DEMAND = [44_000, 12_000, 11_000, 7_000]
MONTHS_OF_STORAGE = [4.5, 1.5, 4.5, 2.0]
THERMAL_UNITS = [43, 17, 33, 2]
# The fifth node has no demand or plant, and only passes power on.
LINKS = [(0, 1), (0, 2), (0, 4), (2, 4), (3, 4)]
# Each tier's price, and its share of the mean demand. Cobre wants the last without a limit.
DEFICIT_TIERS = [(1200, 0.05), (2500, 0.05), (5000, 0.1), (6000, None)]


def generate(seed: int = 1) -> dict[str, Any]:
    """Return a system whose inflows are independent from month to month, and known in the first."""
    rng = np.random.default_rng(seed)
    regions = [_region(*size, rng) for size in zip(MEAN_DEMAND, MONTHS_OF_STORAGE)]
    thermals = [
        _thermal(region, rng) for region, units in enumerate(THERMAL_UNITS) for _ in range(units)
    ]
    lines = [
        {"source": source, "target": target, "capacity": rng.uniform(1000, 7000)}
        for source, target in LINKS
    ]
    return {
        "nodes": len(regions) + 1,
        "regions": regions,
        "thermals": thermals,
        "lines": lines,
        "months": [_month(stage, rng) for stage in range(STAGES)],
        "discount": 0.99,
        "spill_price": 0.001,
        "exchange_price": 0.001,
        "turbine_price": 0.002,
    }


def excerpt(system: dict[str, Any], stages: range, outcomes: int) -> dict[str, Any]:
    """Return the system over a few of its stages, with at most so many outcomes in each."""
    months = [system["months"][stage] for stage in stages]
    months = [month | {"inflows": month["inflows"][:outcomes]} for month in months]
    return system | {"months": months}


def _region(demand: float, months: float, rng: np.random.Generator) -> dict[str, Any]:
    return {
        "storage": months * demand,
        "initial": months * demand * rng.uniform(0.25, 0.4),
        "turbines": demand * rng.uniform(1.0, 1.2),
        "deficit": [
            {"price": price, "depth": None if share is None else share * demand}
            for price, share in DEFICIT_TIERS
        ],
    }


def _thermal(region: int, rng: np.random.Generator) -> dict[str, Any]:
    most = rng.lognormal(np.log(160), 0.85)
    price = rng.lognormal(np.log(220), 0.8)
    must_run = price < 120
    return {
        "region": region,
        "least": 0.6 * most if must_run else 0.0,
        "most": most,
        "price": price,
    }


def _month(stage: int, rng: np.random.Generator) -> dict[str, Any]:
    """Return the demand by node, and the inflow by outcome and region."""
    season = np.cos(2 * np.pi * (stage - 1) / 12)  # the second month is the wettest
    mean_demand = np.array(MEAN_DEMAND)
    inflow = 0.72 * mean_demand * (1 + 0.55 * season)
    if stage == 0:
        inflows = inflow[None]
    else:
        everywhere = rng.normal(0, 0.18, (OUTCOMES, 1))
        local = rng.normal(0, 0.25, (OUTCOMES, len(inflow)))
        inflows = inflow * np.exp(everywhere + local)
    demand = mean_demand * (1 + 0.02 * season)
    return {"demand": [*demand.tolist(), 0.0], "inflows": inflows.tolist()}
