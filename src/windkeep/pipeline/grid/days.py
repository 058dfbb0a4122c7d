"""The step that gathers the blocks of a study's backtests."""

from itertools import islice
from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.errors import InputError
from windkeep.evaluation.days import BacktestRun, days_table, gathered, joined_blocks
from windkeep.pipeline.summary_files import write_table


def write_days(
    runs: list[BacktestRun], block_counts: list[int], blocks: list[Path], out: Path, table: Path
) -> None:
    joined, files = {}, iter(blocks)
    for run, count in zip(runs, block_counts):
        own = joined_blocks([without_series(path) for path in islice(files, count)])
        if own is None:
            raise InputError(
                f"Every day of the backtest in the case {run.case} has a gap in its wind or its "
                "load. `windkeep inspect FILE` counts the missing steps."
            )
        joined[run] = own
    days = gathered(joined)
    netcdf.save(days, out)
    write_table(days_table(days), table)


def without_series(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as block:
        totals = block.drop_dims("time", errors="ignore").load()
        return totals.drop_attrs(deep=False).drop_encoding()
