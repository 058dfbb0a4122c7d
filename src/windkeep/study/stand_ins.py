"""Let pandas objects replace a study's files, by writing them as CSV for the usual reader."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from windkeep.errors import InputError

Tables = Mapping[str, pd.Series | pd.DataFrame]


def written(tables: Tables, folder: Path) -> dict[str, Path]:
    """Write each table as CSV into the folder, and return the files by the names they stand for."""
    files = {}
    for number, (name, table) in enumerate(tables.items(), 1):
        if not isinstance(table, pd.Series | pd.DataFrame):
            raise InputError(f"The table for {name} must be a pandas Series or DataFrame.")
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(name).stem)[:60]
        files[name] = folder.absolute() / f"{number}_{stem}.csv"
        folder.mkdir(parents=True, exist_ok=True)
        files[name].write_text(_with_plain_columns(table).to_csv(index=False), "utf-8")
    return files


def _with_plain_columns(table: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Move the index into the columns, unless it only numbers the rows."""
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, levels)) for levels in table.columns], axis=1)
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    if isinstance(table.index, pd.DatetimeIndex):
        # Offsets and times of day are written out, even where all the stamps are midnights.
        times = table.index.strftime("%Y-%m-%dT%H:%M:%S%z")
        table = table.set_axis(times.rename(table.index.name or "time"))
    is_numbering = table.index.dtype.kind == "i" and table.index.name is None
    return table if is_numbering else table.reset_index(allow_duplicates=True)
