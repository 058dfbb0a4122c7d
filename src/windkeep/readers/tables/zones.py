"""Convert local times to UTC, including the hours that daylight saving skips and repeats."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats
from windkeep.readers.tables.dates import DAY, HOUR


def in_zone(clock: Floats, is_repeat: Bools, zone: tzinfo) -> Floats:
    """Return the times in UTC. A repeated time is summer time at first; a skipped one is NaN."""
    times = pd.to_datetime(clock.astype(np.int64), unit="s").tz_localize(
        zone, ambiguous=~is_repeat, nonexistent="NaT"
    )
    return ((times - pd.Timestamp(0, tz="UTC")).total_seconds()).to_numpy()


def keeps_summer_time(clock: Floats, is_repeat: Bools, step: float, zone: tzinfo) -> bool | None:
    """True if the timestamps follow the zone's clock changes, or None if they span none."""
    summer = in_zone(clock, np.zeros(len(clock), bool), zone)
    winter = in_zone(clock, np.ones(len(clock), bool), zone)
    if np.isnan(summer).any():
        return False
    if (summer != winter).any():
        return bool(is_repeat[summer != winter].any())
    order = np.argsort(clock)
    is_change = np.diff((clock - summer)[order]) != 0
    return True if (np.diff(clock[order])[is_change] <= HOUR + step).any() else None


def filled_spring_hours(clock: Floats, is_zero: Bools, step: float) -> Bools:
    """Return which rows are zeros that fill the hour skipped on a Sunday night in March."""
    zeros, others = np.unique(clock[is_zero]), clock[~is_zero]
    is_filler = np.zeros(len(clock), bool)
    for start in zeros[(zeros % HOUR == 0) & (zeros % DAY < 4 * HOUR) & _is_sunday(zeros)]:
        is_within = (clock >= start) & (clock < start + HOUR)
        has_neighbours = np.isin([start - step, start + HOUR], others).all()
        is_march = pd.Timestamp(int(start), unit="s").month == 3
        if is_march and has_neighbours and is_zero[is_within].all():
            is_filler |= is_within
    return is_filler


def without_zone(clock: Floats, is_repeat: Bools, step: float) -> tuple[Floats, list[str]]:
    """Take the first timestamp as UTC, and keep time steady through visible clock changes.

    A night hour that comes twice is a clock change. If there is one, an hour that is missing from a
    Sunday night is a clock change too.
    """
    repeated = np.unique(clock[is_repeat])
    runs = []
    if len(repeated):
        runs = np.split(repeated, np.flatnonzero(np.diff(repeated) > HOUR) + 1)
    autumns = [
        times[0]
        for times in runs
        if times[-1] + step - times[0] == HOUR
        and times[0] % DAY < 4 * HOUR
        and _is_in_season(times[0])
    ]
    known = np.unique(clock)
    gaps = known[:-1][np.diff(known) == HOUR + step] + step
    springs = [
        time for time in gaps if time % DAY < 4 * HOUR and _is_sunday(time) and _is_in_season(time)
    ]
    utc, notes = clock.copy(), []
    for time in autumns:
        is_after_change = (clock >= time + HOUR) | (is_repeat & (clock >= time))
        utc[is_after_change] += HOUR
        notes.append(
            f"The hour from {shown(time)} comes twice, and is taken as a clock change. Set "
            "`timezone` (--timezone) for true UTC."
        )
    for time in springs:
        if autumns:
            utc[clock > time] -= HOUR
            meaning = "clock change"
        else:
            meaning = "gap"
        notes.append(
            f"The hour from {shown(time)} is absent, and is taken as a {meaning}. If daylight "
            "saving time began then, set `timezone` (--timezone)."
        )
    return utc, notes


def counted_in_zone(
    day: Floats, elapsed: Floats, is_repeat: Bools, is_blank: Bools, length: Floats, zone: tzinfo
) -> Floats:
    """Return the UTC times of numbered periods, or NaN for a period that its day does not have.

    On a day of 23 or 25 hours, the numbers are either consecutive or follow the clock.
    """
    first = np.zeros(len(day), bool)
    midnight, next_midnight = in_zone(day, first, zone), in_zone(day + DAY, first, zone)
    by_count = np.where(midnight + elapsed >= next_midnight, np.nan, midnight + elapsed)
    by_clock = in_zone(day + elapsed, is_repeat, zone)
    last = (
        pd.Series(np.where(is_blank & (elapsed >= DAY), 0, elapsed)).groupby(day).transform("max")
    )
    fills_skipped = pd.Series(np.isnan(by_clock) & ~is_blank).groupby(day).transform("any")
    follows_clock = (last + length == DAY) & ~fills_skipped & (elapsed < DAY)
    # Some files repeat a different hour from the one that the clock change repeats.
    repeated = pd.Series(np.where(is_repeat, elapsed, np.nan)).groupby(day).transform("max")
    has_25_hours = (next_midnight - midnight == DAY + HOUR) & repeated.notna()
    in_turn = midnight + elapsed + HOUR * (is_repeat | (elapsed > repeated))
    return np.select([follows_clock & has_25_hours, follows_clock], [in_turn, by_clock], by_count)


def counted_without_zone(day: Floats, elapsed: Floats, length: Floats) -> Floats | None:
    """Return the times of periods numbered through a 23- or 25-hour day, or None without one."""
    extra = pd.Series(elapsed + length).groupby(day).max() - DAY
    may_be_spring = _is_sunday(extra.index) & extra.index.map(_is_in_season)
    is_change = (extra == HOUR) | ((extra == -HOUR) & may_be_spring)
    if not is_change.any():
        return None
    gained = extra.where(is_change, 0).cumsum().shift(fill_value=0)
    return day + gained.loc[day].to_numpy() + elapsed


def shown(seconds: float) -> str:
    return f"{pd.Timestamp(int(seconds), unit='s'):%Y-%m-%d %H:%M}"


def _is_in_season(seconds: float) -> bool:
    return pd.Timestamp(int(seconds), unit="s").month in (3, 4, 9, 10, 11)


def _is_sunday(seconds: Floats) -> Bools:
    return seconds // DAY % 7 == 3  # 1970 began on a Thursday
