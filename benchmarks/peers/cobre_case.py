"""Write a system as a case for Cobre, or for its fork Novomodelo.

A flow of 1 m³/s stands for 1 MW at a productivity of 1. With the openings in a file, the outcomes
are the system's own.
"""

import json
import math
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

# Cobre discounts by the calendar, and passes an inflow on at the end of a calendar season. Only
# weeks are seasons of equal length, so each month of a system is given to it as a week.
START, DAYS, WEEKS_PER_YEAR = date(2029, 1, 1), 7, 52
HOURS = 24 * DAYS
HM3_PER_MW_STAGE = HOURS * 3600 / 1e6
# The price of each slack that Cobre adds. It is above any deficit's, so that none is used.
PENALTY = 10_000
HYDRO_SLACKS = [
    "diversion",
    "storage_violation_below",
    "filling_target_violation",
    "turbined_violation_below",
    "outflow_violation_below",
    "outflow_violation_above",
    "generation_violation_below",
    "evaporation_violation",
    "water_withdrawal_violation",
]
COLUMN_TYPES = {
    "stage_id": pa.int32(),
    "hydro_id": pa.int32(),
    "bus_id": pa.int32(),
    "lag": pa.int32(),
    "opening_index": pa.uint32(),
    "entity_index": pa.uint32(),
}


def write_case(folder: Path, peer: str, system: dict[str, Any], config: dict[str, Any]) -> None:
    plants = list(enumerate(system["reservoirs"]))
    storage = [
        {"hydro_id": number, "value_hm3": plant["initial"] * HM3_PER_MW_STAGE}
        for number, plant in plants
    ]
    before = {"start_date": str(START - timedelta(DAYS)), "end_date": str(START), "value_m3s": 0}
    inflows = [before | {"hydro_id": number} for number, _ in plants if system["persistence"]]
    initial = {"storage": storage, "filling_storage": [], "recent_observations": inflows}
    documents = {
        "config": config,
        "stages": _stages(system),
        "penalties": _penalties(peer, system),
        "initial_conditions": initial,
        "system/buses": {"buses": _buses(system)},
        "system/lines": {"lines": [_line(*line) for line in enumerate(system["lines"])]},
        "system/thermals": {"thermals": [_thermal(*u) for u in enumerate(system["thermals"])]},
        "system/hydros": {"hydros": [_hydro(*plant) for plant in plants]},
        "system/hydro_production_models": {"production_models": [_model(*p) for p in plants]},
    }
    (folder / "system").mkdir()
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document))
    (folder / "scenarios").mkdir()
    for name, rows in _scenarios(system).items():
        schema = pa.schema({column: COLUMN_TYPES.get(column, pa.float64()) for column in rows[0]})
        table = pa.Table.from_pylist(rows, schema)
        # Cobre cannot read pyarrow's default compression.
        pq.write_table(table, folder / f"scenarios/{name}.parquet", compression="none")


def _stages(system: dict[str, Any]) -> dict[str, Any]:
    stages = [
        {
            "id": stage,
            "season_id": stage,
            "state_variables": {"inflow_lags": system["persistence"] > 0},
            "start_date": str(START + timedelta(DAYS * stage)),
            "end_date": str(START + timedelta(DAYS * (stage + 1))),
            "blocks": [{"id": 0, "name": "all", "hours": HOURS}],
            "num_openings": len(month["inflows"]),
        }
        for stage, month in enumerate(system["months"])
    ]
    rate = system["discount"] ** (-365.25 / DAYS) - 1
    graph = {"type": "finite_horizon", "annual_discount_rate": rate}
    seasons = [
        {"id": week, "label": f"week {week}", "month_start": (START + timedelta(weeks=week)).month}
        for week in range(WEEKS_PER_YEAR)
    ]
    calendar = {"cycle_type": "weekly", "seasons": seasons}
    return {"policy_graph": graph, "season_definitions": calendar, "stages": stages}


def _penalties(peer: str, system: dict[str, Any]) -> dict[str, Any]:
    hydro = {"spillage_cost": system["spill_price"], "turbined_cost": system["turbine_price"]}
    if peer == "novomodelo":
        hydro["fpha_violation_cost"] = PENALTY
    return {
        "bus": {"deficit_segments": [{"cost": PENALTY}], "excess_cost": PENALTY},
        "line": {"exchange_cost": system["exchange_price"]},
        "hydro": hydro | {f"{slack}_cost": PENALTY for slack in HYDRO_SLACKS},
        "non_controllable_source": {"curtailment_cost": PENALTY},
    }


def _entity(kind: str, number: int) -> dict[str, Any]:
    return {"id": number, "name": f"{kind} {number}", "operational_start_date": str(START)}


def _buses(system: dict[str, Any]) -> list[dict[str, Any]]:
    buses = [_entity("bus", node) for node in range(len(system["deficits"]))]
    for bus, tiers in zip(buses, system["deficits"]):
        if tiers:
            bus["deficit_segments"] = [
                {"cost": tier["price"], "depth_mw": tier["depth"]} for tier in tiers
            ]
    return buses


def _line(number: int, line: dict[str, Any]) -> dict[str, Any]:
    return _entity("line", number) | {
        "source_bus_id": line["source"],
        "target_bus_id": line["target"],
        "capacity": {"direct_mw": line["capacity"], "reverse_mw": line["capacity"]},
    }


def _thermal(number: int, unit: dict[str, Any]) -> dict[str, Any]:
    return _entity("thermal", number) | {
        "bus_id": unit["node"],
        "cost_per_mwh": unit["price"],
        "generation": {"min_mw": unit["least"], "max_mw": unit["most"]},
    }


def _hydro(number: int, plant: dict[str, Any]) -> dict[str, Any]:
    limits = {
        "min_turbined_m3s": 0,
        "max_turbined_m3s": plant["turbines"],
        "min_generation_mw": 0,
        "max_generation_mw": plant["turbines"] * plant["productivity"],
    }
    return _entity("hydro", number) | {
        "downstream_id": plant["downstream"],
        "reservoir": {"min_storage_hm3": 0, "max_storage_hm3": plant["storage"] * HM3_PER_MW_STAGE},
        "outflow": {"min_outflow_m3s": 0},
        "generation": {"model": "constant_productivity"} | limits,
        "unit_groups": [{"id": 0, "name": "turbines", "bus_id": plant["node"]} | limits],
    }


def _model(hydro: int, plant: dict[str, Any]) -> dict[str, Any]:
    always = {
        "start_stage_id": 0,
        "model": "constant_productivity",
        "productivity_mw_per_m3s": plant["productivity"],
    }
    return {"hydro_id": hydro, "selection_mode": "stage_ranges", "stage_ranges": [always]}


def _scenarios(system: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of each table.

    Inflows are stated with a mean of 0 and a spread of 1. An inflow is then its persistence times
    the last one, plus an opening times the residual's spread that Cobre derives from that.
    """
    loads, inflows, openings, lags = [], [], [], []
    for stage, month in enumerate(system["months"]):
        at = {"stage_id": stage}
        persistence = system["persistence"] if stage else 0.0
        residual_spread = math.sqrt(1 - persistence**2)
        for node, demand in enumerate(month["demand"]):
            loads.append(at | {"bus_id": node, "mean_mw": demand, "std_mw": 0})
        for hydro in range(len(system["reservoirs"])):
            inflows.append(at | {"hydro_id": hydro, "mean_m3s": 0, "std_m3s": 1})
            if persistence:
                lags.append(at | {"hydro_id": hydro, "lag": 1, "coefficient": persistence})
            for outcome, values in enumerate(month["inflows"]):
                index = {"opening_index": outcome, "entity_index": hydro}
                openings.append(at | index | {"value": values[hydro] / residual_spread})
    tables = {
        "load_seasonal_stats": loads,
        "inflow_seasonal_stats": inflows,
        "inflow_ar_coefficients": lags,
        "noise_openings": openings,
    }
    return {name: rows for name, rows in tables.items() if rows}
