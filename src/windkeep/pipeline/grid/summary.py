"""Define the steps that collect a grid study's backtests, trainings and tests."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.days import BacktestRun, as_paths, days_table, gathered, joined_blocks
from windkeep.evaluation.operation import totals_of
from windkeep.evaluation.summary import (
    BACKTEST,
    Run,
    combined,
    summarize,
    summary_table,
    with_planning_saving,
)
from windkeep.evaluation.training import Training
from windkeep.grid.system import Markets
from windkeep.pipeline.summary_files import write_summary_files, write_table


def write_days(
    runs: list[BacktestRun],
    unplanned_runs: list[BacktestRun],
    block_counts: dict[str, int],
    blocks: list[Path],
    out: Path,
    table: Path,
    unplanned_blocks: Sequence[Path] = (),
) -> None:
    """Join the blocks. `unplanned_runs` were also run on a commitment without batteries."""
    joined = _joined(runs, block_counts, blocks)
    for run, unplanned in _joined(unplanned_runs, block_counts, unplanned_blocks).items():
        joined[run] = with_planning_saving(joined[run], unplanned)
    days = gathered(joined)
    netcdf.save(days, out)
    write_table(days_table(days), table)


def _joined(
    runs: list[BacktestRun], block_counts: dict[str, int], blocks: Sequence[Path]
) -> dict[BacktestRun, xr.Dataset]:
    joined, files = {}, iter(blocks)
    for run in runs:
        own = [without_series(path) for path in islice(files, block_counts[run.case])]
        joined[run] = joined_blocks(own, f"the case {run.case}")
    return joined


def without_series(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as block:
        totals = block.drop_dims(["time", "market"], errors="ignore").load()
        return totals.drop_attrs(deep=False).drop_encoding()


def write_summary(
    runs: list[Run],
    trained_runs: list[Run],
    unplanned_runs: list[Run],
    backtest_runs: list[BacktestRun],
    settings: dict[str, Any],
    out: Path,
    table: Path,
    resolved: Path,
    system: Path,
    simulations: Sequence[Path] = (),
    policies: Sequence[Path] = (),
    unplanned: Sequence[Path] = (),
    groups: Sequence[Path] = (),
    days: Path | None = None,
) -> None:
    totals = dict(zip(runs, map(_totals, simulations)))
    for run, path in zip(unplanned_runs, unplanned):
        totals[run] = with_planning_saving(totals[run], _totals(path))
    if days:
        daily = netcdf.read(days)
        totals |= {Run(*run, BACKTEST): as_paths(daily, run) for run in backtest_runs}
    trainings = {run: netcdf.load(Training, path) for run, path in zip(trained_runs, policies)}
    summary = summarize(totals, trainings)
    if groups:
        summary = combined([summary, *map(netcdf.read, groups)], list(settings["cases"]))
    summary.attrs["currency"] = netcdf.load(Markets, system).currency
    write_summary_files(summary, summary_table(summary), settings, out, table, resolved)


def _totals(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as dataset:
        return totals_of(dataset)
