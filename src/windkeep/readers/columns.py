"""Find the columns of a table that hold power, from their headers."""

import re
from collections.abc import Mapping, Sequence

from windkeep.errors import InputError
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import has_other_unit, heading, units_in
from windkeep.readers.tables.words import ACTUAL, FORECAST, OTHER_QUANTITIES, plain, subjects_of

OUTPUT = (
    r"output|power|generat|produ[ck]|\bgen\b|einspeis|erzeug|leistung|electricity|energy"
    r"|^(values?|wert)? ?([kmg] ?wh?)?$"
)
POSSIBLE = r"availab|potential|possible"


def is_power(table: Table, column: int) -> bool:
    return not (table.named(OTHER_QUANTITIES, [column]) or has_other_unit(table, column))


def about(table: Table, columns: Sequence[int], subject: str) -> list[int]:
    """Return the columns that may hold the subject's power.

    If the table has other subjects, a column must name this one or, if none does, at least its
    role.
    """
    subjects = {k: subjects_of(table.header[k]) for k in columns if is_power(table, k)}
    named = [column for column, own in subjects.items() if own == {subject}]
    silent = [column for column, own in subjects.items() if not own]
    if len(named) + len(silent) == len(subjects):
        return list(subjects)
    return named or table.named(f"{FORECAST}|{ACTUAL}", silent)


def forecasts(table: Table, among: Sequence[int], is_all_forecast: bool) -> list[int]:
    """Return the forecast columns. `is_all_forecast` if the file's name or user says all are."""
    found = table.named(FORECAST, among)
    if not found and is_all_forecast:
        found = [column for column in among if column not in table.named(ACTUAL)]
    return _naming_subject(table, found) or found


def actuals(table: Table, among: Sequence[int], forecast: int | None) -> list[int]:
    """Return the likeliest columns of actual output. None is chosen by elimination alone."""
    among = [column for column in among if column not in table.named(FORECAST)]
    among = [column for column in among if column not in table.named(POSSIBLE)] or among
    named, said = _naming_subject(table, among), table.named(ACTUAL, among)
    ranks = [table.named(ACTUAL, named)]
    if forecast is None or table.named(FORECAST, [forecast]):
        ranks += [named, said, table.named(OUTPUT, among)]
    if forecast is None:
        ranks += [[column for column in among if units_in(heading(table, column))], among]
    best = next(filter(None, [*ranks, said]), [])
    with_unit = [column for column in among if units_in(heading(table, column))]
    if best and not set(best) & {*with_unit, *said}:  # a bare `Wind` may be its speed
        return best + table.named(OUTPUT, with_unit)
    return best


def are_of_one_place(first: str, second: str) -> bool:
    """True unless the headers name two countries (as in DE_wind), or onshore and offshore."""
    countries = [re.match(r"[A-Z]{2}(?=[_ ])", name) for name in (first, second)]
    codes = {found[0] for found in countries if found} - {"DA", "RT", "ID", "PV", "MW"}
    shores = set(re.findall(r"(on|off) ?shore", plain(f"{first} {second}")))
    return len(codes) < 2 and len(shores) < 2


def subject_of(table: Table, chosen: Mapping[str, int]) -> str | None:
    """Return the subject of the columns that the user has named, if they have exactly one."""
    subjects = set().union(*(subjects_of(table.header[column]) for column in chosen.values()))
    return subjects.pop() if len(subjects) == 1 else None


def ambiguity_error(table: Table, found: Sequence[int], what: str, setting: str) -> InputError:
    if len(found) == 1:
        return InputError(
            f"{table.name}: {table.labels(found)} may not be the {what}. If it is, name it "
            f"with {setting}."
        )
    return InputError(
        f"{table.name}: the {what} may be any of {table.labels(found)}. Choose one with "
        f"{setting}, by name or position."
    )


def missing_error(table: Table, numeric: Sequence[int], subject: str, setting: str) -> InputError:
    if not numeric:
        return InputError(
            f"{table.name}: has no column of numbers besides the time. If its columns are not "
            f"{table.first_labels}, set `separator` (--separator)."
        )
    return InputError(
        f"{table.name}: no column is clearly the {subject} in a unit of power or energy. It has "
        f"{table.labels(numeric)}. Choose one with {setting}, by name or position."
    )


def _naming_subject(table: Table, columns: Sequence[int]) -> list[int]:
    return [column for column in columns if subjects_of(table.header[column])]
