"""From a file's own clock to UTC, through the hours that clock changes skip and repeat."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.readers.tables.dates import ZONE_HOURS, offset_seconds

HOUR, DAY = 3600, 86_400
# What headers call a clock that changes with the seasons.
ZONES_IN_HEADERS = {
    r"\b(utc|gmt)\b(?! \d)": "UTC",
    r"\bcet cest\b": "Europe/Berlin",
    r"\bept\b": "America/New_York",
}


def time_zone(name: str) -> tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+](?:[01]?\d)(?::?[0-5]\d)?)", name):
        return timezone(timedelta(seconds=offset_seconds(fixed[1])))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        if name.upper() in ZONE_HOURS:
            return timezone(timedelta(hours=ZONE_HOURS[name.upper()]))
        raise InputError(
            f"'{name}' is no time zone. Give one such as Europe/Dublin, UTC or UTC+1."
        ) from error


def in_zone(clock: Floats, is_repeat: Bools, zone: tzinfo) -> Floats:
    """A time that comes twice is summer time at first. One that the zone skips becomes NaN."""
    times = pd.to_datetime(clock.astype(np.int64), unit="s").tz_localize(
        zone, ambiguous=~is_repeat, nonexistent="NaT"
    )
    return ((times - pd.Timestamp(0, tz="UTC")).total_seconds()).to_numpy()


def without_zone(clock: Floats, is_repeat: Bools, step: float) -> tuple[Floats, list[str]]:
    """Take the first stamp as UTC, and keep time steady through the clock changes that show.

    An hour of the night that comes twice is one. So then is an hour missing from a Sunday night.
    """
    repeated = np.unique(clock[is_repeat])
    stretches = []
    if len(repeated):
        stretches = np.split(repeated, np.flatnonzero(np.diff(repeated) > HOUR) + 1)
    autumns = [
        times[0]
        for times in stretches
        if times[-1] + step - times[0] == HOUR
        and times[0] % DAY < 4 * HOUR
        and _is_in_season(times[0])
    ]
    known = np.unique(clock)
    gaps = known[:-1][np.diff(known) == HOUR + step] + step
    springs = [
        time
        for time in gaps
        if time % DAY < 4 * HOUR and time // DAY % 7 == 3 and _is_in_season(time)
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
            f"The hour from {shown(time)} is absent, and is taken as a {meaning}. If summer time "
            "began then, set `timezone` (--timezone)."
        )
    return utc, notes


def counted_from_midnight(
    day: Floats, elapsed: Floats, step: float, zone: tzinfo | None
) -> Floats | None:
    """For period numbers that run on through a day of 23 or 25 hours; None without such a day."""
    extra = pd.Series(elapsed).groupby(day).max() + step - DAY
    is_change = (extra == HOUR) | (
        (extra == -HOUR) & (extra.index // DAY % 7 == 3) & extra.index.map(_is_in_season)
    )
    if not is_change.any():
        return None
    if zone:
        return in_zone(day, np.zeros(len(day), bool), zone) + elapsed
    return (
        day + extra.where(is_change, 0).cumsum().shift(fill_value=0).loc[day].to_numpy() + elapsed
    )


def shown(seconds: float) -> str:
    return f"{pd.Timestamp(int(seconds), unit='s'):%Y-%m-%d %H:%M}"


def _is_in_season(seconds: float) -> bool:
    return pd.Timestamp(int(seconds), unit="s").month in (3, 4, 9, 10, 11)
