"""Read a table's times as the file's own clock shows them."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Names
from windkeep.errors import InputError
from windkeep.readers.tables import dates
from windkeep.readers.tables.numbers import read_numbers
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import (
    CALENDAR,
    END,
    PERIOD,
    ZONE,
    clock_columns,
    count_of,
    date_columns,
    guess_date_column,
)
from windkeep.readers.tables.zone_names import HOURS, LIKE_WORDS, zone_in_cell
from windkeep.readers.tables.zones import DAY

ORDINAL_OF_1970 = 719_163


@dataclass
class Stamps:
    """A row's time is `day` plus `since_midnight`, or NaN if the row has none.

    Times are in seconds since 1970 on the file's own clock.
    """

    columns: list[int]
    day: Floats
    since_midnight: Floats
    zone: Names  # as each row states it, if it does
    is_year_first: Bools
    is_period_end: bool = False
    is_counted: bool = False  # the time is a period's number, and so may ignore a clock change
    notes: list[str] = field(default_factory=list)

    @property
    def clock(self) -> Floats:
        return self.day + self.since_midnight

    def rows(self, kept: Bools) -> "Stamps":
        return replace(
            self,
            day=self.day[kept],
            since_midnight=self.since_midnight[kept],
            zone=self.zone[kept],
            is_year_first=self.is_year_first[kept],
        )


def read_stamps(table: Table, wanted: list[str], day_first: bool | None) -> Stamps:
    columns = [table.column(name, "the time") for name in wanted]
    calendar = []
    for word in CALENDAR:
        if found := table.named(word, columns or None):
            calendar.append(found[0])
    if len(calendar) == 3:
        parts = {
            name: pd.to_numeric(table.cells[k], errors="coerce").to_numpy(float)
            for name, k in zip(("year", "month", "day"), calendar)
        }
        day = (
            (pd.to_datetime(parts, errors="coerce") - pd.Timestamp(0)).dt.total_seconds()
        ).to_numpy()
        stamps = Stamps(
            calendar,
            day,
            since_midnight=np.where(np.isnan(day), np.nan, 0.0),
            zone=np.full(len(day), "", object),
            is_year_first=np.ones(len(day), bool),
        )
    elif columns:
        stamps = _from_column(table, columns[0], day_first)
    else:
        stamps = _from_column(table, guess_date_column(table), day_first)
    others = [column for column in columns if column not in stamps.columns]
    if others or not np.nanmax(stamps.since_midnight, initial=0):
        _add_time_of_day(table, stamps, others)
    _add_zones(table, stamps)
    return stamps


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
    zones = np.full(len(clock), zone, object)
    note = f"The times are read as {kind}."
    return Stamps(
        columns=[column],
        day=clock - clock % DAY,
        since_midnight=clock % DAY,
        zone=zones,
        is_year_first=np.ones(len(clock), bool),
        is_period_end=bool(table.named(END, [column])),
        notes=[note],
    )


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
    since_midnight, zone = _read_clocks([text or "0" for text in clock_texts])
    is_year_first = np.array(list(map(dates.is_year_first, day_texts)))
    day_of_row, clock_of_row = day_codes[codes], clock_codes[codes]
    return Stamps(
        columns=[column],
        day=day[day_of_row],
        since_midnight=since_midnight[clock_of_row],
        zone=zone[clock_of_row],
        is_year_first=is_year_first[day_of_row],
        is_period_end=bool(table.named(END, [column])),
        notes=notes,
    )


def _read_clocks(texts: list[str]) -> tuple[Floats, Names]:
    """Return the seconds since midnight (NaN if a text is no time of day), and the time zones."""
    clocks = [clock or dates.Clock(np.nan) for clock in dates.read_clocks(texts)]
    zones = np.array([clock.zone for clock in clocks], object)
    return np.array([clock.seconds for clock in clocks], float), zones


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


def _add_time_of_day(table: Table, stamps: Stamps, wanted: list[int]) -> None:
    candidates = wanted or range(len(table.header))
    free = [column for column in candidates if column not in stamps.columns]
    clocks = clock_columns(table, free)
    found = clocks or table.named(PERIOD, free) or wanted
    if not found and not any(table.header):
        found = [k for k in free[:1] if table.sample(k)[:2] in (["0", "1"], ["1", "2"])]
    found = [column for column in found if column not in table.named(END)] or found
    if not found:
        raise InputError(
            f"{table.name}: has dates but no time of day. Name both columns with `time` (--time, "
            "twice)."
        )
    column = found[0]
    codes, texts = table.distinct(column)
    # A date that is given once holds for the rows below it.
    lacks_date = (table.cells[stamps.columns[0]].str.strip() == "").to_numpy()
    has_time = np.array([text != "" for text in texts])[codes]
    inherits_date = lacks_date & has_time
    source = np.maximum.accumulate(np.where(inherits_date, 0, np.arange(len(codes))))
    stamps.day, stamps.is_year_first = stamps.day[source], stamps.is_year_first[source]
    stamps.columns.append(column)
    if clocks:
        since_midnight, zone = _read_clocks(texts)
        stamps.since_midnight = since_midnight[codes]
        stamps.zone = zone[codes]
        stamps.is_period_end |= bool(table.named(END, [column]))
        if stamps.is_period_end:
            stamps.since_midnight[_ends_its_day(stamps)] = DAY
    else:
        periods = np.array([_period_number(text) for text in texts])[codes]
        _count_periods(table, stamps, periods, [k for k in free if k != column])


def _ends_its_day(stamps: Stamps) -> Bools:
    """Return which rows are at 00:00 and stand next to the late evening of their own date."""
    rows = pd.DataFrame({"day": stamps.day, "time": stamps.since_midnight})
    is_last = np.zeros(len(rows), bool)
    for beside in (rows.shift(1), rows.shift(-1)):
        is_last |= ((beside.day == rows.day) & (beside.time >= DAY - 3600)).to_numpy()
    return is_last & (stamps.since_midnight == 0)


def _period_number(text: str) -> float:
    found = re.fullmatch(r"(?:HE?|Q)? ?(\d{1,4})(?:\.0)?[ABX*]?", text, re.I)
    return float(found[1]) if found else np.nan


def _count_periods(table: Table, stamps: Stamps, periods: Floats, free: list[int]) -> None:
    first = np.nanmin(periods, initial=1)
    last = pd.Series(periods).groupby(stamps.day).max().quantile(0.9, interpolation="higher")
    if last >= 2300:  # 0, 15, 30, 45, 100 and on are hours and minutes
        stamps.since_midnight = periods // 100 * 3600 + periods % 100 * 60
        return
    counts = [24, 48, 96, 144, 288]
    if table.named("settlement", stamps.columns[-1:]) and last < 23:
        counts.remove(24)  # a part of a day
    per_day = min(counts, key=lambda count: abs(count - (last + 1 - first)))
    stamps.since_midnight = (periods - first) * DAY / per_day
    stamps.is_counted = True
    stamps.notes.append(
        f"'{table.label(stamps.columns[-1])}' counts periods of {1440 // per_day} minutes, from "
        f"{first:.0f}."
    )
    within = table.named(r"^(delivery )?(minutes?|min|interval|quarter)$", free)
    if per_day == 24 and within:
        part = read_numbers(table, within[0], ".")
        if table.named("min", within[:1]):
            stamps.since_midnight += 60 * part
        else:
            stamps.since_midnight += (part - 1) * 3600 / np.nanmax(part)
        stamps.columns.append(within[0])
