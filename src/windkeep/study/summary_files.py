"""Write a summary's three files."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import yaml

from windkeep import netcdf
from windkeep.files import replacing


def write_table(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft:
        table.to_csv(draft, index=False)


def write_summary_files(
    summary: xr.Dataset,
    rows: pd.DataFrame,
    settings: dict[str, Any],
    files: tuple[Path, Path, Path],
) -> None:
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    netcdf.save(summary.assign_attrs(settings=text), files[0])
    write_table(rows, files[1])
    with replacing(files[2]) as draft:
        draft.write_text(text, encoding="utf-8")
