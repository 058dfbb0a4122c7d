"""How the grid ran along each test path."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import xarray as xr

from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats, Names, Times
from windkeep.evaluation.audit import Auditor, Residuals
from windkeep.models.dispatch import COST_PARTS, DispatchModel
from windkeep.netcdf import Variable, to_dataset

# Every decision of every step is held for this many paths at a time.
PATHS_AT_ONCE = 64
AT_LIMIT_MW = 1e-4


@dataclass(frozen=True)
class Operation:
    """The last step's cost includes the penalties and values that fall due at the end."""

    time: Annotated[Times, Variable("time")]
    battery: Annotated[Names, Variable("battery")]
    line: Annotated[Names, Variable("line")]
    cost_usd: Annotated[Floats, Variable("path time", "USD")]
    wind_mw: Annotated[Floats, Variable("path time", "MW")]
    generation_mw: Annotated[Floats, Variable("path time", "MW")]
    slow_generation_mw: Annotated[Floats, Variable("path time", "MW")]  # a part of it
    ramped_generation_mw: Annotated[Floats, Variable("path time", "MW")]  # another: held by ramps
    shortage_mw: Annotated[Floats, Variable("path time", "MW")]
    spill_mw: Annotated[Floats, Variable("path time", "MW")]
    overload_mw: Annotated[Floats, Variable("path time", "MW")]
    charge_mw: Annotated[Floats, Variable("path time battery", "MW")]
    discharge_mw: Annotated[Floats, Variable("path time battery", "MW")]
    energy_mwh: Annotated[Floats, Variable("path time battery", "MWh")]  # after the step
    congested_share: Annotated[Floats, Variable("path line")]  # of the steps, at or over a limit
    total_fuel_usd: Annotated[Floats, Variable("path", "USD")]  # these six sum to the cost
    total_cycling_usd: Annotated[Floats, Variable("path", "USD")]
    total_shortage_penalty_usd: Annotated[Floats, Variable("path", "USD")]
    total_spill_penalty_usd: Annotated[Floats, Variable("path", "USD")]
    total_overload_penalty_usd: Annotated[Floats, Variable("path", "USD")]
    total_end_cost_usd: Annotated[Floats, Variable("path", "USD")]
    fault_balance_mw: Annotated[Floats, Variable("path", "MW")]  # the faults are from the audit
    fault_generator_mw: Annotated[Floats, Variable("path", "MW")]
    fault_ramp_mw: Annotated[Floats, Variable("path", "MW")]
    fault_battery_mwh: Annotated[Floats, Variable("path", "MWh")]
    fault_cost_usd: Annotated[Floats, Variable("path", "USD")]


def operate(
    model: DispatchModel, follow: Callable[[Floats], Trajectories], paths: Floats
) -> xr.Dataset:
    """Follow the paths, and return an `Operation` with the totals per path added."""
    batches = np.array_split(paths, math.ceil(len(paths) / PATHS_AT_ONCE))
    parts = [to_dataset(_record(model, batch, follow(batch))) for batch in batches]
    record = xr.concat(parts, "path")
    record = record.assign_coords(path=("path", np.arange(len(paths)), {"units": "1"}))

    def energy(power_mw: xr.DataArray) -> xr.DataArray:
        return (power_mw.sum("time") * model.system.step_hours).assign_attrs(units="MWh")

    overlap_mw = record.charge_mw.clip(max=record.discharge_mw).clip(min=0).sum("battery")
    return record.assign(
        total_cost_usd=record.cost_usd.sum("time").assign_attrs(units="USD"),
        total_shortage_mwh=energy(record.shortage_mw),
        total_discharge_mwh=energy(record.discharge_mw.sum("battery")),
        total_ramped_generation_mwh=energy(record.ramped_generation_mw),
        total_spill_mwh=energy(record.spill_mw),
        total_overload_mwh=energy(record.overload_mw),
        total_overlap_mwh=energy(overlap_mw),  # charging and discharging at once
        mean_slow_generation_mw=record.slow_generation_mw.mean("time", keep_attrs=True),
        storage_capacity_mwh=((), model.batteries.capacity_mwh.sum(), {"units": "MWh"}),
        bus_count=((), len(model.system.network.bus), {"units": "1"}),
        battery_count=((), len(model.batteries), {"units": "1"}),
        farm_count=((), len(model.system.farms.bus), {"units": "1"}),
        mean_stored_mwh=record.energy_mwh.sum("battery").mean("time").assign_attrs(units="MWh"),
    )


def _record(model: DispatchModel, paths: Floats, trajectories: Trajectories) -> Operation:
    lines = model.system.network.lines
    steps, congested = [], np.zeros((len(paths), len(lines.line)))
    auditor, residuals = Auditor(model), np.zeros((len(Residuals._fields), len(paths)))
    parts_usd, ramps = {part: np.zeros(len(paths)) for part in COST_PARTS}, model.ramps
    before = {name: np.tile(state.initial, (len(paths), 1)) for name, state in model.states.items()}
    for step, decisions in enumerate(trajectories.decisions):
        dispatch, wind_mw = model.describe(step, decisions), paths[:, step]
        after = {name: levels[:, step] for name, levels in trajectories.state.items()}
        for part, usd in model.costs(step, decisions, before, wind_mw).items():
            parts_usd[part] += usd
        flow_mw, found = auditor.check(
            step, dispatch, wind_mw, before, after, trajectories.costs[:, step]
        )
        before = after
        residuals = np.maximum(residuals, found)
        is_at_max = flow_mw >= lines.max_mw - AT_LIMIT_MW
        is_at_min = flow_mw <= lines.min_mw + AT_LIMIT_MW
        congested[is_at_max | is_at_min] += 1
        steps.append(
            {
                "generation_mw": dispatch.generator.sum(axis=1),
                "slow_generation_mw": dispatch.generator[:, model.system.generators.is_slow].sum(
                    axis=1
                ),
                "ramped_generation_mw": dispatch.generator[:, ramps.unit[~ramps.is_slow]].sum(
                    axis=1
                ),
                "shortage_mw": dispatch.shortage.sum(axis=1),
                "spill_mw": dispatch.spill.sum(axis=1),
                "overload_mw": lines.overload_mw(flow_mw).sum(axis=1),
                "charge_mw": dispatch.charge,
                "discharge_mw": dispatch.discharge,
            }
        )
    return Operation(
        time=model.system.time,
        battery=model.batteries.battery,
        line=lines.line,
        cost_usd=trajectories.costs,
        wind_mw=paths.sum(axis=2),
        energy_mwh=trajectories.state["energy"],
        congested_share=congested / len(steps),
        **{f"total_{name}_usd": usd for name, usd in parts_usd.items()},
        **{f"fault_{name}": residual for name, residual in zip(Residuals._fields, residuals)},
        **{name: np.stack([step[name] for step in steps], axis=1) for name in steps[0]},
    )
