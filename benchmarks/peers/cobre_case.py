"""Write a system as a Cobre case.

With a productivity of 1, a flow of 1 m³/s is 1 MW. With the openings in a file, the outcomes are
the system's own.
"""

import json
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean, pstdev
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

START = date(2030, 1, 1)
DAYS = 30  # Cobre discounts by the calendar, so the months must be equally long
HOURS = 24 * DAYS
HM3_PER_MW_MONTH = HOURS * 3600 / 1e6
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
    "opening_index": pa.uint32(),
    "entity_index": pa.uint32(),
}


def write_case(folder: Path, system: dict[str, Any], config: dict[str, Any]) -> None:
    regions = list(enumerate(system["regions"]))
    storage = [{"hydro_id": r, "value_hm3": x["initial"] * HM3_PER_MW_MONTH} for r, x in regions]
    documents = {
        "config": config,
        "stages": _stages(system),
        "penalties": _penalties(system),
        "initial_conditions": {"storage": storage, "filling_storage": []},
        "system/buses": {"buses": _buses(system)},
        "system/lines": {"lines": [_line(*line) for line in enumerate(system["lines"])]},
        "system/thermals": {"thermals": [_thermal(*u) for u in enumerate(system["thermals"])]},
        "system/hydros": {"hydros": [_hydro(*region) for region in regions]},
        "system/hydro_production_models": {"production_models": [_model(r) for r, _ in regions]},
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
            "start_date": str(START + timedelta(DAYS * stage)),
            "end_date": str(START + timedelta(DAYS * (stage + 1))),
            "blocks": [{"id": 0, "name": "month", "hours": HOURS}],
            "num_openings": len(month["inflows"]),
        }
        for stage, month in enumerate(system["months"])
    ]
    rate = system["discount"] ** (-365.25 / DAYS) - 1
    graph = {"type": "finite_horizon", "annual_discount_rate": rate}
    return {"policy_graph": graph, "stages": stages}


def _penalties(system: dict[str, Any]) -> dict[str, Any]:
    hydro = {"spillage_cost": system["spill_price"], "turbined_cost": system["turbine_price"]}
    return {
        "bus": {"deficit_segments": [{"cost": PENALTY}], "excess_cost": PENALTY},
        "line": {"exchange_cost": system["exchange_price"]},
        "hydro": hydro | {f"{slack}_cost": PENALTY for slack in HYDRO_SLACKS},
        "non_controllable_source": {"curtailment_cost": PENALTY},
    }


def _entity(kind: str, number: int) -> dict[str, Any]:
    return {"id": number, "name": f"{kind} {number}", "operational_start_date": str(START)}


def _buses(system: dict[str, Any]) -> list[dict[str, Any]]:
    buses = [_entity("bus", node) for node in range(system["nodes"])]
    for bus, region in zip(buses, system["regions"]):
        bus["deficit_segments"] = [
            {"cost": tier["price"], "depth_mw": tier["depth"]} for tier in region["deficit"]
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
        "bus_id": unit["region"],
        "cost_per_mwh": unit["price"],
        "generation": {"min_mw": unit["least"], "max_mw": unit["most"]},
    }


def _hydro(number: int, region: dict[str, Any]) -> dict[str, Any]:
    limits = {
        "min_turbined_m3s": 0,
        "max_turbined_m3s": region["turbines"],
        "min_generation_mw": 0,
        "max_generation_mw": region["turbines"],
    }
    volume = region["storage"] * HM3_PER_MW_MONTH
    return _entity("hydro", number) | {
        "reservoir": {"min_storage_hm3": 0, "max_storage_hm3": volume},
        "outflow": {"min_outflow_m3s": 0},
        "generation": {"model": "constant_productivity"} | limits,
        "unit_groups": [{"id": 0, "name": "turbines", "bus_id": number} | limits],
    }


def _model(hydro: int) -> dict[str, Any]:
    always = {"start_stage_id": 0, "model": "constant_productivity", "productivity_mw_per_m3s": 1}
    return {"hydro_id": hydro, "selection_mode": "stage_ranges", "stage_ranges": [always]}


def _scenarios(system: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of each table. An inflow is its mean, plus its spread times an opening."""
    loads, inflows, openings = [], [], []
    for stage, month in enumerate(system["months"]):
        at = {"stage_id": stage}
        for node, demand in enumerate(month["demand"]):
            loads.append(at | {"bus_id": node, "mean_mw": demand, "std_mw": 0})
        for region in range(len(system["regions"])):
            values = [outcome[region] for outcome in month["inflows"]]
            mean, spread = fmean(values), pstdev(values)
            inflows.append(at | {"hydro_id": region, "mean_m3s": mean, "std_m3s": spread})
            for outcome, value in enumerate(values):
                noise = (value - mean) / spread if spread else 0
                index = {"opening_index": outcome, "entity_index": region}
                openings.append(at | index | {"value": noise})
    return {
        "load_seasonal_stats": loads,
        "inflow_seasonal_stats": inflows,
        "noise_openings": openings,
    }
