"""Read an operator's exports of forecast and actual output as series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from windkeep.errors import InputError
from windkeep.readers import columns
from windkeep.readers.resampling import one_after_another, side_by_side
from windkeep.readers.tables.format import Format, setting
from windkeep.readers.tables.layout import series_table
from windkeep.readers.tables.price_units import price_unit_in
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.sheets import read_sheets
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import units_in
from windkeep.readers.tables.wide import with_a_row_per_period
from windkeep.readers.tables.words import ACTUAL, FORECAST, SUBJECTS, plain, says, subjects_of
from windkeep.readers.tables.zone_names import names_in

ROLES = {"forecast": FORECAST, "actual": ACTUAL}

Wanted = Mapping[str, str | None]  # by role, a column's name, or None to have it guessed


def read_tables(patterns: Sequence[str | Path], given: Format) -> list[TimedTable]:
    """Return the files' tables. Those with one header are joined, unless file names give roles."""
    groups: dict[tuple, list[Table]] = {}
    empty = []
    for pattern in patterns:
        for sheet in read_sheets(pattern, given):
            if table := series_table(sheet, given):
                table = with_a_row_per_period(table, given)
                groups.setdefault(_kind_of(table), []).append(table)
            else:
                empty.append(f"{sheet.name} has no rows with a time, and is left out.")
    if not groups:
        raise InputError(
            f"{patterns[0]}: has no rows with a time and a number. If it should have, set "
            f"{setting('separator')} or {setting('header_row')}."
        )
    joined = [Table.joined(tables) for tables in groups.values()]
    return [TimedTable(replace(table, notes=table.notes + empty[:3]), given) for table in joined]


def read_output(
    patterns: Sequence[str | Path], given: Format, subject: str | None, **wanted: str | None
) -> Series:
    """Return the columns `forecast` and `actual`, if they are requested and found.

    Each keyword names its column, or is None to have it guessed. The subject defaults to the first
    of wind, load and solar that the files have.
    """
    return output_in(read_tables(patterns, given), str(patterns[0]), subject, wanted)


def output_in(
    tables: Sequence[TimedTable], source: str, subject: str | None, wanted: Wanted
) -> Series:
    """Return the series that `read_output` would, from tables that are already loaded."""
    subject = subject or _first_subject(tables)
    parts: dict[str, list[Series]] = {}
    for timed in tables:
        found = _by_rows(timed, wanted) or _by_columns(timed, wanted, subject, len(tables) == 1)
        for part in found:
            for role in part.values:
                parts.setdefault(role, []).append(replace(part, values=part.values[[role]]))
    for role, name in wanted.items():
        if name and role not in parts:
            tables[0].table.column(name, f"the {role}")  # raises if the column is missing
    if not parts:
        role = "actual" if "actual" in wanted else "forecast"
        raise columns.missing_error(tables[0].table, tables[0].quantities, subject, setting(role))
    return side_by_side([one_after_another(parts[role], source, role) for role in parts], source)


def _kind_of(table: Table) -> tuple:
    """Return a key that all the parts of one table share."""
    comments = " ".join(table.comments)
    stated = frozenset(units_in(comments)), frozenset(names_in(comments, in_capitals=True))
    header = [(plain(name), price_unit_in(name)) for name in table.header]  # € is not £
    return *header, *table.units, *stated, price_unit_in(comments), _role_in_name(table)


def _role_in_name(table: Table) -> str | None:
    """Return the role (forecast or actual) in the file's name, unless a header gives one."""
    if table.named(f"{FORECAST}|{ACTUAL}"):
        return None
    roles = [role for role, words in ROLES.items() if says(Path(table.name).name, words)]
    return roles[0] if len(roles) == 1 else None


def _first_subject(tables: Sequence[TimedTable]) -> str:
    """Return the first of wind, load and solar in the tables. A bare role is taken for wind."""
    for subject in ("wind", "load", "solar"):
        for timed in tables:
            found = columns.about(timed.table, timed.quantities, subject)
            if timed.table.named(f"{SUBJECTS[subject]}|{ACTUAL}", found):
                return subject
    return "wind"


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
            raise columns.ambiguity_error(table, found, role, setting(role))
        if found:
            chosen[role] = found[0]
    return chosen


def _by_rows(timed: TimedTable, wanted: Wanted) -> list[Series]:
    """Return the series of a table whose one value column is labelled forecast or actual by row."""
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
