"""Reshape tables that have a row or a column for each day, or a block of rows under each date."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windkeep.readers.tables.dates import is_date, read_clock
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.numbers import numeric_columns
from windkeep.readers.tables.places import IDENTIFIER
from windkeep.readers.tables.stated_dates import with_stated_dates
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import (
    calendar_columns,
    date_columns,
    serial_days,
    tells_time_of_day,
)
from windkeep.readers.tables.units import heading, units_in
from windkeep.readers.tables.words import ACTUAL, FORECAST, says

MIN_PERIODS, MAX_ROWS_PER_DAY = 23, 310
CLOCK_FIRST = r"\d\d?:\d\d"
NUMBERED = re.compile(
    r"(?:(?:\w+_)?hour(?:[ _]?ending)?|hr|he|h|stunde|heure|hora"
    r"|period|interval|ptu|sp|p|q|[km]wh?)?"
    r"[ _.]*(\d{1,3}[ABX*]?(?: ?Q[1-4])?)[h時时시]?",
    re.I,
)
BRACKETED = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def with_a_row_per_period(table: Table, given: Format) -> Table:
    """Return the table with one dated row per period, however it is laid out."""
    return _from_rows_of_days(
        with_stated_dates(_from_blocks_of_days(_from_columns_of_days(table)), given)
    )


def _from_columns_of_days(table: Table) -> Table:
    """Unpivot a table whose first row has a date for each column after that of the times."""
    is_in_header = any(table.header)
    corner, *days = table.header if is_in_header else table.cells.iloc[0]
    dated = [column for column, day in enumerate(days, 1) if is_date(day)]
    rows = table.cells.iloc[0 if is_in_header else 1 :]
    if (
        len(dated) < max(2, len(days) / 2)
        or is_date(corner)
        or date_columns(replace(table, cells=rows))
    ):
        return table
    parts = [
        rows[[0, column]].set_axis([1, 2], axis=1).assign(day=days[column - 1]) for column in dated
    ]
    cells = pd.concat(parts)[["day", 1, 2]].set_axis(range(3), axis=1).astype(object)
    cells = cells[cells[1].str.contains(r"\d")]  # without such rows as each day's mean
    return replace(table, header=["date", "period", "value"], units=["", "", corner], cells=cells)


def _from_blocks_of_days(table: Table) -> Table:
    """Join the date in each date-only row to the times below it. The first may be a title."""
    times = table.cells[0].head(MAX_ROWS_PER_DAY).str.strip()
    if not (times.str.match(CLOCK_FIRST).any() and times.map(is_date).any()):
        return table
    times = table.cells[0].str.strip()
    is_time = times.str.match(CLOCK_FIRST)
    is_day = ~is_time & table.cells.iloc[:, 1:].eq("").all(axis=1) & times.map(is_date)
    in_titles = [line for line in table.comments if is_date(line)]
    days = times.where(is_day).ffill().fillna(in_titles[-1] if in_titles else "")
    cells = table.cells.copy()
    cells[0] = times.where(~is_time, days + " " + times)
    return replace(table, cells=cells[~is_day]) if is_day.any() else table


def _from_rows_of_days(table: Table) -> Table:
    """Unpivot a table that has a column for each period. Daily sums and means are dropped."""
    times = {column: _time_of_day(name) for column, name in enumerate(table.header)}
    periods = [column for column in times if times[column]]
    others = [column for column in times if not times[column]]
    if len(periods) < MIN_PERIODS or tells_time_of_day(table, others):
        return table
    labels = [times[column] for column in periods]
    if re.fullmatch(r"0?0:00(:00)?", labels[-1]):
        labels[-1] = "24:00"
    sums = set(numeric_columns(table)) - {*date_columns(table), *serial_days(table)}
    sums -= {*calendar_columns(table, []), *table.named(IDENTIFIER)}
    kept = [column for column in others if column not in sums]

    days = table.cells[table.cells.ne("").any(axis=1)]
    days = days[days[periods[0]] != table.header[periods[0]]]  # a header that comes again
    cells = days[kept].iloc[np.repeat(np.arange(len(days)), len(periods))]
    added = {"time": np.tile(labels, len(days)), "value": days[periods].to_numpy().ravel()}
    cells = pd.concat([cells, pd.DataFrame(added, cells.index, dtype=object)], axis=1)
    unit = " ".join([*BRACKETED.findall(table.header[periods[0]]), table.units[periods[0]]])
    title = heading(table, periods[0])
    titles = " ".join(table.comments)
    value = "forecast" if says(titles, FORECAST) and not says(titles, ACTUAL) else "value"
    is_ending = table.named("ending|^he", periods[:1])
    return replace(
        table,
        header=[
            *(table.header[k] for k in kept),
            "hour ending" if is_ending else "period",
            value,
        ],
        units=[*(table.units[k] for k in kept), "", title if units_in(title) else unit],
        cells=cells.set_axis(range(len(kept) + 2), axis=1),
        notes=[*table.notes, f"Each row is a day, with {len(periods)} columns for its periods."],
    )


def _time_of_day(name: str) -> str:
    """Return the number or clock time of the period that a header names, or "" if it names none."""
    name = BRACKETED.sub("", name)
    if numbered := NUMBERED.fullmatch(name):
        return numbered[1]
    return name if read_clock(name) else ""
