"""Read a user's own unit-commitment schedule."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Ints, Names
from windkeep.errors import InputError
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.table import Sheet
from windkeep.text import from_spreadsheet

STATES = {"1": True, "on": True, "true": True, "0": False, "off": False, "false": False}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_commitment(path: Path, generators: Names, hour: Ints) -> Bools:
    """Return whether each generator is on at each step, where `hour` is each step's hour.

    The table has a column for each generator, and a row for each hour or each step, in order. Other
    columns, such as a time, and any title rows above the header are ignored.
    """
    wanted = [_plain(name) for name in generators]
    table = _rows(next(read_sheets(path)), wanted)
    header = table[0].cells
    for name, key in zip(generators, wanted):
        if header.count(key) != 1:
            error = "two columns" if key in header else "no column"
            raise InputError(f"{path}: has {error} for generator {name}. Give each generator one.")
    columns = [header.index(key) for key in wanted]
    # A row of measurement units, or a footer, has no on/off status.
    rows = [row for row in table[1:] if any(_state(cell) is not None for cell in row.cells)]
    if len(rows) not in (hour[-1] + 1, len(hour)):
        raise InputError(
            f"{path}: has {len(rows)} rows. Give one for each of the {hour[-1] + 1} hours, or for "
            f"each of the {len(hour)} steps."
        )
    is_on = np.zeros((len(rows), len(wanted)), bool)
    for number, row in enumerate(rows):
        for unit, column in enumerate(columns):
            cell = row.cells[column] if column < len(row.cells) else ""
            if _state(cell) is None:
                raise InputError(
                    f"{path}: line {row.line}, generator {generators[unit]}: '{cell}' is not 0 "
                    "or 1."
                )
            is_on[number, unit] = _state(cell)
    return is_on if len(rows) == len(hour) else is_on[hour]


def _rows(sheet: Sheet, wanted: list[str]) -> list[_Row]:
    """Return the non-empty rows and their line numbers, from the row naming most generators."""
    rows = []
    for line, texts in zip(sheet.cells.index, sheet.cells.to_numpy()):
        cells = [_plain(text) for text in texts]
        if any(cells):
            rows.append(_Row(line, cells))
    if not rows:
        return [_Row(line=1, cells=[])]
    names = set(wanted)
    named_counts = [len(names.intersection(row.cells)) for row in rows]
    first = int(np.argmax(named_counts))
    return rows[first:]


@lru_cache
def _state(cell: str) -> bool | None:
    return STATES.get(re.sub(r"([.,]0*)?(e\+0+)?$", "", cell))


@lru_cache  # nearly every cell is 0 or 1
def _plain(text: str) -> str:
    return re.sub(r"[\s_]+", "_", from_spreadsheet(text).strip()).casefold()
