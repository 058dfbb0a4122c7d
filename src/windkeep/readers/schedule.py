"""A user's own commitment schedule."""

import re
from pathlib import Path

import numpy as np

from windkeep.arrays import Bools, Ints, Names
from windkeep.errors import InputError
from windkeep.readers.tables.sheets import Sheet, read_sheets

STATES = {"1": True, "on": True, "true": True, "0": False, "off": False, "false": False}


def read_schedule(path: Path, generators: Names, hour: Ints) -> Bools:
    """Whether each generator is on at each step, where `hour` is each step's hour.

    The table has a column for each generator, and a row for each hour or each step, in order.
    Other columns, such as a time, and any title rows above the header are passed over.
    """
    wanted = [_plain(name) for name in generators]
    (_, header), *rows = _rows(next(read_sheets(path)), wanted)
    for name, key in zip(generators, wanted):
        if header.count(key) != 1:
            fault = "two columns" if key in header else "no column"
            raise InputError(f"{path}: has {fault} for generator {name}. Give each generator one.")
    columns = [header.index(key) for key in wanted]
    # A row of units, or a closing remark, holds no state at all.
    rows = [
        (line, cells) for line, cells in rows if any(_state(cell) is not None for cell in cells)
    ]
    if len(rows) not in (hour[-1] + 1, len(hour)):
        raise InputError(
            f"{path}: has {len(rows)} rows. Give one for each of the {hour[-1] + 1} hours, or for "
            f"each of the {len(hour)} steps."
        )
    is_on = np.zeros((len(rows), len(wanted)), bool)
    for row, (line, cells) in enumerate(rows):
        for unit, column in enumerate(columns):
            cell = cells[column] if column < len(cells) else ""
            if _state(cell) is None:
                raise InputError(
                    f"{path}: line {line}, generator {generators[unit]}: '{cell}' is not 0 or 1."
                )
            is_on[row, unit] = _state(cell)
    return is_on if len(rows) == len(hour) else is_on[hour]


def _rows(sheet: Sheet, wanted: list[str]) -> list[tuple[int, list[str]]]:
    """The numbered rows that hold something, from the one that names most generators onward."""
    rows = [(line, [_plain(cell) for cell in row]) for line, *row in sheet.cells.itertuples()]
    rows = [(line, row) for line, row in rows if any(row)] or [(1, [])]
    names = set(wanted)
    return rows[int(np.argmax([len(names.intersection(row)) for _, row in rows])) :]


def _state(cell: str) -> bool | None:
    return STATES.get(re.sub(r"[.,]0*$", "", cell))


def _plain(text: str) -> str:
    return re.sub(r"[\s_]+", "_", text.strip()).casefold()
