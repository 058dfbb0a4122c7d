"""An operator's exports of wind and load: which columns hold what."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.resampling import at_steps
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.stamps import looks_like_data
from windkeep.readers.tables.table import Table, plain

FORECAST = (
    r"forecast|fcst|\bfc\b|progno[sz]|previs|pronost|predic|basepoint|ahead|voorspel|ennuste"
    r"|прогноз|预测|予測|\bp\d\d\b"
)
ACTUAL = (
    r"actual|measur|metered|observ|\bist\b|tatsachlich|\breal|hochrechnung|gemessen|gemeten"
    r"|mesur|medid|faktisk|toteutunut|факт|实际|実績"
)
WIND = r"wind|eol|vind|tuuli"
LOAD = r"load|demand|\blast\b|verbrauch|consum|consommation"
BUS = r"(?:bus|node)? ?(\d+)(?: mw)?"


def read_tables(patterns: Sequence[str | Path], given: Format) -> list[TimedTable]:
    """Files with the same header are parts of one table, unless their names give them roles."""
    groups: dict[tuple, list[Table]] = {}
    for pattern in patterns:
        for sheet in read_sheets(pattern, given.sheet):
            if table := Table.of(sheet, looks_like_data):
                header = tuple(map(plain, table.header))
                groups.setdefault((header, _role_in_name(table)), []).append(table)
    if not groups:
        raise InputError(f"{patterns[0]}: has no rows with a time and a number.")
    return [TimedTable(Table.joined(tables), given) for tables in groups.values()]


def read_wind(patterns: Sequence[str | Path], given: Format, **wanted: str | None) -> Series:
    """The columns `forecast` and `actual`, as far as they are asked for and found.

    Each keyword names its column, or is None to have it guessed.
    """
    tables = read_tables(patterns, given)
    parts: dict[str, list[Series]] = {}
    for timed in tables:
        found = _by_rows(timed, wanted)
        if not found:
            found = _by_columns(timed, wanted, is_alone=len(tables) == 1)
        for part in found:
            for role in part.values:
                parts.setdefault(role, []).append(replace(part, values=part.values[[role]]))
    for role, name in wanted.items():
        if name and role not in parts:
            tables[0].table.column(name, f"the {role}")  # refuses a name that it lacks
    if not parts:
        raise _ambiguous(tables[0], tables[0].quantities, next(iter(wanted)))
    for role, found in parts.items():
        if len(found) > 1:
            parts[role] = [_one_after_another(found, str(patterns[0]), role)]
    return side_by_side([found[0] for found in parts.values()], str(patterns[0]))


def read_load(pattern: str | Path, given: Format, column: str | None) -> Series:
    """One column named `total`, or one for each bus under its number."""
    parts = []
    for timed in read_tables([pattern], given):
        table = timed.table
        by_bus = {}
        for k in timed.numeric:
            if bus := re.fullmatch(BUS, plain(table.header[k])):
                by_bus[k] = int(bus[1])
        if by_bus and not column:
            series = timed.series(list(by_bus))
            parts.append(
                replace(series, values=series.values.set_axis(list(by_bus.values()), axis=1))
            )
            continue
        if column:
            found = [table.column(column, "the load")]
        else:
            found = table.named(LOAD, timed.quantities) or timed.quantities
        found = [k for k in found if k not in table.named(FORECAST)] or found
        if len(found) != 1:
            raise _ambiguous(timed, found, "column")
        bus_columns = table.named(r"^(bus|node)( (id|no|number))?$")
        if bus_columns:
            series = timed.series(found, apart_by=bus_columns[0])
            names = [_bus_name(name) for name in series.values]
        else:
            series = timed.series(found)
            names = ["total"]
        parts.append(replace(series, values=series.values.set_axis(names, axis=1)))
    return _one_after_another(parts, str(pattern), "load")


def side_by_side(parts: Sequence[Series], name: str) -> Series:
    """On the finest of their steps. A forecast may run on beyond the actual output."""
    finest = min(parts, key=lambda part: part.step)
    start = max(part.values.index[0] for part in parts)
    start += (finest.values.index[0] - start) % finest.step
    count = (min(part.values.index[-1] + part.step for part in parts) - start) // finest.step
    if count < 2:
        raise InputError(f"{name}: the forecast and the actual output share no stretch of time.")
    shared_steps = count
    for part in parts:
        if "forecast" in part.values:
            count = (part.values.index[-1] + part.step - start) // finest.step
    values = pd.concat([at_steps(part.values, start, finest.step, count) for part in parts], axis=1)
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes += [
        f"The {part.values.columns[0]} has longer steps, and is interpolated."
        for part in parts
        if part.step > finest.step
    ]
    return Series(values, min(finest.rows, count), notes, shared_steps)


def _bus_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _role_in_name(table: Table) -> str | None:
    """What a file's name says of its only series."""
    if table.named(f"{FORECAST}|{ACTUAL}"):
        return None
    words = plain(Path(table.name).name)
    roles = [
        role
        for role, pattern in (("forecast", FORECAST), ("actual", ACTUAL))
        if re.search(pattern, words)
    ]
    return roles[0] if len(roles) == 1 else None


def _by_columns(timed: TimedTable, wanted: dict[str, str | None], is_alone: bool) -> list[Series]:
    table = timed.table
    chosen: dict[str, int] = {}
    for role, name in wanted.items():
        if not name:
            continue
        column = table.column(name, f"the {role}") if is_alone else table.find(name)
        if column is not None:
            chosen[role] = column
    guessed = [role for role in ("forecast", "actual") if role in wanted and wanted[role] is None]
    for role in guessed:
        free = [column for column in timed.quantities if column not in chosen.values()]
        forecasts = table.named(FORECAST, free)
        if role == "forecast":
            is_only_role = len(wanted) == 1 or _role_in_name(table) == role
            is_left_over = len(free) == 1 and "actual" in chosen
            found = forecasts
            if not found and (is_only_role or is_left_over):
                found = free
        else:
            free = [column for column in free if column not in forecasts]
            windy = table.named(WIND, free)
            found = (
                table.named(ACTUAL, windy)
                or windy
                or table.named(ACTUAL, free)
                or table.named(LOAD, free)
                or free
            )
        found = table.named(WIND, found) or found
        if len(found) > 1:
            raise _ambiguous(timed, found, role)
        if found:
            chosen[role] = found[0]
    if not chosen:
        return []
    series = timed.series(list(chosen.values()))
    notes = list(series.notes)
    for role, column in chosen.items():
        notes.append(f"The {role} is '{table.label(column)}'.")
    return [Series(series.values.set_axis(list(chosen), axis=1), series.rows, notes)]


def _by_rows(timed: TimedTable, wanted: dict[str, str | None]) -> list[Series]:
    """For a table with one column of values, in which a label tells forecast from actual."""
    table = timed.table
    if len(timed.quantities) != 1:
        return []
    for column in timed.label_columns:
        labels = set(table.sample(column))
        found = {
            role: [text for text in labels if re.search(words, plain(text))]
            for role, words in (("forecast", FORECAST), ("actual", ACTUAL))
        }
        if all(len(texts) == 1 for texts in found.values()) and len(labels) > 1:
            filters = {
                role: replace(timed.given, where={str(column + 1): found[role][0]})
                for role in wanted
            }
            parts = {
                role: TimedTable(table, given).series(timed.quantities)
                for role, given in filters.items()
            }
            return [
                replace(part, values=part.values.set_axis([role], axis=1))
                for role, part in parts.items()
            ]
    return []


def _one_after_another(parts: list[Series], name: str, role: str) -> Series:
    """Exports of different periods, whose headers have changed."""
    values = pd.concat([part.values for part in parts]).sort_index()
    if values.index.has_duplicates or len({part.step for part in parts}) > 1:
        raise InputError(
            f"{name}: several files give the {role}, for the same times or with different steps. "
            "Name the column, or give fewer files."
        )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Series(values.asfreq(parts[0].step), sum(part.rows for part in parts), notes)


def _ambiguous(timed: TimedTable, found: list[int], setting: str) -> InputError:
    table = timed.table
    if not found:
        return InputError(f"{table.name}: has no column of numbers besides the time.")
    if setting == "column":
        what, flag = "load", ""
    else:
        what, flag = setting, f" (--{setting})"
    return InputError(
        f"{table.name}: the {what} may be any of {table.labels(found)}. Choose one with "
        f"`{setting}`{flag}, by name or position."
    )
