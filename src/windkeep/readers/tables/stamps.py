"""Find the columns that tell a table's time, and read them as the file's own clock shows it."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.readers.tables import dates
from windkeep.readers.tables.numbers import is_number, numeric_columns, read_numbers
from windkeep.readers.tables.table import Table

DAY = 86_400
END = r"\b(end|ending|ende|bis|to|fin|until|he)\b|hourending|endtime"
TIME = r"time|date|zeit|datum|fecha|stamp|^t$"
PERIOD = (
    r"^(trading |delivery |settlement ?)?(period[eo]?|position|interval|quarter|hour"
    r"|hr|he|ptu|isp|sp|stunde|heure|hora|uur)\b|hourending"
)
CALENDAR = ("^(year|jahr|annee|ano)$", "^(month|monat|mois|mes)$", "^(day|tag|jour|dia)$")
# Spreadsheet serials, and Unix seconds and milliseconds: their range, and their unit and zero.
COUNTS = [(25_569, 73_000, DAY, 25_569), (3e8, 4e9, 1, 0), (3e11, 4e12, 1e-3, 0)]


@dataclass
class Stamps:
    """Seconds since 1970 on the file's clock: `day` plus `since_midnight`. NaN for other rows."""

    columns: list[int]
    day: Floats
    since_midnight: Floats
    utc_offset: Floats
    is_year_first: Bools
    is_period_end: bool = False
    is_counted: bool = False  # the time is a period's number, and so may ignore a clock change
    notes: list[str] = field(default_factory=list)

    @property
    def clock(self) -> Floats:
        return self.day + self.since_midnight


def looks_like_data(row: list[str]) -> bool:
    """A date and a number, or numbers alone, as in the rows that leave their date unsaid."""
    numbers = sum(map(is_number, row))
    return numbers > 1 or (any(map(dates.is_date, row)) and sum(map(bool, row)) > 1)


def read_stamps(table: Table, wanted: list[str], day_first: bool | None) -> Stamps:
    columns = [table.column(name, "the time") for name in wanted]
    calendar = [found[0] for word in CALENDAR if (found := table.named(word, columns or None))]
    if len(calendar) == 3:
        parts = {
            name: pd.to_numeric(table.cells[k], errors="coerce").to_numpy(float)
            for name, k in zip(("year", "month", "day"), calendar)
        }
        day = (
            (pd.to_datetime(parts, errors="coerce") - pd.Timestamp(0)).dt.total_seconds()
        ).to_numpy()
        stamps = Stamps(calendar, day, 0 * day, day + np.nan, np.ones(len(day), bool))
    else:
        stamps = _from_column(
            table, columns[0] if columns else _guess_date_column(table), day_first
        )
    others = [column for column in columns if column not in stamps.columns]
    if others or not np.nanmax(stamps.since_midnight, initial=0):
        _add_time_of_day(table, stamps, others)
    if zones := table.named(r"^(time ?zone|tz)$"):
        codes, texts = table.distinct(zones[0])
        offsets = (
            3600 * np.array([dates.ZONE_HOURS.get(text.upper(), np.nan) for text in texts])[codes]
        )
        stamps.utc_offset = np.where(np.isnan(stamps.utc_offset), offsets, stamps.utc_offset)
        stamps.columns.append(zones[0])
    return stamps


def date_columns(table: Table) -> list[int]:
    samples = [table.sample(column) for column in range(len(table.header))]
    return [k for k, texts in enumerate(samples) if sum(map(dates.is_date, texts)) > len(texts) / 2]


def _guess_date_column(table: Table) -> int:
    found = date_columns(table)
    if not found:
        found = [
            k
            for k in numeric_columns(table)
            if (k == 0 or table.named(TIME, [k])) and _count_of(table, k)
        ]
    if not found:
        raise InputError(
            f"{table.name}: no column holds dates. If one does, name it with `time` (--time)."
        )
    found = [column for column in found if column not in table.named(END)] or found
    found = table.named("utc|gmt", found) or found
    if len(found) > 1:  # a date alone beside a full stamp says nothing more
        found = [
            k for k in found if any(dates.split_stamp(text)[1] for text in table.sample(k))
        ] or found
    if len(found) > 1:
        raise InputError(
            f"{table.name}: the time may be {table.labels(found)}. Choose one with `time` (--time)."
        )
    return found[0]


def _count_of(table: Table, column: int) -> tuple[float, float] | None:
    first = next(
        (
            text.replace(",", ".")
            for text in table.sample(column)
            if re.fullmatch(r"\d+([.,]\d+)?", text)
        ),
        "0",
    )
    return next(
        ((unit, zero) for low, high, unit, zero in COUNTS if low < float(first) < high), None
    )


def _from_count(table: Table, column: int, unit: float, zero: float) -> Stamps:
    codes, texts = table.distinct(column)
    pointed = np.array([text.replace(",", ".") for text in texts], object)
    values, is_serial = np.array(pd.to_numeric(pointed, errors="coerce"), float), unit == DAY
    rounding = 60 if is_serial else 1  # serials are often cut to five decimals
    clock = np.round((values[codes] - zero) * unit / rounding) * rounding
    offset = np.full(len(clock), np.nan if is_serial else 0.0)
    note = f"The times are read as {'spreadsheet serial numbers' if is_serial else 'Unix time'}."
    return Stamps(
        [column], clock - clock % DAY, clock % DAY, offset, np.ones(len(clock), bool), notes=[note]
    )


def _from_column(table: Table, column: int, day_first: bool | None) -> Stamps:
    if column not in date_columns(table) and (count := _count_of(table, column)):
        return _from_count(table, column, *count)
    codes, texts = table.distinct(column)
    days, rests = zip(*map(dates.split_stamp, texts))
    (day_codes, day_texts), (clock_codes, clock_texts) = (
        pd.factorize(np.array(part, object)) for part in (days, rests)
    )
    day, notes = _read_days(table, list(day_texts), day_first)
    clocks = np.array([dates.read_clock(text or "0") or (np.nan, np.nan) for text in clock_texts])[
        clock_codes[codes]
    ]
    is_year_first = np.array(list(map(dates.is_year_first, day_texts)))[day_codes[codes]]
    stamps = Stamps(
        [column], day[day_codes[codes]], clocks[:, 0], clocks[:, 1], is_year_first, notes=notes
    )
    stamps.is_period_end = bool(table.named(END, [column]))
    return stamps


def _read_days(table: Table, texts: list[str], day_first: bool | None) -> tuple[Floats, list[str]]:
    """Of the orders that fit the most dates, the one in which the days follow each other."""
    readings = [dates.readings(text) if text else {} for text in texts]
    orders = list(dates.ORDERS) if day_first is None else ["dmy" if day_first else "mdy"]
    days = {
        order: np.array(
            [
                (one[order].toordinal() - 719_163) * DAY if order in one else np.nan
                for one in readings
            ]
        )
        for order in orders
    }

    def merit(order: str) -> tuple[int, int, bool, bool]:
        known = np.unique(days[order][np.isfinite(days[order])])
        is_usual = order == "dmy" and "." in "".join(texts[:5])
        return (
            np.isfinite(days[order]).sum(),
            (np.diff(known) == DAY).sum(),
            is_usual,
            order != "ymd",
        )

    best, *others = sorted(orders, key=merit, reverse=True)
    differing = [
        order for order in others if not np.array_equal(days[order], days[best], equal_nan=True)
    ]
    if any(merit(order) == merit(best) for order in differing):
        example = next(text for text, one in zip(texts, readings) if len(set(one.values())) > 1)
        raise InputError(
            f"{table.name}: {example} may have the day or the month first. Set `day_first` "
            "(--day-first or --month-first)."
        )
    first = {"d": "day", "m": "month", "y": "year"}[best[0]]
    return days[best], [f"The dates have the {first} first."] * bool(differing)


def _add_time_of_day(table: Table, stamps: Stamps, wanted: list[int]) -> None:
    free = [column for column in wanted or range(len(table.header)) if column not in stamps.columns]
    clocks = [
        k
        for k in free
        if any(
            re.search(r"\d:\d\d|\d [-–] \d", text) and dates.read_clock(text)
            for text in table.sample(k)[:5]
        )
    ]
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
    is_unsaid = (table.cells[stamps.columns[0]].str.strip() == "").to_numpy() & np.array(
        list(map(bool, texts))
    )[codes]
    source = np.maximum.accumulate(np.where(is_unsaid, 0, np.arange(len(codes))))
    stamps.day, stamps.is_year_first = stamps.day[source], stamps.is_year_first[source]
    stamps.columns.append(column)
    if clocks:
        stamps.since_midnight, stamps.utc_offset = np.array(
            [dates.read_clock(text) or (np.nan, np.nan) for text in texts]
        )[codes].T
        stamps.is_period_end = bool(table.named(END, [column]))
    else:
        numbers = [
            re.fullmatch(r"(?:HE?|Q)? ?(\d{1,4})(?:\.0)?[ABX*]?", text, re.I) for text in texts
        ]
        periods = np.array([float(number[1]) if number else np.nan for number in numbers])[codes]
        _count_periods(table, stamps, periods, [k for k in free if k != column])


def _count_periods(table: Table, stamps: Stamps, periods: Floats, free: list[int]) -> None:
    first = np.nanmin(periods, initial=1)
    last = pd.Series(periods).groupby(stamps.day).max().median()
    if last >= 2300:  # 0, 15, 30, 45, 100 and on are hours and minutes
        stamps.since_midnight = periods // 100 * 3600 + periods % 100 * 60
        return
    per_day = min((24, 48, 96, 144, 288), key=lambda count: abs(count - (last + 1 - first)))
    stamps.since_midnight, stamps.is_counted = (periods - first) * DAY / per_day, True
    stamps.notes.append(
        f"'{table.label(stamps.columns[-1])}' counts periods of {1440 // per_day} minutes, from "
        f"{first:.0f}."
    )
    if per_day == 24 and (
        within := table.named(r"^(delivery )?(minutes?|min|interval|quarter)$", free)
    ):
        part = read_numbers(table, within[0], ".")
        is_minute = bool(table.named("min", within[:1]))
        stamps.since_midnight += 60 * part if is_minute else (part - 1) * 3600 / np.nanmax(part)
        stamps.columns.append(within[0])
