"""Add ISO dates to a table, from the user's `date` or `date_format`, or from its title."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.tables import dates
from windkeep.readers.tables.format import Format, setting
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import (
    OF_THE_EXPORT,
    calendar_columns,
    counted_columns,
    date_columns,
)
from windkeep.readers.tables.words import says

LONGEST_TITLE = 300


def with_stated_dates(table: Table, given: Format) -> Table:
    """Return the table with its dates in a column, or unchanged if it states none elsewhere."""
    if given.date_format:
        return _with_iso_dates(table, given.date_format, list(given.time))
    if given.date:
        if dated := date_columns(table):
            raise InputError(
                f"{table.name}: has dates of its own in {table.labels(dated)}. Leave out `date`."
            )
        return _with_day(table, given.date.isoformat())
    if date_columns(table) or calendar_columns(table, []) or counted_columns(table):
        return table
    days = {day for line in table.comments for day in _days_in(line)}
    if len(days) != 1:
        return table
    note = f"The date is taken from the title or the footer. If it is wrong, set {setting('date')}."
    return _with_day(replace(table, notes=[*table.notes, note]), days.pop())


def _days_in(title: str) -> list[str]:
    if says(title, f"{OF_THE_EXPORT}|export|generated|download|printed"):
        return []
    starts = [word.start() for word in re.finditer(r"(?<![\w/.-])\w", title[:LONGEST_TITLE])]
    found = [dates.split_stamp(title[start:LONGEST_TITLE])[0] for start in starts]
    return [day for day in found if day and dates.readings(day)]


def _with_day(table: Table, day: str) -> Table:
    """Add the column last, so that the others keep their positions."""
    cells = table.cells.copy()
    cells[len(table.header)] = np.where(cells.ne("").any(axis=1), day, "").astype(object)
    header = [*table.header, "date" if any(table.header) else ""]
    return replace(table, header=header, units=[*table.units, ""], cells=cells)


def _with_iso_dates(table: Table, date_format: str, time: list[str]) -> Table:
    """Rewrite the column that fits the format best. It may span the first columns of `time`."""
    wanted = [table.column(name, "the time") for name in time]
    choices = [wanted[:count] for count in range(1, len(wanted) + 1)]
    choices = choices or [[column] for column in range(len(table.header))]
    top = table.cells.head(100)
    columns = max(choices, key=lambda own: _parsed(top[own], date_format, table.name).count())
    times = _parsed(table.cells[columns], date_format, table.name)
    has_digits = table.cells[columns[0]].str.contains(r"\d").to_numpy()
    if (is_wrong := times.isna().to_numpy() & has_digits).any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"{table.place(row)}: '{' '.join(table.cells[columns].iloc[row])[:60]}' does not fit "
            f"{setting('date_format')} {date_format}. Name its column with {setting('time')}."
        )
    iso = times.dt.strftime("%Y-%m-%d %H:%M:%S%z").str.removesuffix(" 00:00:00")
    cells = table.cells.copy()
    for column in columns:
        cells[column] = iso.astype(object).where(times.notna(), cells[column])
    return replace(table, cells=cells)


def _parsed(cells: pd.DataFrame, date_format: str, name: str) -> pd.Series:
    first, *others = (cells[column].str.strip() for column in cells)
    texts = first.str.cat(others, sep=" ") if others else first
    try:
        return pd.to_datetime(texts, format=date_format, errors="coerce", utc="%z" in date_format)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{name}: {setting('date_format')} must look like %d.%m.%Y %H:%M ({error})."
        ) from error
