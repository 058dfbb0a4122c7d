"""Hold a file's cells: as a raw `Sheet`, and as a `Table` whose columns are found by header."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.tables.words import plain, says

MAX_NOTES = 5


@dataclass(frozen=True)
class Sheet:
    """A sheet is a plain grid of text, from a file of any kind."""

    name: str
    cells: pd.DataFrame  # text, indexed by line number
    separator: str = ""
    last_line_fields: int | None = None  # of a text file that ends without a line end
    notes: Sequence[str] = ()
    field_counts: Mapping[int, int] = field(default_factory=dict)  # of a text file's first lines

    @classmethod
    def of(cls, name: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> "Sheet":
        check_cells(len(rows) * max(map(len, rows)), name)
        cells = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
        return cls(name, cells.fillna(""), notes=notes)


def check_cells(count: int, name: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            f"{name}: has more than the limit of {limits.CELLS:,} cells. Export fewer columns."
        )


@dataclass(frozen=True)
class Table:
    """The cells are text, and are indexed by file and line. Columns are numbered from zero."""

    name: str
    header: list[str]
    units: list[str]
    cells: pd.DataFrame
    separator: str
    comments: list[str]  # the lines above the header and below the data
    notes: list[str]

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        name = tables[0].name
        if len(tables) > 1:
            name += f" and {len(tables) - 1} more"
        cells = pd.concat([table.cells for table in tables])
        notes = list(dict.fromkeys(note for table in tables for note in table.notes))
        return replace(tables[0], name=name, cells=cells, notes=notes[:MAX_NOTES])

    def label(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> str:
        return ", ".join(f"'{self.label(column)}'" for column in columns)

    @property
    def first_labels(self) -> str:
        return self.labels(range(len(self.header))[:MAX_NOTES])

    def place(self, row: int) -> str:
        file, line = self.cells.index[row]
        return f"{file}: line {line}"

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Return each row's code, and the text for each code."""
        codes, texts = pd.factorize(self.cells[column].to_numpy())
        return codes, [text.strip() for text in texts]

    def sample(self, column: int) -> list[str]:
        """Return a sample of the filled cells from all over a column."""
        cells = self.cells[column].to_numpy()
        cells = cells[cells != ""]
        stride = 1 + len(cells) // 200
        if stride % 2 == 0:
            stride += 1  # an even one would miss every other kind of row where kinds alternate
        picked = list(cells[:30]) + list(cells[30::stride])
        texts = [text.strip() for text in picked]
        return [text for text in texts if text]

    def rows(self, kept: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[kept])

    def find(self, wanted: str) -> int | None:
        """Find a column by name (in any case or spacing, unit optional) or by position from 1."""
        names = [plain(name) for name in self.header]
        bare = [plain(re.sub(r"[\[(][^\[(]*[\])]\s*$", "", name)) for name in self.header]
        first_words = [plain(re.split(r"[\[(]", name)[0]) for name in self.header]
        for spellings, key in (
            (self.header, wanted),
            (names, plain(wanted)),
            (bare, plain(wanted)),
            (first_words, plain(wanted)),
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
        position = wanted.removeprefix("column ")  # as `label` names one without a header
        if position.isdecimal() and 0 < int(position) <= len(names):
            return int(position) - 1
        return None

    def column(self, wanted: str, setting: str) -> int:
        found = self.find(wanted)
        if found is not None:
            return found
        close = difflib.get_close_matches(wanted, self.header, n=1)
        if close:
            hint = f"Did you mean '{close[0]}'?"
        else:
            hint = (
                f"It has {self.labels(range(len(self.header)))}. If that is not its header, set "
                "`header_row` (--header-row) or `separator` (--separator)."
            )
        raise InputError(f"{self.name}: has no column '{wanted}' for {setting}. {hint}")

    def named(self, pattern: str, among: Sequence[int] | None = None) -> list[int]:
        columns = range(len(self.header)) if among is None else among
        return [column for column in columns if says(self.header[column], pattern)]

    def comments_on(self, column: int) -> tuple[list[str], list[str]]:
        """Return the clauses of the comments that name the column, and then all the clauses."""
        clauses = [part for line in self.comments for part in re.split(r"[,;]|\. ", line)]
        name = re.compile(rf"(?<!\w){re.escape(self.label(column))}(?!\w)", re.I)
        return [clause for clause in clauses if name.search(clause)], clauses
