"""An operator's exports of wind, solar and load, as series."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from windkeep.errors import InputError
from windkeep.readers import columns
from windkeep.readers.resampling import at_steps
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.layout import series_table
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import units_in
from windkeep.readers.tables.wide import with_a_row_per_period
from windkeep.readers.tables.words import ACTUAL, FORECAST, SUBJECTS, plain, says, subjects_of
from windkeep.readers.tables.zone_names import names_in

BUS = r"(?:bus|node)? ?(\d+)(?: [kmg]wh?)?"
ROLES = {"forecast": FORECAST, "actual": ACTUAL}

Wanted = Mapping[str, str | None]  # by role, a column's name, or None to have it guessed


def read_tables(patterns: Sequence[str | Path], given: Format) -> list[TimedTable]:
    """Files with the same header are parts of one table, unless their names give them roles."""
    groups: dict[tuple, list[Table]] = {}
    empty = []
    for pattern in patterns:
        for sheet in read_sheets(pattern, given.sheet):
            if table := series_table(sheet):
                table = with_a_row_per_period(table)
                groups.setdefault(_kind_of(table), []).append(table)
            else:
                empty.append(f"{sheet.name} has no rows with a time, and is left out.")
    if not groups:
        raise InputError(f"{patterns[0]}: has no rows with a time and a number.")
    joined = [Table.joined(tables) for tables in groups.values()]
    return [TimedTable(replace(table, notes=table.notes + empty[:3]), given) for table in joined]


def read_output(
    patterns: Sequence[str | Path], given: Format, subject: str | None, **wanted: str | None
) -> Series:
    """The columns `forecast` and `actual`, as far as they are asked for and found.

    Each keyword names its column, or is None to have it guessed. Without a subject, it is the
    first of wind, load and solar that the files have.
    """
    tables = read_tables(patterns, given)
    subject = subject or _first_subject(tables)
    parts: dict[str, list[Series]] = {}
    for timed in tables:
        found = _by_rows(timed, wanted) or _by_columns(timed, wanted, subject, len(tables) == 1)
        for part in found:
            for role in part.values:
                parts.setdefault(role, []).append(replace(part, values=part.values[[role]]))
    for role, name in wanted.items():
        if name and role not in parts:
            tables[0].table.column(name, f"the {role}")  # refuses a name that it lacks
    if not parts:
        role = "actual" if "actual" in wanted else "forecast"
        raise columns.lack(tables[0].table, tables[0].quantities, subject, _setting(role))
    name = str(patterns[0])
    return side_by_side([one_after_another(parts[role], name, role) for role in parts], name)


def read_load(
    pattern: str | Path,
    given: Format,
    column: str | None,
    as_forecast: bool = False,
    bus_names: Collection[str] = (),
) -> Series:
    """One column named `total`, or one for each bus under its number or name."""
    parts = []
    for timed in read_tables([pattern], given):
        table = timed.table
        by_bus: dict[int, int | str] = {}
        for k in timed.numeric:
            if table.header[k] in bus_names:
                by_bus[k] = table.header[k]
            elif bus := re.fullmatch(BUS, plain(table.header[k])):
                by_bus[k] = int(bus[1])
        bus_columns = table.named(r"^(bus|node)( (id|no|number|name))?$")
        if by_bus and not (column or as_forecast):
            series, names = timed.series(list(by_bus)), list(by_bus.values())
        elif bus_columns:
            series = timed.series(
                [_load_column(timed, column, as_forecast)], apart_by=bus_columns[0]
            )
            names = [
                int(name) if name.isdecimal() and name not in bus_names else name
                for name in series.values
            ]
        else:
            series, names = timed.series([_load_column(timed, column, as_forecast)]), ["total"]
        parts.append(replace(series, values=series.values.set_axis(names, axis=1)))
    return one_after_another(parts, str(pattern), "load")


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


def _setting(role: str) -> str:
    return f"`{role}` (--{role})"


def _kind_of(table: Table) -> tuple:
    """What the parts of one table have in common."""
    comments = " ".join(table.comments)
    stated = frozenset(units_in(comments)), frozenset(names_in(comments, in_capitals=True))
    return *map(plain, table.header), *table.units, *stated, _role_in_name(table)


def _role_in_name(table: Table) -> str | None:
    """What a file's name says of its only series."""
    if table.named(f"{FORECAST}|{ACTUAL}"):
        return None
    roles = [role for role, words in ROLES.items() if says(Path(table.name).name, words)]
    return roles[0] if len(roles) == 1 else None


def _first_subject(tables: Sequence[TimedTable]) -> str:
    """Columns that name nothing but their role are taken for wind."""
    for subject in ("wind", "load", "solar"):
        for timed in tables:
            found = columns.about(timed.table, timed.quantities, subject)
            if timed.table.named(f"{SUBJECTS[subject]}|{ACTUAL}", found):
                return subject
    return "wind"


def _load_column(timed: TimedTable, name: str | None, as_forecast: bool) -> int:
    table = timed.table
    what, setting = ("load's forecast", "`forecast`") if as_forecast else ("load", "`column`")
    if name:
        return table.column(name, f"the {what}")
    among = columns.about(table, timed.quantities, "load")
    found = columns.forecasts(table, among, is_all_forecast=False)
    if not as_forecast:
        found = columns.actuals(table, among, forecast=None) or found
    if not found:
        raise columns.lack(table, timed.quantities, what, setting)
    if len(found) > 1:
        raise columns.doubt(table, found, what, setting)
    return found[0]


def _by_columns(timed: TimedTable, wanted: Wanted, subject: str, is_alone: bool) -> list[Series]:
    table, chosen = timed.table, dict[str, int]()
    for role, name in wanted.items():
        if name and (is_alone or table.find(name) is not None):
            chosen[role] = table.column(name, f"the {role}")
    if all(columns.is_power(table, column) for column in chosen.values()):
        among = columns.about(table, timed.quantities, columns.subject_of(table, chosen) or subject)
        chosen = _with_guesses(table, wanted, chosen, among)
    if not chosen:
        return []
    series = timed.series(list(chosen.values()))
    notes = [f"The {role} is '{table.label(column)}'." for role, column in chosen.items()]
    return [Series(series.values.set_axis(list(chosen), axis=1), series.rows, series.notes + notes)]


def _with_guesses(
    table: Table, wanted: Wanted, named: dict[str, int], among: list[int]
) -> dict[str, int]:
    chosen = dict(named)
    for role in ROLES:
        if role not in wanted or wanted[role]:
            continue
        free = [column for column in among if column not in chosen.values()]
        for other in chosen.values():
            name = table.header[other]
            free = [k for k in free if columns.are_of_one_place(table.header[k], name)]
        if role == "forecast":
            is_all_forecast = not chosen and (len(wanted) == 1 or _role_in_name(table) == role)
            found = columns.forecasts(table, free, is_all_forecast)
        else:
            found = columns.actuals(table, free, chosen.get("forecast"))
        if len(found) > 1:
            raise columns.doubt(table, found, role, _setting(role))
        if found:
            chosen[role] = found[0]
    return chosen


def _by_rows(timed: TimedTable, wanted: Wanted) -> list[Series]:
    """For a table with one column of values, in which a label tells forecast from actual."""
    if len(timed.quantities) != 1:
        return []
    for column in timed.label_columns:
        labels = set(timed.table.sample(column))
        found = {role: [text for text in labels if says(text, ROLES[role])] for role in ROLES}
        if [len(texts) for texts in found.values()] != [1, 1]:
            continue
        forecast, actual = found["forecast"][0], found["actual"][0]
        if forecast == actual or len(subjects_of(f"{forecast} {actual}")) > 1:
            continue
        parts = []
        for role in wanted:
            where = {**timed.given.where, str(column + 1): found[role][0]}
            rows = TimedTable(timed.table, replace(timed.given, where=where))
            part = rows.series(timed.quantities)
            parts.append(replace(part, values=part.values.set_axis([role], axis=1)))
        return parts
    return []


def one_after_another(parts: list[Series], name: str, role: str) -> Series:
    """Exports of different periods, whose headers have changed."""
    if len(parts) == 1:
        return parts[0]
    values = pd.concat([part.values for part in parts]).sort_index()
    if values.index.has_duplicates or len({part.step for part in parts}) > 1:
        raise InputError(
            f"{name}: several files give the {role}, for the same times or with different steps. "
            "Name the column, or give fewer files."
        )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Series(values.asfreq(parts[0].step), sum(part.rows for part in parts), notes)
