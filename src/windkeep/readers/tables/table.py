"""A sheet's rows under their header, and the ways to find a column."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.tables.sheets import Sheet

SEARCHED_ROWS = 200
UNIT = re.compile(
    r"|[\[(].*[\])]|[kmg]?wh?|%|-|h|min|s|utc|units?|.*yy.*|hh:mm.*|[$€£].*|kg|km|cm|mm|m|°c", re.I
)


def plain(text: str) -> str:
    """Lower case, without accents, and with single spaces between the words."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def count_filled(row: list[str]) -> int:
    return len([cell for cell in row if cell])


@dataclass(frozen=True)
class Table:
    """The cells are text, and are indexed by file and line. Columns are numbered from zero."""

    name: str
    header: list[str]
    units: list[str]
    cells: pd.DataFrame
    separator: str

    @classmethod
    def of(cls, sheet: Sheet, is_data: Callable[[list[str]], bool]) -> "Table | None":
        """The header is in the rows just above the first data. None if there are no data."""
        searched = sheet.cells.head(SEARCHED_ROWS)
        top = {}
        for line, row in zip(searched.index, searched.to_numpy()):
            top[line] = [cell.strip() for cell in row]
        lines = [line for line, row in top.items() if any(row)]
        first = _first_data([is_data(top[line]) for line in lines])
        if first is None:
            return None
        header, units = _header([top[line] for line in lines[:first]], top[lines[first]])
        cells = sheet.cells.loc[lines[first] :]
        cells = cells.set_axis(pd.MultiIndex.from_product([[sheet.name], cells.index]))
        table = cls(sheet.name, header, units, cells, sheet.separator)
        table._check_shape(sheet.last_line_fields)
        width = len(header)
        if any(header):
            width = max(column + 1 for column, name in enumerate(header) if name)
        return replace(
            table, header=header[:width], units=units[:width], cells=cells.iloc[:, :width]
        )

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        name = tables[0].name
        if len(tables) > 1:
            name += f" and {len(tables) - 1} more"
        return replace(tables[0], name=name, cells=pd.concat([table.cells for table in tables]))

    def label(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> str:
        return ", ".join(f"'{self.label(column)}'" for column in columns)

    def place(self, row: int) -> str:
        file, line = self.cells.index[row]
        return f"{file}: line {line}"

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Each row's code, and the text for each code."""
        codes, texts = pd.factorize(self.cells[column].to_numpy())
        return codes, [text.strip() for text in texts]

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over a column."""
        cells = self.cells[column].to_numpy()
        stride = 1 + len(cells) // 200
        if stride % 2 == 0:
            stride += 1  # an even one would miss every other kind of row where kinds alternate
        picked = list(cells[:30]) + list(cells[30::stride])
        texts = [text.strip() for text in picked]
        return [text for text in texts if text]

    def rows(self, kept: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[kept])

    def find(self, wanted: str) -> int | None:
        """By name, in any case and spacing and with or without its unit, or by position from 1."""
        names = [plain(name) for name in self.header]
        bare = [plain(re.sub(r"[\[(][^\[(]*[\])]\s*$", "", name)) for name in self.header]
        for spellings, key in (
            (self.header, wanted),
            (names, plain(wanted)),
            (bare, plain(wanted)),
        ):
            found = [
                k
                for k, name in enumerate(spellings)
                if key and name.replace(" ", "") == key.replace(" ", "")
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: several columns are named '{wanted}'. Give a position, such as "
                    f"{found[0] + 1}."
                )
            if found:
                return found[0]
        if wanted.isdecimal() and 0 < int(wanted) <= len(names):
            return int(wanted) - 1
        return None

    def column(self, wanted: str, setting: str) -> int:
        found = self.find(wanted)
        if found is not None:
            return found
        close = difflib.get_close_matches(wanted, self.header, n=1)
        if close:
            cure = f"Did you mean '{close[0]}'?"
        else:
            cure = f"It has {self.labels(range(len(self.header)))}."
        raise InputError(f"{self.name}: has no column '{wanted}' for {setting}. {cure}")

    def named(self, pattern: str, among: Sequence[int] | None = None) -> list[int]:
        columns = range(len(self.header)) if among is None else among
        return [column for column in columns if re.search(pattern, plain(self.header[column]))]

    def _check_shape(self, last_line_fields: int | None) -> None:
        if not any(self.header):
            return
        width = max(column + 1 for column, name in enumerate(self.header) if name)
        for column in range(width, len(self.header)):
            codes, texts = self.distinct(column)
            filled = [code for code, text in enumerate(texts) if re.search(r"\d", text)]
            if filled:
                raise InputError(
                    f"{self.place(int(np.argmax(codes == filled[0])))}: has more fields than the "
                    "header. "
                    "If its numbers hold the separator, quote them."
                )
        if last_line_fields and last_line_fields < width and self.cells.iat[-1, 0][:1].isdigit():
            raise InputError(
                f"{self.place(-1)}: is cut off, with {last_line_fields} of {width} fields. Export "
                "the file again."
            )


def _first_data(is_data: list[bool]) -> int | None:
    """A row of export details may look like data too, but then the next rows do not."""
    for row in range(len(is_data)):
        stretch = is_data[row : row + 4]
        if is_data[row] and stretch.count(True) > 0.7 * len(stretch):
            return row
    return None


def _header(above: list[list[str]], first_data: list[str]) -> tuple[list[str], list[str]]:
    """The names, and the units. A row of groups above tells apart names that are alike."""
    blank = [""] * len(first_data)
    units = blank
    if len(above) > 1 and all(map(UNIT.fullmatch, above[-1])) and count_filled(above[-2]) > 1:
        units = above[-1]
        above = above[:-1]
    if not above or count_filled(above[-1]) < min(2, count_filled(first_data)):
        return blank, units
    names = above[-1]
    groups = blank
    if len(above) > 1 and count_filled(above[-2]) > 1:
        groups = above[-2]
    header = []
    for group, name in zip(groups, names):
        if not name or names.count(name) > 1:
            header.append(f"{group} {name}".strip())
        else:
            header.append(name)
    return header, units
