"""Check a table's timestamps, and convert them to UTC."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables import zones
from windkeep.readers.tables.dates import DAY, HOUR
from windkeep.readers.tables.format import WARNING, Format, setting
from windkeep.readers.tables.numbers import MISSING
from windkeep.readers.tables.stamps import Stamps
from windkeep.readers.tables.stated_zone import zone_of_rows
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.words import says
from windkeep.readers.tables.zone_names import time_zone

START = r"start|begin|\bfrom\b|\bvon\b"
ORDERED_SHARE = 0.8
PERIOD_ENDS = re.compile(
    r"\b(hour|period|interval|time|stamp)s?[- ]end(ing|ed)?\b(?![: ]*(\d|\w+ \d))"
    r"|\bend of (\S+ ){0,3}(period|interval|hour)\b|\bende de[rs] (intervall|periode|stunde)"
    r"|\b(stamps?|convention): end",
    re.I,
)


def check_untimed(table: Table, stamps: Stamps, is_timed: Bools, notes: list[str]) -> None:
    """Refuse a data row without a time, unless it is blank, a header, a total or a summary.

    A summary row is below all the data of its file, with a word in place of the time.
    """
    untimed = np.flatnonzero(~is_timed)
    if not len(untimed):
        return
    timed = pd.Series(is_timed).groupby(table.cells.index.codes[0])
    timed_above, timed_in_all = timed.cumsum().to_numpy(), timed.transform("sum").to_numpy()
    is_below = (timed_above == timed_in_all) & (timed_in_all > 0)
    example = table.cells.iloc[is_timed.argmax()]
    columns = [k for k in stamps.columns if re.search(r"\d", example[k])] or stamps.columns
    summaries = []
    for row, cells in zip(untimed.tolist(), table.cells.to_numpy()[untimed]):
        texts = [cell.strip() for cell in cells]
        stamp = " ".join(texts[column] for column in columns).strip()
        is_blank, is_total = all(map(MISSING.fullmatch, texts)), says(stamp, r"\b(total|summe?)$")
        if is_blank or is_total or texts in (table.header, table.units):
            continue
        if is_below[row] and any(re.fullmatch(r"\D+", texts[column]) for column in columns):
            summaries.append(row)
            continue
        if 2 * len(untimed) > len(is_timed):
            hint = f"Give the {setting('date_format')}, or name the columns with {setting('time')}."
        elif is_below[row]:
            key = setting("skip_footer")
            hint = f"The file may be cut off. If not, skip its last rows with {key}."
        elif not timed_above[row]:
            hint = f"Fix the row, or skip it and the rows above it with {setting('skip_rows')}."
        else:
            hint = f"Fix or remove the row, or choose the others with {setting('where')}."
        raise InputError(f"{table.place(row)}: '{stamp[:60]}' is not a date and time. {hint}")
    if summaries:
        notes.append(
            f"{table.place(summaries[0])} and what follows have no time, and are left out."
        )


def marks_period_ends(table: Table, stamps: Stamps, given: Format) -> bool:
    if stamps.is_counted:  # a period's number has been read as its start
        return False
    if given.stamps:
        return given.stamps == "end"
    if np.isfinite(stamps.length).any():  # the ends are given separately, so these are starts
        return False
    ends_at_24 = stamps.since_midnight.max() == DAY and stamps.since_midnight.min() > 0
    said = [line for line in table.comments if PERIOD_ENDS.search(line)]
    is_said = any(not re.search(r"\bnot (\w+ ){0,3}end", line, re.I) for line in said)
    is_start = table.named(START, stamps.columns)
    return bool(stamps.is_period_end or ends_at_24 or (is_said and not is_start))


def _look_like_ends(table: Table, stamps: Stamps, given: Format, utc: Floats) -> bool:
    """True if the timestamps are not stated to be starts, and as ends would begin a day.

    Hourly ones must also stop at midnight, as they may be the starts of another zone's day.
    """
    is_stated = given.stamps or stamps.is_counted or np.isfinite(stamps.length).any()
    times = np.unique(utc[np.isfinite(utc)])
    if is_stated or table.named(START, stamps.columns) or len(times) < 2:
        return False
    local = pd.to_datetime(times[[0, -1]], unit="s", utc=True).tz_convert(
        time_zone(given.timezone or "UTC")
    )
    by_user = [time.hour * HOUR + time.minute * 60 for time in local]
    by_file = [stamps.clock.min() % DAY, stamps.clock.max() % DAY]
    step = times[1] - times[0]
    if 0 in (by_user[0], by_file[0]):
        return False
    if step >= HOUR:
        return [step, 0] in (by_user, by_file)
    fills_days = by_file[0] == by_file[1] + step and by_file[1] % HOUR == 0
    return bool(fills_days or step in (by_user[0], by_file[0]))


def _lacks_repeated_hour(clock: Floats, utc: Floats) -> bool:
    """True if the timestamps repeat no hour where their zone's clocks go back."""
    order = np.argsort(utc)
    return bool(
        (np.diff(utc[order]) - np.diff(clock[order]) == HOUR)[np.diff(clock[order]) > 0].any()
    )


def check_order(table: Table, stamps: Stamps, place: Ints, notes: list[str]) -> None:
    """Refuse dates that a spreadsheet misread, which leaves two formats and days out of order."""
    clock = stamps.clock
    moves = pd.Series(clock).groupby([place, table.cells.index.codes[0]]).diff().to_numpy()
    runs_forward = np.count_nonzero(moves > 0) >= np.count_nonzero(moves < 0)
    is_back = moves < -HOUR if runs_forward else moves > HOUR
    is_sparse = len(np.unique(stamps.day)) * DAY < 0.7 * np.ptp(stamps.day)
    is_mostly_year_first = np.count_nonzero(stamps.is_year_first) > len(clock) / 2
    is_odd = stamps.is_year_first != is_mostly_year_first
    if (is_odd.any() and (is_sparse or is_back.any())) or (is_sparse and is_back.any()):
        is_suspect = is_odd if is_odd.any() else is_back
        row = int(is_suspect.argmax())
        raise InputError(
            f"{table.place(row)}: '{table.cells.iat[row, stamps.columns[0]]}' "
            "does not fit the other dates. "
            "A spreadsheet may have rewritten some. Export the file again, and do not resave it."
        )
    if is_back.any():
        notes.append("The rows are out of order, and are sorted by time.")


def in_utc(
    table: Table,
    stamps: Stamps,
    given: Format,
    place: Ints,
    step: float,
    values: Floats,
    notes: list[str],
) -> Floats:
    """Return when each row's period starts in UTC, or NaN for filler at a nonexistent time."""
    clock = stamps.clock
    is_end = marks_period_ends(table, stamps, given)
    if is_end:
        clock = clock - step
        notes.append(
            "Each timestamp is the end of its period. If not, set `stamps` (--stamps) to start."
        )
    is_blank = np.count_nonzero(np.nan_to_num(values), axis=1) == 0  # empty, or zero
    is_repeat = _repeats(clock, place, stamps.is_second)
    length = np.where(np.isnan(stamps.length), step, stamps.length)

    def follows(name: str) -> bool | None:
        real = ~is_blank if (~is_blank).any() else is_blank
        return zones.keeps_summer_time(clock[real], is_repeat[real], step, time_zone(name))

    codes, names = pd.factorize(zone_of_rows(table, stamps, given.timezone, follows, notes))
    if not names[0]:
        utc = _without_zone(stamps, clock, is_repeat, values, step, length, notes)
    elif stamps.is_counted and len(names) == 1:
        zone = time_zone(names[0])
        utc = zones.counted_in_zone(
            stamps.day, stamps.since_midnight, is_repeat, is_blank, length, zone
        )
    else:
        utc = _in_zones(clock, is_repeat, codes, names)
        if is_end:  # at a clock change, a period's end may be in the old offset or the new
            by_later_clock = _in_zones(stamps.clock, is_repeat, codes, names) - step
            utc = min(utc, by_later_clock, key=lambda times: _count_errors(times, place))
        utc = _with_slips_fixed(table, utc, clock, place, step, notes)
    if (skipped := np.isnan(utc) & ~is_blank).any():
        row = int(skipped.argmax())
        raise InputError(
            f"{table.place(row)}: the clocks of {names[codes[row]]} skip "
            f"{zones.shown(clock[row])}. If the file ignores daylight saving time, set "
            f"{setting('timezone')} to a fixed offset such as UTC+1. Otherwise, fix or remove "
            "the row."
        )
    if not is_end and _look_like_ends(table, stamps, given, utc):
        notes.append(
            f"{WARNING}the timestamps begin one step after the start of a day, so they may mark "
            "the ends of periods. They are taken as starts. "
            f"Set {setting('stamps')} to end or to start."
        )
    if (
        len(names) == 1
        and step <= HOUR
        and not is_repeat.any()
        and _lacks_repeated_hour(clock, utc)
    ):
        notes.append(
            f"{WARNING}the clocks of {names[0]} go back, but no hour is repeated. If the file "
            f"ignores daylight saving time, set {setting('timezone')} to a fixed offset such as "
            "UTC+1."
        )
    if fillers := np.count_nonzero(np.isnan(utc)):
        notes.append(
            f"{fillers:,} empty or zero values, from {table.place(int(np.isnan(utc).argmax()))}, "
            "are at local times that do not exist on that day, and are left out."
        )
    return utc


def _repeats(clock: Floats, place: Ints, is_second: Bools) -> Bools:
    """Return which rows are the second of two with the same time, by a flag or by row order.

    If a day's rows are unordered, no row counts as a repeat, so conflicting values are refused.
    """
    rows = pd.DataFrame({"clock": clock, "place": place})
    if not rows.duplicated().any():
        return is_second
    day = [place, clock // DAY]
    move = rows.clock.groupby(day).diff()
    forward, backward = ((sign * move > 0).groupby(day).transform("sum") for sign in (1, -1))
    is_ordered = np.maximum(forward, backward) >= ORDERED_SHARE * (forward + backward)
    is_later = np.where(forward >= backward, rows.duplicated(), rows.duplicated(keep="last"))
    is_marked = pd.Series(is_second).groupby([clock, place]).transform("any")
    return np.where(is_marked, is_second, is_later & is_ordered)


def _in_zones(clock: Floats, is_repeat: Bools, codes: Ints, names: Sequence[str]) -> Floats:
    utc = np.empty(len(clock))
    for code, name in enumerate(names):
        rows = codes == code
        utc[rows] = zones.in_zone(clock[rows], is_repeat[rows], time_zone(name))
    return utc


def _count_errors(utc: Floats, place: Ints) -> int:
    return np.isnan(utc).sum() + pd.DataFrame({"utc": utc, "place": place}).duplicated().sum()


def _without_zone(
    stamps: Stamps,
    clock: Floats,
    is_repeat: Bools,
    values: Floats,
    step: float,
    length: Floats,
    notes: list[str],
) -> Floats:
    notes.append("No time zone is given, so the clock is taken as UTC.")
    is_filler = zones.filled_spring_hours(clock, (values == 0).all(axis=1), step)
    if stamps.is_counted:  # every day may have room for a 25th hour
        is_extra = (stamps.since_midnight >= DAY) | stamps.is_second
        is_filler |= is_extra & ~np.nan_to_num(values).any(axis=1)
    real, utc = ~is_filler, np.full(len(clock), np.nan)
    counted = None
    if stamps.is_counted:
        counted = zones.counted_without_zone(
            stamps.day[real], stamps.since_midnight[real], length[real]
        )
    if counted is None:
        utc[real], changes = zones.without_zone(clock[real], is_repeat[real], step)
        notes += changes
    else:
        utc[real] = counted
    return utc


def _with_slips_fixed(
    table: Table, utc: Floats, clock: Floats, place: Ints, step: float, notes: list[str]
) -> Floats:
    """Fix a timestamp near a clock change that is an hour off the midpoint of its neighbours."""
    rows = pd.DataFrame({"utc": utc, "offset": clock - utc}).groupby(place)
    before, after = rows.shift(1), rows.shift(-1)
    between = ((before.utc + after.utc) / 2).to_numpy()
    are_close = (after.utc - before.utc).abs() == 2 * step
    near = int(2 * HOUR // step) + 1
    is_near_change = (rows.offset.shift(near) - rows.offset.shift(-near)).abs() > 0
    slipped = (are_close & is_near_change).to_numpy() & (np.abs(utc - between) == HOUR)
    slipped &= ~np.isin(between, utc)
    for row in np.flatnonzero(slipped)[:3]:
        notes.append(
            f"{table.place(int(row))} is an hour off at a clock change, and is put between its "
            "neighbours."
        )
    return np.where(slipped, between, utc)
