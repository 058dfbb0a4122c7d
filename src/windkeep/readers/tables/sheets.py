"""From files of any kind to plain grids of text."""

import csv
import glob
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import python_calamine
import xarray as xr

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.text import decode, read_bytes

# In order of trust: a comma is also found inside numbers and names.
SEPARATORS = "\t;|,"
SNIFFED_LINES = 200
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: pd.DataFrame  # text, indexed by line number
    separator: str = ""
    last_line_fields: int | None = None  # of a text file that ends without a line end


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
    """A file, or those that a pattern matches. A zip gives its members, a workbook its sheets."""
    room = _Room()
    for path in matching_files(pattern):
        data = read_bytes(path)
        room.take(len(data), str(path))
        if data.startswith(NETCDF_MARKS):
            yield _from_netcdf(path)
        else:
            yield from _from_bytes(data, str(path), sheet, room, may_be_archive=True)


@dataclass
class _Room:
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
    data: bytes, name: str, sheet: str | None, room: _Room, may_be_archive: bool
) -> Iterator[Sheet]:
    if data.startswith(OLD_EXCEL_MARK):
        yield from _from_workbook(data, name, sheet)
    elif not data.startswith(b"PK\x03\x04"):
        yield _from_text(decode(data, name), name)
    else:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = archive.namelist()
                room.take(sum(member.file_size for member in archive.infolist()), name)
                if "xl/workbook.xml" in members or "content.xml" in members:
                    _check_extent(archive, name)
                    yield from _from_workbook(data, name, sheet)
                    return
                tables = sorted(filter(_is_table, members))
                if not (may_be_archive and 0 < len(tables) <= limits.FILES):
                    raise InputError(
                        f"{name}: must hold from 1 to {limits.FILES:,} CSV or xlsx files, and no "
                        "other zip."
                    )
                for member in tables:
                    yield from _from_bytes(
                        archive.read(member), f"{name}/{member}", sheet, room, False
                    )
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(
                f"{name}: is cut off, damaged or locked ({error}). Export it again."
            ) from error


def _from_text(text: str, name: str) -> Sheet:
    sample = [line for line in text[:1_000_000].split("\n")[:SNIFFED_LINES] if line.strip()]
    if not sample:
        raise InputError(f"{name}: is empty.")
    separator = next((mark for mark in SEPARATORS if _splits(sample, mark)), "")
    if not separator and " " in sample[len(sample) // 2].strip():  # columns lined up with spaces
        separator = "\t"
        text = re.sub(r"(?m)(?<=\S) +(?=\S)", separator, text)
    separator = separator or max(SEPARATORS, key=sample[0].count)
    lines = text.split("\n")
    width = 1 + max(line.count(separator) for line in lines)
    _check_cells(len(lines) * width, name)
    last_line_fields = lines[-1].count(separator) + 1 if lines[-1].strip() else None
    del lines
    widest_line = separator.join("0" * width) + "\n"  # the parser takes its width from the first
    try:
        cells = pd.read_csv(
            io.StringIO(widest_line + text),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{name}: is cut off, or has a quote that is never closed ({error})."
        ) from error
    return Sheet(name, cells.iloc[1:], separator, last_line_fields)


def _splits(lines: list[str], separator: str) -> bool:
    """Whether most of the later lines fall into fields. The earlier ones may be titles."""
    later = [line[:100_000] for line in lines[len(lines) // 3 :]]
    split_lines = 0
    for line in later:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if len(fields) > 1:
            split_lines += 1
    return split_lines > len(later) / 2


def _from_workbook(data: bytes, name: str, wanted: str | None) -> Iterator[Sheet]:
    """Without a choice, the longest sheet and all that begin with the same row."""
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted and wanted not in book.sheet_names:
            raise InputError(
                f"{name}: has no sheet {wanted}. It has {', '.join(book.sheet_names)}."
            )
        titles = [wanted] if wanted else book.sheet_names
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in titles
        }
    except python_calamine.CalamineError as error:
        raise InputError(
            f"{name}: is not a readable workbook ({error}). Export it again."
        ) from error
    longest = max(sheets.values(), key=len)
    if not longest:
        raise InputError(f"{name}: is empty.")
    for title, rows in sheets.items():
        if rows[:1] == longest[:1]:
            cells = pd.DataFrame(
                [[_as_text(cell) for cell in row] for row in rows],
                range(1, len(rows) + 1),
                dtype=object,
            )
            full_name = f"{name}, sheet {title}" if len(book.sheet_names) > 1 else name
            yield Sheet(full_name, cells)


def _as_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """One cell far out makes a whole sheet that large."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            content = archive.read(member)
            letters = max(
                set(re.findall(rb'<c r="([A-Z]+)', content)),
                key=lambda found: (len(found), found),
                default=b"",
            )
            columns = 0
            for letter in letters:  # A is 1, Z is 26 and AA is 27
                columns = 26 * columns + (letter - ord("A") + 1)
            rows = max(map(int, re.findall(rb'<row r="(\d+)', content)), default=0)
            _check_cells(columns * rows, name)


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
            _check_cells(sum(variable.size for variable in kept.data_vars.values()), str(path))
            table = kept.to_dataframe().reset_index()
            units = []
            for name in table:
                attributes = dataset[name].attrs if name in dataset.variables else {}
                units.append(attributes.get("units", ""))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is cut off, or holds no readable series ({error}).") from error
    above = [list(map(str, table))]
    if any(unit in ("W", "kW", "MW", "GW") for unit in units):
        above.append(list(map(str, units)))
    body = table.astype(str).fillna("").astype(object).set_axis(range(table.shape[1]), axis=1)
    cells = pd.concat([pd.DataFrame(above, dtype=object), body])
    return Sheet(str(path), cells.set_axis(range(1 - len(above), len(body) + 1)))


def _check_cells(count: int, name: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            f"{name}: has more than the limit of {limits.CELLS:,} cells. Export fewer columns."
        )
