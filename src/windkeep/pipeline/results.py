"""Build a study from Python, and open one that has been built."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.errors import InputError
from windkeep.evaluation.summary import BACKTEST
from windkeep.pipeline.derived import study_with_tables
from windkeep.pipeline.launch import build_study
from windkeep.pipeline.summary_files import read_text_table
from windkeep.study.stand_ins import Tables
from windkeep.text import from_spreadsheet

LABELS = ["case", "policy", "test_set", "battery"]


@dataclass(frozen=True)
class Results:
    """The tables and files of a built study. Get one from `run_study` or `open_results`."""

    folder: Path

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Return `summary.csv`, which has a row for each test of each policy."""
        return self._table("summary.csv")

    @cached_property
    def days(self) -> pd.DataFrame:
        """Return `days.csv`, which has a row for each backtest day under each policy."""
        if BACKTEST not in set(self.summary.get("test_set", [])):
            raise InputError(f"{self.folder}: the study has no `backtest`, and so no days.")
        return self._table("days.csv", parse_dates=["day"])

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Return `schedule.csv`, which has a row for each step and battery. Times are in UTC."""
        table = self._table("schedule.csv")
        names, times = table.battery.map(from_spreadsheet), pd.to_datetime(table.time, utc=True)
        return table.assign(time=times, battery=names)

    @cached_property
    def sizing(self) -> pd.DataFrame:
        """Return `sizing.csv`, which has a row for each site that was sized."""
        return self._table("sizing.csv")

    @cached_property
    def finance(self) -> pd.DataFrame:
        """Return `finance.csv`, which has a row for each case and policy."""
        return self._table("finance.csv")

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Return `summary.nc`, which adds the totals of each path and the training logs."""
        return netcdf.read(self.folder / "summary.nc")

    @cached_property
    def claims(self) -> pd.DataFrame:
        return read_text_table(self.folder / "claims.csv")

    @property
    def report(self) -> Path:
        return self.folder / "report.pdf"

    def _table(self, name: str, parse_dates: list[str] | None = None) -> pd.DataFrame:
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder}: holds no {name}. Its study does not write one.")
        return pd.read_csv(
            self.folder / name,
            dtype=dict.fromkeys(LABELS, str),  # a case may be named 10 or NA
            keep_default_na=False,
            na_values="",
            parse_dates=parse_dates,
        )


def run_study(
    path: str | Path,
    out: str | Path | None = None,
    cores: int | None = None,
    tables: Tables | None = None,
) -> Results:
    """Build a study as `windkeep run` does, redoing only what has changed since the last run.

    Parameters
    ----------
    path
        The study file.
    out
        Results go to `out/results`. By default, they go beside the study file.
    cores
        By default all are used, up to 16, with 2 GB of memory each.
    tables
        Pandas objects, each of which stands in for the file of that name in the study file. They
        are kept in `out/inputs/STUDY`, with a copy of the study that names them.

    Examples
    --------
    >>> run_study("study.yaml", cores=2).summary
    """
    study, folder = Path(path), Path(out or Path(path).parent)
    if tables:
        study = study_with_tables(study, folder, tables)
    return open_results(build_study(study, folder, cores))


def open_results(folder: str | Path) -> Results:
    """Open the results of a study that has been built.

    Parameters
    ----------
    folder
        `results/STUDY`. Where only one study was built, either folder above it will do.

    Examples
    --------
    >>> open_results("results/quick").schedule
    """
    found = study_folders(Path(folder))
    if len(found) > 1:
        names = ", ".join(map(str, found))
        raise InputError(f"{folder}: holds several studies. Give one of {names}.")
    netcdf.open_dataset(found[0] / "summary.nc").close()  # refuses a newer format
    return Results(found[0].absolute())


def study_folders(folder: Path) -> list[Path]:
    """Return the folder if it holds a study's results, or else those of the studies within it."""
    for pattern in ("summary.csv", "*/summary.csv", "results/*/summary.csv"):
        if found := sorted(summary.parent for summary in folder.glob(pattern)):
            return found
    raise InputError(f"{folder}: holds no summary.csv. Give a folder such as results/STUDY.")
