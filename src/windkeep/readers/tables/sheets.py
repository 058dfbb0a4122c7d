"""Read files of any kind as sheets of text cells."""

import glob
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.tables.delimited import read_delimited
from windkeep.readers.tables.sheet import Sheet, check_cells
from windkeep.readers.tables.workbooks import MARKUP, check_extent, read_markup, read_workbook
from windkeep.readers.text import decode, read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def matching_files(pattern: str | Path) -> list[Path]:
    if Path(pattern).is_file():
        return [Path(pattern)]
    if Path(pattern).is_dir():
        names = [str(path) for path in Path(pattern).iterdir() if _is_table(path.name)]
    else:
        # Brackets are common in real names, so only * and ? are special.
        names = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207
    if not names:
        raise InputError(f"{pattern}: there is no such file. Check the path.")
    if len(names) > limits.FILES:
        raise InputError(f"{pattern}: matches more than the limit of {limits.FILES:,} files.")
    return sorted(map(Path, names))


def read_sheets(pattern: str | Path, sheet: str | None = None) -> Iterator[Sheet]:
    """Yield the sheets of every matching file, including zip members and workbook sheets."""
    budget = _ByteBudget()
    for path in matching_files(pattern):
        data = read_bytes(path)
        budget.take(len(data), str(path))
        if data.startswith(NETCDF_MARKS):
            yield _from_netcdf(path)
        else:
            yield from _from_bytes(data, str(path), sheet, budget, may_be_archive=True)


@dataclass
class _ByteBudget:
    left: int = limits.UNPACKED_BYTES

    def take(self, size: int, name: str) -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(
                f"{name}: unpacks to more than the limit of {limits.UNPACKED_BYTES >> 30} GiB."
            )


def _is_table(name: str) -> bool:
    return name.lower().endswith(TABLE_SUFFIXES) and not Path(name).name.startswith((".", "~$"))


def _from_bytes(
    data: bytes, name: str, sheet: str | None, budget: _ByteBudget, may_be_archive: bool
) -> Iterator[Sheet]:
    if data.startswith(OLD_EXCEL_MARK):
        yield from read_workbook(data, name, sheet)
    elif not data.startswith(b"PK\x03\x04"):
        text = decode(data, name)
        yield read_markup(text, name) if MARKUP.match(text) else read_delimited(text, name)
    else:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = archive.namelist()
                budget.take(sum(member.file_size for member in archive.infolist()), name)
                if "xl/workbook.xml" in members or "content.xml" in members:
                    check_extent(archive, name)
                    yield from read_workbook(data, name, sheet)
                    return
                tables = sorted(filter(_is_table, members))
                if not (may_be_archive and 0 < len(tables) <= limits.FILES):
                    raise InputError(
                        f"{name}: must hold from 1 to {limits.FILES:,} CSV or xlsx files, and no "
                        "other zip."
                    )
                for member in tables:
                    yield from _from_bytes(
                        archive.read(member), f"{name}/{member}", sheet, budget, False
                    )
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(
                f"{name}: is cut off, damaged or locked ({error}). Export it again."
            ) from error


def _from_netcdf(path: Path) -> Sheet:
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset:
            shapes = Counter(
                variable.dims for variable in dataset.data_vars.values() if variable.ndim
            )
            times = {
                dim
                for name in dataset.variables
                if dataset[name].dtype.kind == "M"
                for dim in dataset[name].dims
            }
            dims = max(shapes, key=lambda shape: (bool(times & set(shape)), shapes[shape]))
            kept = dataset[[name for name in dataset if dataset[name].dims == dims]]
            check_cells(sum(variable.size for variable in kept.data_vars.values()), str(path))
            table = kept.to_dataframe().reset_index()
            units = []
            for name in table:
                attributes = dataset[name].attrs if name in dataset.variables else {}
                units.append(attributes.get("units", ""))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is cut off, or holds no readable series ({error}).") from error
    above = [list(map(str, table))]
    if any(units):
        above.append([f"({unit})" if unit else "" for unit in units])
    body = table.astype(str).fillna("").astype(object).set_axis(range(table.shape[1]), axis=1)
    cells = pd.concat([pd.DataFrame(above, dtype=object), body])
    return Sheet(str(path), cells.set_axis(range(1 - len(above), len(body) + 1)))
