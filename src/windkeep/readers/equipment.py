"""Read tables of batteries and of wind farms."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.readers.tables.layout import SEARCHED_ROWS, filled_rows, table_from
from windkeep.readers.tables.numbers import decimal_mark, is_number, read_numbers
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.table import Sheet, Table
from windkeep.readers.tables.units import units_in
from windkeep.readers.tables.words import plain
from windkeep.text import closest_keys

SYNONYMS = {
    "name": "id battery farm unit label",
    "bus": "bus_id bus_i bus_no bus_number node",
    "capacity_mwh": "capacity energy energy_mwh mwh",
    "power_mw": "power mw",
    "round_trip_efficiency": "roundtrip_efficiency rte",
    "capacity_mw": "capacity power power_mw mw pmax",
}
# An unknown column with one of these words in its name is an error, and is not ignored.
SIGNIFICANT_WORDS = ("efficiency", "soc", "share", "cost", "kw", "kwh", "gw", "gwh")


def equipment_table(sheet: Sheet) -> Table | None:
    """Return the sheet's table, whose header is the first row that names a bus, if any does."""
    is_bus = sheet.cells.head(SEARCHED_ROWS).map(_as_key).isin(["bus", *SYNONYMS["bus"].split()])
    cells = sheet.cells.iloc[is_bus.any(axis=1).argmax() :]
    for line, row in filled_rows(cells.head(SEARCHED_ROWS)).items():
        if any(map(is_number, row)):
            return table_from(replace(sheet, cells=cells), line, cells.index[-1])
    return None


def read_equipment(
    path: Path, keys: Collection[str]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Return each row's settings by file and line, and notes. Empty cells are left out."""
    table = equipment_table(next(read_sheets(path)))
    if table is None or not any(table.header):
        raise InputError(
            f"{path}: needs a header such as {', '.join(list(keys)[:4])}, and a row of numbers "
            "below it."
        )
    columns, notes = _columns(table, keys)
    if "bus" not in columns:
        raise InputError(
            f"{path}: has no column `bus`. It has {table.labels(range(len(table.header)))}."
        )
    table = table.rows(table.cells.map(is_number).any(axis=1).to_numpy())
    buses = table.cells[columns["bus"]]  # a total row may have its label here
    table = table.rows(~buses.map(plain).isin(["total", "sum"]).to_numpy())
    is_named = table.cells[columns["bus"]].str.contains(r"[^\W\d]|^0\d").any()
    texts = ["name", "bus"] if is_named else ["name"]
    numeric = {key: column for key, column in columns.items() if key not in texts}
    mark = decimal_mark(table, list(numeric.values()))
    values = {key: read_numbers(table, column, mark) for key, column in numeric.items()}
    count = len(table.cells)
    if _ends_with_total(table, values):
        count -= 1
    rows: dict[str, dict[str, Any]] = {table.place(row): {} for row in range(count)}
    for key, column in numeric.items():
        is_percent = (
            "%" in table.header[column] + table.units[column]
            and not table.cells[column].str.contains("%").any()
        )
        numbers = values[key] / 100 if is_percent else values[key]
        for row, value in zip(rows.values(), numbers):
            if np.isfinite(value):
                row[key] = float(value)
    for key in set(texts) & set(columns):
        for row, text in zip(rows.values(), table.cells[columns[key]]):
            if text.strip():
                row[key] = text.strip()
    return rows, notes


def _as_key(name: str) -> str:
    return plain(name).replace(" ", "_")


def _ends_with_total(table: Table, values: dict[str, Floats]) -> bool:
    """True if the last row is named "total" and also lacks a bus or holds a column's sum."""
    is_named = any(plain(cell) in ("total", "sum") for cell in table.cells.iloc[-1])
    sums = (np.isclose(np.nansum(column[:-1]), column[-1]) for column in values.values())
    lacks_bus = "bus" in values and np.isnan(values["bus"][-1])
    return is_named and (lacks_bus or any(sums))


def _columns(table: Table, keys: Collection[str]) -> tuple[dict[str, int], list[str]]:
    columns: dict[str, int] = {}
    notes = []
    header_keys = list(map(_as_key, table.header))
    for column, name in enumerate(header_keys):
        found = [
            key
            for key in keys
            if name == key or (key not in header_keys and name in SYNONYMS.get(key, "").split())
        ]
        close = closest_keys(name, keys, cutoff=0.8)
        if found and found[0] in columns:
            raise InputError(f"{table.name}: has two columns for {found[0]}. Keep one.")
        if found:
            if any(unit.mega != 1 for unit in units_in(table.units[column])):
                raise InputError(f"{table.name}: '{table.label(column)}' must be in MW or MWh.")
            columns[found[0]] = column
        elif close or set(name.split("_")) & set(SIGNIFICANT_WORDS):
            hint = (
                f"Did you mean {close}?" if close else f"The known columns are {', '.join(keys)}."
            )
            raise InputError(
                f"{table.name}: the column '{table.label(column)}' is not understood. {hint}"
            )
        elif name:
            notes.append(f"The column '{table.label(column)}' is not used.")
    return columns, notes
