"""Parse dates and times of day in their many formats."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats
from windkeep.readers.tables.words import plain
from windkeep.readers.tables.zone_names import zone_in_cell

# Month prefixes in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|ene|gen feb|fev mar|mrz|mrt|maa apr|avr|abr may|mai|mag|mei jun|juin|giu jul|juil|lug "
    "aug|aou|ago sep|set oct|okt|ott|out nov dec|dez|dic"
)
DATE = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? (?=\d\d?\D+\d.*\d|[^\W\d]))?"  # a weekday
    r"(\d{1,4}[-/.年] ?\d\d?[-/.月] ?\d{1,4}(?:日|\.(?!\d))?"
    r"|\d{1,4}[-/. ]*[^\W\d]{3,10}[-/., ]*\d{1,4}"
    r"|[^\W\d]{3,10}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/, ]+\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d"
    r"|\d\d? \d\d? (?:19|20)\d\d\b|(?:19|20)\d\d \d\d? \d\d?\b)"
    r"(?:[T_:, ]*)(.*)",
    re.S,
)
CLOCK = re.compile(
    r"(?:HE ?)?(?P<hour>\d\d?)(?:(?P<letter>[AB])?[:.h]?(?P<minute>\d\d)"
    r"(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?P<half>[AP])\.?M\b\.?)?(?:(?P<later>[ABX]\b|\*| ?DST\b)| ?Uhr\b)?"
    r"(?P<zone>.*)",
    re.I | re.S,
)
RANGE = re.compile(r"\s+(?:[^\w\s+]{1,3}|to|bis)\s+|->|[–—→~]|/(?=\d{4}-)")
# This is either a range of times, or a time with a negative UTC offset.
DASHED = re.compile(r"(\d\d?[AB]?(?::\d\d){0,2})-(\d\d?[AB]?(?::\d\d){0,2})", re.I)
HOUR, DAY = 3600, 86_400
ORDERS = ("ymd", "dmy", "mdy")


class Clock(NamedTuple):
    seconds: float
    zone: str = ""
    length: float = np.nan  # of a range, in seconds
    is_second: bool = False  # marked as the second occurrence of a repeated hour


def split_stamp(text: str) -> tuple[str, str]:
    """Return the date and what follows it. Both are empty if there is no date."""
    found = DATE.match(_with_plain_spaces(text))
    return (found[1], found[2]) if found else ("", "")


def _with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces that browsers and spreadsheets write, mostly before AM and PM."""
    return " ".join(text.split())


def is_date(text: str) -> bool:
    day, rest = split_stamp(text)
    return bool(day and readings(day)) and (not rest or read_clock(rest) is not None)


def is_year_first(day: str) -> bool:
    return day[:4].isdigit()


def readings(day: str) -> dict[str, date]:
    """Return the date under each order of year, month and day that gives a valid one."""
    parts = [day[:4], day[4:6], day[6:]] if day.isdigit() else re.findall(r"\d+|[^\W\d]{3,}", day)
    names = [plain(part) for part in parts if not part.isdigit()]
    numbers = [int(part) for part in parts if part.isdigit()]
    if names:
        months = [k for k, starts in enumerate(MONTHS.split(), 1) if re.match(starts, names[0])]
        if not months or len(numbers) != 2:
            return {}
        numbers = [numbers[0], months[0], numbers[1]]
    if is_year_first(day):
        fixed = "ymd"
    elif names:
        fixed = "dmy"
    else:
        fixed = None
    found = {}
    for order in ORDERS:
        letters = fixed or order
        year = numbers[letters.index("y")]
        month = numbers[letters.index("m")]
        day_of_month = numbers[letters.index("d")]
        try:
            found[order] = date(_with_century(year), month, day_of_month)
        except ValueError:
            continue
    return {order: one for order, one in found.items() if 1900 <= one.year < 2200}


def _with_century(year: int) -> int:
    if year < 70:
        return 2000 + year
    if year < 100:
        return 1900 + year
    return year


def read_clocks(texts: list[str]) -> list[Clock | None]:
    """Return the times of day. A dash marks a range if its ends vary, and else a UTC offset."""
    ends = [dashed[2] for text in texts if (dashed := DASHED.fullmatch(text))]
    are_ranges = len(set(ends)) > len(ends) / 2
    return [read_clock(text, are_ranges) for text in texts]


def read_clock(text: str, dash_is_range: bool = True) -> Clock | None:
    """Return the time of day, or the start of a range, whose time zone may follow its end."""
    start, *ends = RANGE.split(_with_plain_spaces(text), maxsplit=1)
    if dash_is_range and (dashed := DASHED.fullmatch(start)):
        start, ends = dashed[1], [dashed[2]]
    clock = _one_clock(start)
    if clock is None or not ends:
        return clock
    day, rest = split_stamp(ends[0])
    end = _one_clock((rest or "0") if day else ends[0])
    if end is None:
        return None
    return clock._replace(zone=clock.zone or end.zone, length=end.seconds - clock.seconds)


def unwrapped(length: Floats) -> Floats:
    """Correct the lengths of periods that seem to end before they begin.

    They end after midnight, or as the clocks go back.
    """
    return length + np.select([length <= -HOUR, length <= 0], [DAY, HOUR], 0)


def _one_clock(text: str) -> Clock | None:
    found = CLOCK.fullmatch(text)
    zone = zone_in_cell(found["zone"]) if found else None
    if found is None or zone is None:
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = round(float((found["second"] or "0").replace(",", ".")))
    half = (found["half"] or "").upper()
    if minute > 59 or second > 60 or (half == "A" and hour > 12):
        return None
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "P" else 0)
    seconds = 3600 * hour + 60 * minute + second
    mark = (found["later"] or found["letter"] or "A").upper()
    return Clock(seconds, zone, is_second=mark != "A") if seconds <= DAY else None
