"""Read the tables of a PyPSA network from its netCDF file or its folder of CSV files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.sheets import read_delimited
from windkeep.readers.text import read_text

COMPONENTS = [
    "buses",
    "lines",
    "transformers",
    "links",
    "generators",
    "loads",
    "storage_units",
    "stores",
    "processes",
    "global_constraints",
    "line_types",
    "transformer_types",
]
SEVERAL_CASES = ("investment_periods", "scenarios", "scenario")


@dataclass(frozen=True)
class Tables:
    """A network's raw tables, of numbers or text. Series have a row for each snapshot."""

    snapshots: pd.DataFrame
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)


def is_pypsa(path: Path) -> bool:
    if path.is_dir():
        return (path / "buses.csv").is_file()
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as dataset:
            return "buses_i" in dataset.variables
    except (OSError, ValueError, RuntimeError):
        return False


def tables_in(folder: Path) -> list[Path]:
    known = (*COMPONENTS, *SEVERAL_CASES, "snapshots")
    return sorted(path for path in folder.glob("*.csv") if path.stem.partition("-")[0] in known)


def read_tables(path: Path) -> Tables:
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    if path.is_dir():
        return _from_folder(path)
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset:
            return _from_dataset(dataset, path)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, LookupError, AttributeError) as error:
        raise InputError(f"{path}: is cut off, or is not a PyPSA network ({error}).") from error


def _from_dataset(dataset: xr.Dataset, path: Path) -> Tables:
    if "buses_i" not in dataset.variables:
        raise InputError(f"{path}: has no buses, so it is not a PyPSA network.")
    for name in (*SEVERAL_CASES, "snapshots_period"):
        if name in dataset.variables and dataset[name].size:
            raise _several_cases_error(path)
    if pieces := [str(name) for name in dataset.data_vars if "_pw_" in str(name)]:
        raise _piecewise_error(path, pieces[0])
    if sum(variable.size for variable in dataset.variables.values()) > limits.CELLS:
        raise InputError(f"{path}: has more than the limit of {limits.CELLS:,} values.")

    def table(prefix: str, dimension: str) -> pd.DataFrame:
        names = [str(name) for name in dataset.data_vars if dataset[name].dims == (dimension,)]
        columns = {name.removeprefix(prefix): dataset[name].to_numpy() for name in names}
        return pd.DataFrame(columns, dataset[dimension].to_numpy())

    snapshots = (
        table("snapshots_", "snapshots") if "snapshots" in dataset else pd.DataFrame(index=[0])
    )
    tables = Tables(snapshots)
    for component in COMPONENTS:
        if f"{component}_i" in dataset.variables:
            tables.static[component] = table(f"{component}_", f"{component}_i").rename(index=str)
        prefix = f"{component}_t_"
        tables.series[component] = {
            str(name).removeprefix(prefix): values.to_pandas().rename(columns=str)
            for name, values in dataset.data_vars.items()
            if str(name).startswith(prefix) and values.ndim == 2
        }
    return tables


def _from_folder(folder: Path) -> Tables:
    if not is_pypsa(folder):
        raise InputError(f"{folder}: has no buses.csv, so it is not a PyPSA network.")
    files = {path.stem: path for path in tables_in(folder)}
    if sum(path.stat().st_size for path in files.values()) > limits.FILE_BYTES:
        raise InputError(f"{folder}: is larger than the limit of {limits.FILE_BYTES >> 20:,} MiB.")
    if pieces := [name for name in files if "pw" in name.split("-")]:
        raise _piecewise_error(folder, pieces[0])
    read = {name: _from_csv(path) for name, path in files.items()}
    snapshots = read.get("snapshots", pd.DataFrame(index=[0]))
    if "period" in snapshots or any(len(read.get(name, ())) for name in SEVERAL_CASES):
        raise _several_cases_error(folder)
    tables = Tables(snapshots, series={component: {} for component in COMPONENTS})
    for name, table in read.items():
        component, _, attribute = name.partition("-")
        if attribute and component in COMPONENTS:
            if len(table) != len(snapshots):
                raise InputError(
                    f"{files[name]}: has {len(table)} rows, for {len(snapshots)} snapshots. Export "
                    "the network again."
                )
            is_by_time = set(table.index) == set(snapshots.index)
            tables.series[component][attribute] = (
                table.loc[snapshots.index] if is_by_time else table
            )
        elif component in COMPONENTS:
            tables.static[component] = table
    return tables


def _from_csv(path: Path) -> pd.DataFrame:
    """Return a table indexed by `name` or its first column, even if a spreadsheet resaved it."""
    text = re.sub(r"\Asep=.\n", "", read_text(path))
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    sheet = read_delimited(text, str(path), Format(separator=separator))
    cells = sheet.cells.map(str.strip)
    cells = cells[cells.ne("").any(axis=1)]
    if cells.empty:
        raise InputError(f"{path}: is empty.")
    header, rows = cells.iloc[0].tolist(), cells.iloc[1:]
    if "-" not in path.stem:  # a series has names there, and not attributes
        header = [name.lower().replace(" ", "_") for name in header]
    key = header.index("name") if "name" in header and "-" not in path.stem else 0
    named = [column for column, name in enumerate(header) if name and column != key]
    is_cut = sheet.last_line_fields is not None and sheet.last_line_fields <= max(named, default=0)
    if is_cut or rows.drop(columns=[key, *named]).ne("").any(axis=None):
        raise InputError(f"{path}: is cut off, or has values in a column without a header.")
    table = rows[named].set_axis([header[column] for column in named], axis=1).set_index(rows[key])
    if table.columns.has_duplicates:
        raise InputError(f"{path}: has two columns {table.columns[table.columns.duplicated()][0]}.")
    if sheet.separator != ",":
        table = table.replace(r"^(-?\d+),(\d+([eE][-+]?\d+)?)$", r"\1.\2", regex=True)
    return table.where(table != "", np.nan)


def _several_cases_error(path: Path) -> InputError:
    return InputError(
        f"{path}: has investment periods or scenarios, which are not supported. Export "
        "one of them alone."
    )


def _piecewise_error(path: Path, name: str) -> InputError:
    return InputError(
        f"{path}: {name} is piecewise, which is not supported. Give one value, or split "
        "the component into several."
    )
