"""Read a table's timestamps, in the file's own local time."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Ints, Names
from windkeep.errors import InputError
from windkeep.readers.tables import dates, periods
from windkeep.readers.tables.dates import DAY, HOUR
from windkeep.readers.tables.format import WARNING, Format, setting
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import (
    END,
    PERIOD,
    REPEAT_FLAG,
    ZONE,
    calendar_columns,
    clock_columns,
    count_of,
    date_columns,
    guess_date_column,
)
from windkeep.readers.tables.zone_names import HOURS, LIKE_WORDS, time_zone, zone_in_cell

ORDINAL_OF_1970 = 719_163


@dataclass
class Stamps:
    """A row's time is `day` plus `since_midnight`, or NaN if the row has none.

    Times are in seconds since 1970 on the file's own clock.
    """

    columns: list[int]
    day: Floats
    since_midnight: Floats
    length: Floats  # of each row's period, or NaN if the file does not state it
    zone: Names  # as each row states it, if it does
    is_second: Bools  # the row is marked as the second occurrence of a repeated hour
    is_year_first: Bools
    is_period_end: bool = False
    is_counted: bool = False  # the time is a period's number, and so may ignore a clock change
    notes: list[str] = field(default_factory=list)

    @classmethod
    def at(cls, columns: list[int], clock: Floats, zone: str = "") -> "Stamps":
        """Return plain timestamps, all in one time zone and without period lengths."""
        count = len(clock)
        return cls(
            columns,
            day=clock - clock % DAY,
            since_midnight=clock % DAY,
            length=np.full(count, np.nan),
            zone=np.full(count, zone, object),
            is_second=np.zeros(count, bool),
            is_year_first=np.ones(count, bool),
        )

    @property
    def clock(self) -> Floats:
        return self.day + self.since_midnight

    def rows(self, kept: Bools) -> "Stamps":
        own: dict[str, Any] = {one.name: getattr(self, one.name) for one in fields(self)}
        own |= {name: rows[kept] for name, rows in own.items() if isinstance(rows, np.ndarray)}
        return Stamps(**own)


def read_stamps(table: Table, given: Format) -> Stamps:
    wanted = [table.column(name, "the time") for name in given.time]
    dated = date_columns(table)
    if calendar := calendar_columns(table, wanted):
        stamps = _from_calendar(table, calendar)
    elif wanted and (wanted[0] in dated or count_of(table, wanted[0]) or not dated):
        stamps = _from_column(table, wanted[0], given.day_first)
    else:
        stamps = _from_column(table, guess_date_column(table), given.day_first)
    others = [column for column in wanted if column not in [*stamps.columns, *dated]]
    if np.isfinite(stamps.day).any() and (others or not np.nanmax(stamps.since_midnight)):
        _add_time_of_day(table, stamps, others, given)
    if not stamps.is_period_end and np.isnan(stamps.length).all():
        _add_lengths(table, stamps, given.day_first)
    if np.isnan(stamps.length).all() and _are_ends_of_ranges(table, stamps):
        stamps.is_period_end = True
    if not stamps.is_counted:
        _follow_past_midnight(stamps)
    _add_zones(table, stamps)
    _add_repeats(table, stamps)
    return stamps


def _from_calendar(table: Table, columns: list[int]) -> Stamps:
    parts = {
        name: pd.to_numeric(table.cells[column], errors="coerce").to_numpy(float)
        for name, column in zip(("year", "month", "day"), columns)
    }
    since_1970 = pd.to_datetime(parts, errors="coerce") - pd.Timestamp(0)
    return Stamps.at(columns, since_1970.dt.total_seconds().to_numpy())


def _add_lengths(table: Table, stamps: Stamps, day_first: bool | None) -> None:
    """Take period lengths from a column of end times. Of several, use the nearest to the starts."""
    ends = [column for column in table.named(END) if column not in stamps.columns]
    lengths = []
    for column in clock_columns(table, ends):
        codes, texts = table.distinct(column)
        lengths.append(_read_clocks(texts).seconds[codes] - stamps.since_midnight)
    for column in set(ends) & set(date_columns(table)):
        with suppress(InputError):  # such as one expiry date, of unknown day-month order
            lengths.append(_from_column(table, column, day_first).clock - stamps.clock)
    if known := [dates.unwrapped(one) for one in lengths if np.isfinite(one).any()]:
        stamps.length = min(known, key=np.nanmedian)


def _are_ends_of_ranges(table: Table, stamps: Stamps) -> bool:
    """True if another column has ranges, such as 00:00 - 00:15, that end at the timestamps."""
    for column in clock_columns(table, list(range(len(table.header)))):
        codes, texts = table.distinct(column)
        ranges = _read_clocks(texts)[codes]
        is_end = (ranges.seconds + ranges.length - stamps.since_midnight) % DAY == 0
        if is_end.mean() > 0.5:
            return True
    return False


def _follow_past_midnight(stamps: Stamps) -> None:
    """Correct the dates of trading days that span midnight, as one from 23:00 to 23:00 does.

    The rows' order shows such days. Their date is taken to be that of their larger part.
    """
    rows = pd.DataFrame({"day": stamps.day, "time": stamps.since_midnight}).dropna()
    if rows.time.diff().median() < 0:  # the newest row is first
        rows = rows[::-1]
    step = rows.time.diff().median()
    passes_midnight = (rows.day.diff() == 0) & (rows.time.diff() == step - DAY)
    if passes_midnight.sum() <= rows.day.nunique() / 2:
        return
    if rows.duplicated().mean() > 0.1:  # each date's times begin again for another place
        return
    start = rows.time.groupby(rows.day).first().mode()[0]
    if start < DAY / 2:
        stamps.day[rows.index[rows.time < start]] += DAY
        moved = "later rows are taken to be on the next day"
    else:
        stamps.day[rows.index[rows.time >= start]] -= DAY
        moved = "earlier rows are taken to be on the previous day"
    stamps.notes.append(
        f"{WARNING}each date's rows run past midnight, so its {moved}. If they are not, sort the "
        "rows by time."
    )


def _add_repeats(table: Table, stamps: Stamps) -> None:
    """Mark the repeated hour from a flag column, in which it differs from the hours before.

    This works for both a repeated-hour flag and a daylight saving flag.
    """
    flags = [column for column in table.named(REPEAT_FLAG) if len(table.distinct(column)[1]) <= 4]
    for column in flags[:1]:
        flag = pd.Series(table.distinct(column)[0])
        by_time = flag.groupby(stamps.clock)
        is_twice = by_time.nunique() > 1
        before = by_time.first().mask(is_twice).ffill().where(is_twice).reindex(stamps.clock)
        stamps.is_second |= before.notna().to_numpy() & (flag.to_numpy() != before.to_numpy())
        stamps.columns.append(column)


def _add_zones(table: Table, stamps: Stamps) -> None:
    """Add the time zones from a column. One named just `zone` mostly holds places (WEST, CT)."""
    named = [column for column in table.named(ZONE) if column not in stamps.columns]
    named = table.named(END, named) if stamps.is_period_end and named[1:] else named
    for column in table.named("^zone$"):
        if all(text in HOURS.keys() - LIKE_WORDS for text in table.sample(column)):
            named.append(column)
    for column in named[:1]:
        codes, texts = table.distinct(column)
        zones = [zone_in_cell(re.sub(r"^(?=\d\d?(:\d\d)?$)", "+", text)) for text in texts]
        if any(zones):
            stated = np.array([zone or "" for zone in zones], object)[codes]
            stamps.zone = np.where(stamps.zone == "", stated, stamps.zone)
            stamps.columns.append(column)


def _from_count(table: Table, column: int, unit: float, zero: float) -> Stamps:
    codes, texts = table.distinct(column)
    pointed = np.array([text.replace(",", ".") for text in texts], object)
    values = np.array(pd.to_numeric(pointed, errors="coerce"), float)
    if unit == DAY:
        kind = "spreadsheet serial numbers"
        rounding = 60  # serials are often cut to five decimals
        zone = ""
    else:
        kind = "Unix time"
        rounding = 1
        zone = "UTC"
    clock = np.round((values[codes] - zero) * unit / rounding) * rounding
    is_period_end, note = bool(table.named(END, [column])), f"The times are read as {kind}."
    return replace(Stamps.at([column], clock, zone), is_period_end=is_period_end, notes=[note])


def _from_column(table: Table, column: int, day_first: bool | None) -> Stamps:
    if column not in date_columns(table):
        count = count_of(table, column)
        if count:
            unit, zero = count
            return _from_count(table, column, unit, zero)
    codes, texts = table.distinct(column)
    days, rests = [], []
    for text in texts:
        day_text, rest = dates.split_stamp(text)
        days.append(day_text)
        rests.append(rest)
    day_codes, day_texts = pd.factorize(np.array(days, object))
    clock_codes, clock_texts = pd.factorize(np.array(rests, object))
    day, notes = _read_days(table, list(day_texts), day_first)
    clocks = _read_clocks([text or "0" for text in clock_texts])
    is_year_first = np.array(list(map(dates.is_year_first, day_texts)))
    day_of_row = day_codes[codes]
    stamps = Stamps.at([column], day[day_of_row])
    stamps.is_year_first, stamps.notes = is_year_first[day_of_row], notes
    _set_clocks(table, stamps, clocks, clock_codes[codes])
    # A spreadsheet's 23:59:59.995 is the next midnight, and does not imply period ends.
    is_drift = np.array([text.startswith("23:") for text in clock_texts])[clock_codes[codes]]
    is_drift &= stamps.since_midnight == DAY
    stamps.day[is_drift], stamps.since_midnight[is_drift] = stamps.day[is_drift] + DAY, 0.0
    return stamps


def _read_clocks(texts: list[str]) -> np.recarray:
    """Return the fields of `Clock` for each text. Its seconds are NaN if it is not a time."""
    clocks = [clock or dates.Clock(np.nan) for clock in dates.read_clocks(texts)]
    return pd.DataFrame(clocks, columns=list(dates.Clock._fields)).to_records()


def _set_clocks(table: Table, stamps: Stamps, clocks: np.recarray, codes: Ints) -> None:
    """Set the times of day from the last of the stamps' columns. A range never marks an end."""
    stamps.since_midnight, stamps.zone = clocks.seconds[codes].astype(float), clocks.zone[codes]
    stamps.length, stamps.is_second = dates.unwrapped(clocks.length)[codes], clocks.is_second[codes]
    stamps.is_period_end = bool(table.named(END, stamps.columns) and np.isnan(stamps.length).all())


def _read_days(table: Table, texts: list[str], day_first: bool | None) -> tuple[Floats, list[str]]:
    """Return each date in seconds since 1970, and notes.

    Of the day-month orders that fit the most dates, the one with most consecutive days is used.
    """
    readings = [dates.readings(text) if text else {} for text in texts]
    if day_first is None:
        orders = list(dates.ORDERS)
    elif day_first:
        orders = ["dmy"]
    else:
        orders = ["mdy"]
    days = {order: np.full(len(texts), np.nan) for order in orders}
    for place, reading in enumerate(readings):
        for order in orders:
            if order in reading:
                days[order][place] = (reading[order].toordinal() - ORDINAL_OF_1970) * DAY

    def score(order: str) -> tuple[int, int, bool, bool]:
        known = np.unique(days[order][np.isfinite(days[order])])
        is_usual = order == "dmy" and "." in "".join(texts[:5])
        return (
            np.isfinite(days[order]).sum(),
            (np.diff(known) == DAY).sum(),
            is_usual,
            order != "ymd",
        )

    best = max(orders, key=score)
    others = [order for order in orders if order != best]
    differing = [
        order for order in others if not np.array_equal(days[order], days[best], equal_nan=True)
    ]
    if any(score(order) == score(best) for order in differing):
        example = next(text for text, one in zip(texts, readings) if len(set(one.values())) > 1)
        raise InputError(
            f"{table.name}: {example} may have the day or the month first. Set `day_first` "
            "(--day-first or --month-first)."
        )
    notes = []
    if differing:
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[best]
        notes.append(f"The dates have the {first} first.")
    return days[best], notes


def _add_time_of_day(table: Table, stamps: Stamps, wanted: list[int], given: Format) -> None:
    free = [column for column in wanted or range(len(table.header)) if column not in stamps.columns]
    clocks = clock_columns(table, free)
    found = clocks or periods.period_columns(table, stamps.day, free) or wanted
    found = [column for column in found if column not in table.named(END)] or found
    if not found and given.period_minutes:
        _set_periods(stamps, periods.in_sequence(table, stamps.day, given.period_minutes), given)
        return
    if not found:
        raise InputError(
            f"{table.name}: has dates but no time of day. If a column holds the time, name it and "
            f"the date column with {setting('time')}. If the rows are consecutive periods, set "
            f"{setting('period_minutes')}. If its columns are not {table.first_labels}, set "
            f"{setting('separator')}."
        )
    column = found[0]
    codes, texts = table.distinct(column)
    # A date that is given once applies to the rows below it.
    lacks_date = (table.cells[stamps.columns[0]].str.strip() == "").to_numpy()
    has_time = np.array([text != "" for text in texts])[codes]
    inherits_date = lacks_date & has_time
    source = np.maximum.accumulate(np.where(inherits_date, 0, np.arange(len(codes))))
    stamps.day, stamps.is_year_first = stamps.day[source], stamps.is_year_first[source]
    if clocks:
        stamps.columns.append(column)
        _set_clocks(table, stamps, _read_clocks(texts), codes)
        if stamps.is_period_end:
            stamps.since_midnight[_ends_its_day(stamps)] = DAY
        return
    parts = free if wanted else table.named(f"{PERIOD}|{periods.MINUTE}", free)
    parts = [other for other in parts if other != column]
    _set_periods(
        stamps, periods.numbered(table, stamps.day, column, parts, given.period_minutes), given
    )


def _set_periods(stamps: Stamps, found: periods.Periods, given: Format) -> None:
    stamps.since_midnight, stamps.length = found.elapsed, found.length
    stamps.is_second, stamps.is_counted = found.is_second, found.is_counted
    stamps.columns += found.columns
    stamps.notes += found.notes
    if given.date and np.nanmax(found.elapsed, initial=0) > DAY + HOUR:  # they span several days
        midnight = pd.Timestamp(given.date, tz=time_zone(given.timezone or "UTC"))
        local = (midnight + pd.to_timedelta(found.elapsed, "s")).tz_localize(None)
        clock = (local - pd.Timestamp(0)).total_seconds().to_numpy()
        stamps.day, stamps.since_midnight = clock - clock % DAY, clock % DAY
        stamps.is_counted = False


def _ends_its_day(stamps: Stamps) -> Bools:
    """Return which rows are at 00:00 and adjoin a late-evening row of the same date."""
    rows = pd.DataFrame({"day": stamps.day, "time": stamps.since_midnight})
    is_last = np.zeros(len(rows), bool)
    for beside in (rows.shift(1), rows.shift(-1)):
        is_last |= ((beside.day == rows.day) & (beside.time >= DAY - HOUR)).to_numpy()
    return is_last & (stamps.since_midnight == 0)
