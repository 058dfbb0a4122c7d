"""Read the time of day from numbered periods, whose length may change from one day to the next."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.readers.tables.dates import DAY, HOUR
from windkeep.readers.tables.format import WARNING, setting
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import PERIOD
from windkeep.readers.tables.zones import shown

NUMBER = re.compile(
    r"[^\W\d]*[ _]?(?P<number>\d{1,6})(?:\.0)?(?P<mark>[ABX*]?)(?: ?Q(?P<quarter>[1-4]))?", re.I
)
PER_DAY = np.array([24, 48, 96, 144, 288])
MAX_PER_DAY = 300
MINUTE = r"^(delivery )?(minutes?|min)$"


class Periods(NamedTuple):
    elapsed: Floats  # seconds since midnight
    length: Floats
    is_second: Bools  # of a repeated hour's two periods
    columns: list[int]
    notes: list[str]
    is_counted: bool = True  # False if the numbers are clock times, such as 1330


def period_columns(table: Table, day: Floats, among: list[int]) -> list[int]:
    """Return the columns that number the periods of each day, the finest first."""
    named = table.named(PERIOD, among)
    found = named or [column for column in among if _counts_each_day(table, column, day)]
    counts = {column: pd.Series(_numbers(table, column)[0]).nunique() for column in found}
    return sorted(found, key=lambda k: counts[k] * (counts[k] <= MAX_PER_DAY), reverse=True)


def numbered(
    table: Table, day: Floats, column: int, others: list[int], minutes: int | None
) -> Periods:
    """Read a column of period numbers. One of the `others` may divide its hours further."""
    number, is_second = _numbers(table, column)
    unknown = np.full(len(number), np.nan)
    if 2300 <= np.nanmax(number, initial=0) <= 2400 and not (number % 100 >= 60).any():
        elapsed = number // 100 * HOUR + number % 100 * 60  # as in 0, 15, 30, 45, 100
        return Periods(elapsed, unknown, is_second, [column], [], is_counted=False)
    first, notes = np.nanmin(number, initial=1), list[str]()
    parts = [k for k in others if _divides_hours(table, k)]
    if parts and np.nanmax(number, initial=0) <= 25:
        length = np.full(len(number), float(HOUR))
    elif minutes:
        length, parts = np.full(len(number), 60.0 * minutes), []
    else:
        length, parts = DAY / _per_day(table, column, day, number + 1 - first, notes), []
    lengths = " and ".join(f"{one / 60:g}" for one in pd.unique(length[np.isfinite(length)]))
    notes.append(f"'{table.label(column)}' counts periods of {lengths} minutes, from {first:.0f}.")
    elapsed, is_moved = _with_hour_25_in_place(day, (number - first) * length, length)
    if parts:
        within, length = _within_hours(table, parts[0])
        elapsed = elapsed + within
    return Periods(elapsed, length, is_second | is_moved, [column, *parts[:1]], notes)


def in_sequence(table: Table, day: Floats, minutes: int) -> Periods:
    """Take the rows of each date as consecutive periods from its midnight."""
    rows, length = pd.Series(day).groupby(day), 60.0 * minutes
    is_short = (rows.size().iloc[:-1] * length - DAY).abs() > HOUR
    if is_short.any():
        raise InputError(
            f"{table.place(int(np.argmax(day == is_short.idxmax())))}: the rows of this date do "
            f"not fill a day at {setting('period_minutes')} {minutes}."
        )
    note = f"The rows are taken as consecutive periods of {minutes} minutes, from midnight."
    elapsed = rows.cumcount().to_numpy(float) * length
    return Periods(elapsed, np.full(len(day), length), np.zeros(len(day), bool), [], [note])


def _numbers(table: Table, column: int) -> tuple[Floats, Bools]:
    """Return each row's number, and whether it is marked as a repeat, as 2B and 2X are."""
    codes, texts = table.distinct(column)
    found = [NUMBER.fullmatch(text) for text in texts]
    numbers = np.array([float(one["number"]) if one else np.nan for one in found])
    quarters = np.array([float((one and one["quarter"]) or "nan") for one in found])  # as in H2Q1
    numbers = np.where(np.isnan(quarters), numbers, 4 * (numbers - 1) + quarters)
    is_marked = np.array([bool(one and one["mark"].upper() in ("B", "X", "*")) for one in found])
    return numbers[codes], is_marked[codes]


def _counts_each_day(table: Table, column: int, day: Floats) -> bool:
    """True if a column counts from 0 or 1 through the periods of most days, whatever its name."""
    if not all(map(NUMBER.fullmatch, table.sample(column)[:20])):
        return False
    number = pd.Series(_numbers(table, column)[0])
    by_day = number.groupby(pd.Series(day).ffill())
    first, last, count = by_day.min(), by_day.max(), by_day.nunique()
    is_counted = (first <= 1) & (count >= last - first) & (count >= 20) & (last <= MAX_PER_DAY)
    return bool(is_counted.mean() > 0.5)


def _per_day(table: Table, column: int, day: Floats, count: Floats, notes: list[str]) -> Floats:
    """Return the periods that a whole day has, at the resolution of each row's day."""
    is_filled = np.zeros(len(day), bool)
    for other in set(range(len(table.header))) - {column}:
        codes, texts = table.distinct(other)
        is_filled |= np.array([bool(re.fullmatch(r"\D?[\d., ]+", text)) for text in texts])[codes]
    listed = pd.Series(count).groupby(day).max()
    filled = pd.Series(count).where(is_filled).groupby(day).max()
    # Hourly days may fill only the first of the rows or columns that finer days need.
    last = filled if _whole(filled).max() == _whole(listed).max() else listed
    per_day = _whole(last)
    before, after = per_day.ffill().shift(), per_day.bfill().shift(-1)
    is_cut_off = (per_day < before) & ~(per_day >= after)
    if is_cut_off.any():
        notes.append(
            f"{WARNING}{shown(is_cut_off.idxmax())[:10]} has only {last[is_cut_off].iloc[0]:.0f} "
            "periods, and is taken to be cut off. If its periods are longer, add the next day."
        )
    per_day = per_day.mask(is_cut_off).ffill().bfill()
    if per_day.isna().all():
        shortest = 48 if table.named("settlement", [column]) else 24
        fitting = PER_DAY[(shortest <= PER_DAY) & (last.max() <= PER_DAY * 25 / 24)]
        per_day = per_day.fillna(fitting.min(initial=PER_DAY[-1]))
        if not table.named(r"\b(hour|hr|he)\b", [column]):
            notes.append(
                f"{WARNING}no day in '{table.label(column)}' is complete, so the length of its "
                f"periods is a guess. Set {setting('period_minutes')}."
            )
    if (is_beyond := last > per_day * 25 / 24).any():
        row = int(np.argmax((day == is_beyond.idxmax()) & (count == last[is_beyond.idxmax()])))
        raise InputError(
            f"{table.place(row)}: a day has no period {table.cells.iat[row, column]}. If the "
            f"numbering continues over several days, set {setting('period_minutes')}."
        )
    return per_day.reindex(day).to_numpy(float)


def _whole(last: pd.Series) -> pd.Series:
    """Return the periods per day, for each day whose last period is within an hour of midnight."""
    distance = np.abs(last.to_numpy()[:, None] - PER_DAY)
    nearest = pd.Series(PER_DAY[distance.argmin(axis=1)], last.index, float)
    return nearest.where(distance.min(axis=1) <= nearest / 24)


def _with_hour_25_in_place(day: Floats, elapsed: Floats, length: Floats) -> tuple[Floats, Bools]:
    """Move a 25th hour that is listed after the hour it repeats. Return the rows that moved."""
    is_extra = (elapsed >= DAY) & (elapsed < DAY + HOUR)
    if not is_extra.any():
        return elapsed, is_extra
    others = pd.Series(elapsed).mask(is_extra).groupby(day)
    before, after = others.ffill(), others.bfill()
    is_in_step = (before.groupby(day).diff().abs() <= length).groupby(day).transform("mean") > 0.8
    following = np.maximum(before, after).to_numpy()
    is_between = ((before - after).abs() == length) & is_in_step
    is_moved = is_extra & is_between.to_numpy() & (following <= 4 * HOUR)
    is_moved &= pd.Series(is_moved | ~is_extra).groupby(day).transform("all").eq(True).to_numpy()
    return np.where(is_moved, following - HOUR + elapsed - DAY, elapsed), is_moved


def _divides_hours(table: Table, column: int) -> bool:
    if table.named(MINUTE, [column]):
        return True
    number = _numbers(table, column)[0]
    return pd.Series(number).nunique() in (2, 3, 4, 6, 12, 60) and bool(np.nanmax(number) <= 60)


def _within_hours(table: Table, column: int) -> tuple[Floats, Floats]:
    """Return the seconds into the hour and the lengths, from minutes or from numbered parts."""
    number = _numbers(table, column)[0]
    if table.named(MINUTE, [column]):
        return 60 * number, np.full(len(number), np.nan)
    rank = pd.Series(number).rank(method="dense").to_numpy()
    length = HOUR / np.nanmax(rank)
    return (rank - 1) * length, np.full(len(number), length)
