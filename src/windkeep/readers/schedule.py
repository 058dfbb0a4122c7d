"""A user's own commitment schedule."""

import csv
from pathlib import Path

import numpy as np

from windkeep.arrays import Bools, Ints, Names
from windkeep.errors import InputError
from windkeep.readers.text import read_text

STATES = {"1": True, "on": True, "true": True, "0": False, "off": False, "false": False}


def read_schedule(path: Path, generators: Names, hour: Ints) -> Bools:
    """Whether each generator is on at each step, where `hour` is each step's hour.

    The table has a column for each generator, and a row for each hour or each step, in order.
    Other columns, such as a time, and any title rows above the header are passed over.
    """
    wanted = [_plain(name) for name in generators]
    lines = read_text(path).split("\n")
    candidates = [(_rows(lines, delimiter, wanted)) for delimiter in ",;\t|"]
    (_, header), *rows = max(candidates, key=lambda found: len(set(found[0][1]) & set(wanted)))
    for name, key in zip(generators, wanted):
        if header.count(key) != 1:
            fault = "two columns" if key in header else "no column"
            raise InputError(f"{path}: has {fault} for generator {name}. Give each generator one.")
    if len(rows) not in (hour[-1] + 1, len(hour)):
        raise InputError(
            f"{path}: has {len(rows)} rows. Give one for each of the {hour[-1] + 1} hours, or for "
            f"each of the {len(hour)} steps."
        )
    columns = [header.index(key) for key in wanted]
    is_on = np.zeros((len(rows), len(wanted)), bool)
    for row, (line, cells) in enumerate(rows):
        for unit, column in enumerate(columns):
            cell = cells[column] if column < len(cells) else ""
            word = cell[0] if cell[1:2] in (".", ",") and not cell[2:].strip("0") else cell
            if word not in STATES:
                raise InputError(
                    f"{path}: line {line}, generator {generators[unit]}: '{cell}' is not 0 or 1."
                )
            is_on[row, unit] = STATES[word]
    return is_on if len(rows) == len(hour) else is_on[hour]


def _rows(lines: list[str], delimiter: str, wanted: list[str]) -> list[tuple[int, list[str]]]:
    """The numbered rows that hold something, from the one that names most generators onward."""
    cells = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = [(line, [_plain(cell) for cell in row]) for line, row in enumerate(cells, 1)]
    rows = [(line, row) for line, row in rows if any(row)] or [(1, [])]
    names = set(wanted)
    return rows[int(np.argmax([len(names.intersection(row)) for _, row in rows])) :]


def _plain(text: str) -> str:
    return text.strip().casefold()
