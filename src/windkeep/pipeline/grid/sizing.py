"""Define the steps that choose battery sizes and measure their savings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.errors import InputError
from windkeep.evaluation.days import joined_blocks
from windkeep.evaluation.sizing import CHOSEN, FORESIGHT, HOURS_PER_YEAR, Choice, Confirmation
from windkeep.evaluation.summary import BACKTEST
from windkeep.grid.storage import Batteries
from windkeep.models.components import penalty_totals
from windkeep.models.components.imbalance import SHORTAGE
from windkeep.models.dispatch import DispatchModel
from windkeep.pipeline.grid.dispatch import load_model
from windkeep.pipeline.grid.summary import without_series
from windkeep.pipeline.grid.wind import load_wind_model
from windkeep.pipeline.summary_files import write_table
from windkeep.settings.sizing import Fleet, Sizing
from windkeep.settings.storage import Battery
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.sizing import choice as choosing
from windkeep.study.grid.sizing.choice import SizingTask, built
from windkeep.study.grid.storage import fleet_of


def choose_sizes(
    task: SizingTask,
    storage: Path,
    wind_model: Path,
    out: Path,
    days: Sequence[Path] = (),
    system: Path | None = None,
    schedule: Path | None = None,
) -> None:
    sample: list[Block] | DispatchModel = [netcdf.load(Block, path) for path in days]
    if system and schedule:
        sample = load_model(system, storage, schedule, task.rules)
    existing, wind = netcdf.load(Batteries, storage), load_wind_model(wind_model)
    netcdf.save(choosing.choose_sizes(task, sample, existing, wind), out)


def build_fleet(storage: Path, choice: Path, sizing: Sizing, fleet: Fleet, out: Path) -> None:
    new = built(netcdf.load(Choice, choice), sizing, FORESIGHT if fleet == "foresight" else CHOSEN)
    netcdf.save(netcdf.load(Batteries, storage) + fleet_of(new), out)


def confirm_sizes(
    choice: Path,
    before: list[Path],
    chosen: list[Path],
    foresight: list[Path],
    case: str,
    policy: str,
    test_set: str,
    hours: float,
    out: Path,
) -> None:
    """Measure the savings out-of-sample. `hours` is the length of one day or path."""
    made = netcdf.load(Choice, choice)
    base, *fleets = (_samples(files, test_set, made) for files in (before, chosen, foresight))
    saved = [(base - own) * (HOURS_PER_YEAR / hours) for own in fleets]
    penalties = [sum(one[total].mean() for total in penalty_totals()) for one in saved]
    confirmation = Confirmation(
        case=case,
        policy=policy,
        test_set=test_set,
        saving_usd=np.array([one.total_cost_usd for one in saved]),
        of_penalties_usd=np.array(penalties, float),
        of_shortage_usd=np.array([one[SHORTAGE.total].mean() for one in saved]),
        block=base.block.to_numpy(),
        choice=made,
    )
    netcdf.save(confirmation, out)


def write_sizing(confirmations: list[Path], sizing: Sizing, out: Path, batteries: Path) -> None:
    """Write sizing.csv, and the first case's batteries in the form that `storage.table` reads."""
    cases = [netcdf.load(Confirmation, path) for path in confirmations]
    write_table(pd.concat([case.table() for case in cases]), out)
    rows = [
        battery.model_dump(exclude_none=True) for battery in built(cases[0].choice, sizing, CHOSEN)
    ]
    first = ["name", *(key for key, field in Battery.model_fields.items() if field.is_required())]
    table = pd.DataFrame(rows)
    write_table(
        table.reindex(columns=[*first, *table.columns.difference(first, sort=False)]), batteries
    )


def _samples(files: list[Path], test_set: str, choice: Choice) -> xr.Dataset:
    totals = ["total_cost_usd", *penalty_totals()]
    if test_set != BACKTEST:
        paths = without_series(files[0])[totals]
        return paths.assign(block=paths.path)
    days = joined_blocks([without_series(path) for path in files], "the sized case")
    is_other = ~np.isin(days.day, choice.day)
    if not is_other.any():
        raise InputError("No day is left to confirm the sizes on. Raise backtest.days.")
    days = days[[*totals, "block"]].isel(day=is_other)
    is_one_week = len(np.unique(days.block)) == 1
    return days.assign(block=("day", np.arange(days.sizes["day"]))) if is_one_week else days
