"""Backtest results for one day, for a block of days, and for a whole study."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.errors import InputError
from windkeep.evaluation.summary import BASELINE, PLANNING_SAVING, stack
from windkeep.models.components import cost_parts
from windkeep.models.dispatch import DispatchModel

BUS_LABELS = ("battery_bus", "line_from_bus", "line_to_bus")  # text, as a bus may have a name
COMMITMENT_GAP = "commitment_gap_usd"  # the most that a better commitment could save, as planned
# These keep their places in `days.csv`, after the labels. Any other cost parts follow them.
FIRST_COLUMNS = [
    *("cost", "shortage_mwh", "start_mwh", "end_mwh"),
    *("fuel", "cycling", "shortage_cost", "spill_cost", "overload_cost", "end_cost"),
    *("saving", "discharge_mwh", "hours", "block"),
]
RENAMED = {
    "total_cost_usd": "cost",
    "total_shortage_mwh": "shortage_mwh",
    "total_discharge_mwh": "discharge_mwh",
    "saving_usd": "saving",
    COMMITMENT_GAP: "commitment_gap",
    PLANNING_SAVING: "planning_saving",
}


class BacktestRun(NamedTuple):
    case: str
    policy: str
    seed: int


def settled(
    operation: xr.Dataset, day: np.datetime64, model: DispatchModel, usd_per_mwh: float
) -> xr.Dataset:
    """Turn one path's record into a backtest day, which pays for its net use of stored energy.

    Over a block, those payments sum to one settlement.
    """
    record, step_hours = operation.isel(path=0, drop=True).copy(deep=True), model.system.step_hours
    start_mwh, end_mwh = model.states["energy"].initial.sum(), float(record.energy_mwh[-1].sum())
    payment_usd = usd_per_mwh * (start_mwh - end_mwh)
    for name in ("total_end_cost_usd", "total_cost_usd"):
        record[name] += payment_usd
    record.cost_usd[-1] += payment_usd
    hours = step_hours * record.sizes["time"]
    return record.drop_vars("congested_share").assign(
        day=day,
        hours=((), hours, {"units": "h"}),
        start_mwh=((), start_mwh, {"units": "MWh"}),
        end_mwh=((), end_mwh, {"units": "MWh"}),
        congested_hours=(record.congested_share * hours).assign_attrs(units="h"),
        battery_discharge_mwh=(record.discharge_mw.sum("time") * step_hours).assign_attrs(
            units="MWh"
        ),
        battery_mean_mwh=record.energy_mwh.mean("time", keep_attrs=True),
    )


def block_record(
    days: Sequence[xr.Dataset], skipped: int, usd_per_mwh: float, model: DispatchModel
) -> xr.Dataset:
    """Join a block's days. Series follow each other in `time`, and all else is by `day`."""
    fleet, lines = model.batteries, model.system.network.lines
    record = xr.Dataset(
        {
            "skipped_days": ((), skipped, {"units": "1"}),
            "settlement_usd_per_mwh": ((), usd_per_mwh, {"units": "USD/MWh"}),
            "battery_bus": ("battery", fleet.bus.astype(str)),
            "battery_capacity_mwh": ("battery", fleet.capacity_mwh, {"units": "MWh"}),
            "battery_power_mw": ("battery", fleet.power_mw, {"units": "MW"}),
            "line_from_bus": ("line", lines.from_bus.astype(str)),
            "line_to_bus": ("line", lines.to_bus.astype(str)),
        },
        {"battery": fleet.battery, "line": lines.line},
        {"currency": model.system.markets.currency},
    )
    if not days:
        return record
    series = [name for name in days[0] if "time" in days[0][name].dims]
    totals = [day.drop_dims("time").set_coords("day") for day in days]
    record.update(xr.concat([day[series] for day in days], "time"))
    record.update(xr.concat(totals, "day", data_vars="all"))
    return record


def joined_blocks(blocks: Sequence[xr.Dataset], case: str) -> xr.Dataset:
    """Join the blocks of one run, with its lines and batteries summed up over the days."""
    run = [(number, block) for number, block in enumerate(blocks, 1) if "day" in block.dims]
    if not run:
        raise InputError(
            f"Every day of the backtest in {case} has a gap in its wind or its load. "
            "`windkeep inspect FILE` counts the missing steps."
        )
    parts = [block.assign(block=("day", [number] * block.sizes["day"])) for number, block in run]
    by_day = [name for name in parts[0] if "day" in parts[0][name].dims]
    days = xr.concat(
        [part[[*by_day, "settlement_usd_per_mwh"]] for part in parts], "day", data_vars="all"
    )
    days["block"].attrs["units"] = "1"
    days["congested_hours"] = days.congested_hours.sum("day", keep_attrs=True)
    for name in ("battery_discharge_mwh", "battery_mean_mwh"):
        days[name] = days[name].mean("day", keep_attrs=True)
    if by_time := [name for name in parts[0] if "time" in parts[0][name].dims]:
        days.update(xr.concat([part[by_time] for part in parts], "time"))
    fixed = parts[0].drop_dims(["day", "time"], errors="ignore").drop_vars("settlement_usd_per_mwh")
    skipped = sum(int(block.skipped_days) for block in blocks)
    return days.assign(fixed).assign(skipped_days=((), skipped, {"units": "1"}))


def gathered(runs: Mapping[BacktestRun, xr.Dataset]) -> xr.Dataset:
    """Return a dataset over (case, policy, seed), in which what was not run is NaN."""
    days = stack(runs, BacktestRun._fields)
    names = [name for run in runs.values() for name in run.battery.values.tolist()]
    days = days.sel(battery=list(dict.fromkeys(names)))  # joining sorted them
    for name in days.keys() & set(BUS_LABELS):
        days[name] = days[name].fillna("").astype(str)
    baseline_usd = days.total_cost_usd.reindex(policy=[BASELINE]).squeeze("policy", drop=True)
    saving_usd = (baseline_usd - days.total_cost_usd).transpose(*BacktestRun._fields, "day")
    return days.assign(saving_usd=saving_usd.assign_attrs(units="USD"))


def days_table(days: xr.Dataset) -> pd.DataFrame:
    columns = {part.total: part.daily_column for part in cost_parts()}
    columns |= {name: column for name, column in RENAMED.items() if name in days}
    shown = days.rename(columns)[list(dict.fromkeys([*FIRST_COLUMNS, *columns.values()]))]
    table = shown.to_dataframe([*BacktestRun._fields, "day"]).dropna(subset="cost").reset_index()
    return table.assign(day=table.day.dt.strftime("%Y-%m-%d"), block=table.block.astype(int))


def as_paths(days: xr.Dataset, run: BacktestRun) -> xr.Dataset:
    """Return a run's totals as a summary takes them, with a `path` for each day."""
    own = days.drop_dims(set(days.dims) - {*BacktestRun._fields, "day"}).sel(
        run._asdict(), drop=True
    )
    own = own.dropna("day", subset=["total_cost_usd"]).rename(day="path")
    totals = own.drop_vars(
        ["saving_usd", "block", "hours", "start_mwh", "end_mwh", "settlement_usd_per_mwh"]
    )
    for name in ("storage_capacity_mwh", "bus_count", "battery_count", "farm_count"):
        totals[name] = totals[name].max(keep_attrs=True)
    numbers = ("path", np.arange(totals.sizes["path"]), {"units": "1"})
    return totals.assign_coords(path=numbers).drop_attrs(deep=False).drop_encoding()
