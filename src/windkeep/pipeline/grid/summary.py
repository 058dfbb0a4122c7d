"""The step that gathers a grid study's trainings and tests."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.days import BacktestRun, as_paths
from windkeep.evaluation.summary import BACKTEST, Run, summarize, summary_table
from windkeep.evaluation.training import Training
from windkeep.pipeline.summary_files import write_summary_files


def write_summary(
    runs: list[Run],
    trained_runs: list[Run],
    backtest_runs: list[BacktestRun],
    settings: dict[str, Any],
    out: Path,
    table: Path,
    resolved: Path,
    simulations: Sequence[Path] = (),
    policies: Sequence[Path] = (),
    days: Path | None = None,
) -> None:
    totals = dict(zip(runs, map(_totals, simulations)))
    if days:
        real_days = netcdf.read(days)
        totals |= {Run(*run, BACKTEST): as_paths(real_days, run) for run in backtest_runs}
    trainings = {run: netcdf.load(Training, path) for run, path in zip(trained_runs, policies)}
    summary = summarize(totals, trainings)
    write_summary_files(summary, summary_table(summary), settings, out, table, resolved)


def _totals(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as dataset:
        totals = dataset[[name for name in dataset if dataset[name].dims in ((), ("path",))]]
        return totals.load().drop_attrs(deep=False).drop_encoding()
