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
    """The tables and files of a study that has been built.

    Get one from `run_study` or `open_results`. Each table is read when it is first used, and raises
    `InputError` if the study does not write it.

    Attributes
    ----------
    folder : pathlib.Path
        The study's results folder, `results/STUDY`.

    Examples
    --------
    >>> results = open_results("results/quick")
    >>> results.summary.groupby("policy").saving_mean.mean()
    """

    folder: Path

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The table `summary.csv`, with a row for each case, policy, seed and test set."""
        return self._table("summary.csv")

    @cached_property
    def days(self) -> pd.DataFrame:
        """The table `days.csv`, with a row for each backtest day under each policy."""
        if BACKTEST not in set(self.summary.get("test_set", [])):
            raise InputError(f"{self.folder}: the study has no `backtest`, and so no days.")
        return self._table("days.csv", parse_dates=["day"])

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The table `schedule.csv`, with a row for each step and battery. Times are in UTC."""
        table = self._table("schedule.csv")
        names, times = table.battery.map(from_spreadsheet), pd.to_datetime(table.time, utc=True)
        return table.assign(time=times, battery=names)

    @cached_property
    def sizing(self) -> pd.DataFrame:
        """The table `sizing.csv`, with a row for each site that was sized."""
        return self._table("sizing.csv")

    @cached_property
    def finance(self) -> pd.DataFrame:
        """The table `finance.csv`, with the capex, NPV, IRR and payback of each case and policy."""
        return self._table("finance.csv")

    @cached_property
    def dataset(self) -> xr.Dataset:
        """The dataset `summary.nc`, which adds each path's totals and the training logs."""
        return netcdf.read(self.folder / "summary.nc")

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The table `claims.csv`, as text, with the verdict on each of the paper's claims."""
        return read_text_table(self.folder / "claims.csv")

    @property
    def report(self) -> Path:
        """The path of the PDF report."""
        return self.folder / "report.pdf"

    def _table(self, name: str, parse_dates: list[str] | None = None) -> pd.DataFrame:
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder}: contains no {name}. Its study does not write one.")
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
    """Build a study as `windkeep run` does, rerunning only what has changed since the last run.

    Parameters
    ----------
    path : str or Path
        The study file.
    out : str or Path, optional
        Results go to `out/results`. By default, they go beside the study file.
    cores : int, optional
        The cores to use. By default all, but at most 16, and one per 2 GB of memory.
    tables : mapping of str to pandas.Series or pandas.DataFrame, optional
        Data in memory. Each table replaces the file of that name in the study file. They are saved
        in `out/inputs/STUDY`, with a copy of the study that refers to them.

    Returns
    -------
    Results
        The study's tables and files.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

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
    folder : str or Path
        The folder `results/STUDY`. If only one study was built, `results` or its parent also works.

    Returns
    -------
    Results
        The study's tables and files.

    Raises
    ------
    InputError
        If the folder contains no study's results, or those of several.

    Examples
    --------
    >>> open_results("results/quick").schedule
    """
    found = study_folders(Path(folder))
    if len(found) > 1:
        names = ", ".join(map(str, found))
        raise InputError(f"{folder}: contains several studies. Give one of {names}.")
    netcdf.open_dataset(found[0] / "summary.nc").close()  # refuses a newer format
    return Results(found[0].absolute())


def study_folders(folder: Path) -> list[Path]:
    """Return the folder if it holds a study's results, or else those of the studies within it."""
    for pattern in ("summary.csv", "*/summary.csv", "results/*/summary.csv"):
        if found := sorted(summary.parent for summary in folder.glob(pattern)):
            return found
    raise InputError(f"{folder}: contains no summary.csv. Give a folder such as results/STUDY.")
