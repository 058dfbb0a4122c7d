"""Read files of any kind as sheets of text cells."""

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
import xarray as xr

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.tables.dates import is_date
from windkeep.readers.tables.format import DETECTED, Format, setting
from windkeep.readers.tables.table import Sheet, check_cells
from windkeep.readers.tables.workbooks import MARKUP, check_extent, read_markup, read_workbook
from windkeep.readers.text import decode, read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
# These are in order of preference, because a comma also occurs inside numbers and names.
SEPARATORS = "\t;|,"
SNIFFED_LINES = 200
QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.M)
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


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


def read_sheets(pattern: str | Path, given: Format = DETECTED) -> Iterator[Sheet]:
    """Yield the sheets of every matching file, including zip members and workbook sheets."""
    budget = _ByteBudget()
    for path in matching_files(pattern):
        data = read_bytes(path)
        budget.take(len(data), str(path))
        if data.startswith(NETCDF_MARKS):
            yield _from_netcdf(path)
        else:
            yield from _from_bytes(data, str(path), given, budget, may_be_archive=True)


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
    data: bytes, name: str, given: Format, budget: _ByteBudget, may_be_archive: bool
) -> Iterator[Sheet]:
    if data.startswith(OLD_EXCEL_MARK):
        yield from read_workbook(data, name, given.sheet)
    elif not data.startswith(b"PK\x03\x04"):
        text = decode(data, name)
        yield read_markup(text, name) if MARKUP.match(text) else read_delimited(text, name, given)
    else:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = archive.namelist()
                budget.take(sum(member.file_size for member in archive.infolist()), name)
                if "xl/workbook.xml" in members or "content.xml" in members:
                    check_extent(archive, name)
                    yield from read_workbook(data, name, given.sheet)
                    return
                others = [one for one in members if not one.lower().endswith(("/", ".zip"))]
                tables = sorted(filter(_is_table, members)) or sorted(others)
                if not (may_be_archive and 0 < len(tables) <= limits.FILES):
                    raise InputError(
                        f"{name}: must hold from 1 to {limits.FILES:,} CSV or xlsx files, and no "
                        "other zip."
                    )
                for member in tables:
                    yield from _from_bytes(
                        archive.read(member), f"{name}/{member}", given, budget, False
                    )
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(
                f"{name}: is cut off, damaged or locked ({error}). Export it again."
            ) from error


def read_delimited(text: str, name: str, given: Format = DETECTED) -> Sheet:
    """Return the cells of text that is delimited by a separator, or lined up with spaces."""
    if not text.strip():
        raise InputError(f"{name}: is empty.")
    text = _without_quotes_around_lines(text)
    if given.separator:
        separator = SEPARATOR_NAMES.get(given.separator, given.separator)
    else:
        separator = _separator(text, max(given.skip_rows, (given.header_row or 1) - 1))
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"{name}: {setting('separator')} must be one character, tab or space.")
    if separator == " ":
        separator = "\t"
        text = re.sub(r"(?m)(?<=\S) +(?=\S)", separator, text)
    lines = text.split("\n")
    field_counts = {
        number: len(_fields(line, separator))
        for number, line in enumerate(lines[:SNIFFED_LINES], 1)
    }
    width = 1 + max(line.count(separator) for line in lines)
    check_cells(len(lines) * width, name)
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
    return Sheet(name, cells.iloc[1:], separator, last_line_fields, field_counts=field_counts)


def _without_quotes_around_lines(text: str) -> str:
    """Undo what a spreadsheet saves after it has opened each line as one cell."""
    lines = text.split("\n", SNIFFED_LINES)[:SNIFFED_LINES]
    quoted = [line for line in lines if QUOTED_LINE.fullmatch(line) and '""' in line]
    if len(quoted) <= len(lines) / 2:
        return text
    return QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)


def _separator(text: str, skipped_lines: int) -> str:
    """Return the separator that splits most later lines. Earlier ones may be titles.

    One that yields a date is preferred, then one that yields a number.
    """
    top = text.split("\n", skipped_lines + SNIFFED_LINES)[skipped_lines:][:SNIFFED_LINES]
    lines = [line for line in top if line.strip()] or [""]
    scores = {}
    for mark in SEPARATORS:
        rows = [_fields(line, mark) for line in lines[len(lines) // 3 :]]
        split = [row for row in rows if len(row) > 1]
        if len(split) > len(rows) / 2:
            fields = [field.strip() for row in split[:20] for field in row]
            has_number = any(re.fullmatch(r"[-+]?[\d.,]+", field) for field in fields)
            scores[mark] = (any(map(is_date, fields)), has_number)
    if scores:
        return max(scores, key=lambda mark: scores[mark])
    return " " if " " in lines[len(lines) // 2].strip() else max(SEPARATORS, key=lines[0].count)


def _fields(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))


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
