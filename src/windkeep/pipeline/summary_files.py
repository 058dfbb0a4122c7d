"""Write a summary's three files."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import yaml

from windkeep import netcdf
from windkeep.files import replacing
from windkeep.text import for_spreadsheet, from_spreadsheet


def write_table(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(exclude="number")
    cells = table.assign(**texts.map(for_spreadsheet))
    with replacing(path) as draft:
        cells.rename(columns=for_spreadsheet).to_csv(draft, index=False)


def read_text_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False).map(from_spreadsheet)


def write_summary_files(
    summary: xr.Dataset,
    rows: pd.DataFrame,
    settings: dict[str, Any],
    out: Path,
    table: Path,
    resolved: Path,
) -> None:
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    netcdf.save(summary.assign_attrs(settings=text), out)
    write_table(rows, table)
    with replacing(resolved) as draft:
        draft.write_text(text, encoding="utf-8")
