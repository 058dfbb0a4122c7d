"""Dates and times of day in their many spellings."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from windkeep.readers.tables.table import plain

# By their beginnings, in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|ene|gen feb|fev mar|mrz|mrt|maa apr|avr|abr may|mai|mag|mei jun|juin|giu jul|juil|lug "
    "aug|aou|ago sep|set oct|okt|ott|out nov dec|dez|dic"
)
ZONE_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
}
ZONE_HOURS |= {
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
DATE = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? (?=\d\d?\D+\d.*\d|[^\W\d]))?"  # a weekday
    r"(\d{1,4}[-/.年] ?\d\d?[-/.月] ?\d{1,4}日?|\d{1,4}[-/. ]*[^\W\d]{3,10}[-/., ]*\d{1,4}"
    r"|[^\W\d]{3,10}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/, ]+\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d)"
    r"(?:[T_:, ]*)(.*)",
    re.S,
)
CLOCK = re.compile(
    r"(?:HE ?)?(?P<hour>\d\d?)(?:[AB]?[:.h]?(?P<minute>\d\d)"
    r"(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[AP]\.?M\.?)?"
    r"(?:[ABX*]| ?DST| ?Uhr)? ?\(?(?P<zone>(?!UTC[-+]|GMT[-+])[A-Z]{1,4}\b)?"
    r"(?:(?:UTC|GMT)?(?P<offset>[-+]\d\d?(?::?\d\d)?))?\)?",
    re.I,
)
RANGE = re.compile(r"\s+(?:[-–]|to|bis)\s+|–|/(?=\d{4}-)|^\d\d?:\d\d(?P<tight>-)(?=\d\d?:\d\d$)")
ORDERS = ("ymd", "dmy", "mdy")


class Clock(NamedTuple):
    seconds: float
    utc_offset_seconds: float = np.nan


def split_stamp(text: str) -> tuple[str, str]:
    """The date, and what follows it. Both are empty if there is no date."""
    found = DATE.match(text)
    return (found[1], found[2]) if found else ("", "")


def is_date(text: str) -> bool:
    day, rest = split_stamp(text)
    return bool(day and readings(day)) and (not rest or read_clock(rest) is not None)


def is_year_first(day: str) -> bool:
    return day[:4].isdigit()


def readings(day: str) -> dict[str, date]:
    """The date under each order of day and month that can give one."""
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


def read_clock(text: str) -> Clock | None:
    """Of a range, the start."""
    if cut := RANGE.search(text):
        end = cut.start("tight") if cut["tight"] else cut.start()
        text = text[:end]
    found = CLOCK.fullmatch(text.strip())
    if not found:
        return None
    hour = int(found["hour"])
    minute = int(found["minute"] or 0)
    zone = (found["zone"] or "").upper()
    if found["half"]:
        hour %= 12
        if found["half"][0] in "Pp":
            hour += 12
    second = float((found["second"] or "0").replace(",", "."))
    seconds = 3600 * hour + 60 * minute + round(second)
    if seconds > 86_400 or minute > 59 or (zone and zone not in ZONE_HOURS):
        return None
    if found["offset"]:
        return Clock(seconds, offset_seconds(found["offset"]))
    return Clock(seconds, 3600 * ZONE_HOURS.get(zone, np.nan))


def offset_seconds(text: str) -> int:
    """Of +1, -05, +0530 or +05:30."""
    digits = text[1:].replace(":", "")
    if len(digits) > 2:
        seconds = 3600 * int(digits[:-2]) + 60 * int(digits[-2:])
    else:
        seconds = 3600 * int(digits)
    return -seconds if text[0] == "-" else seconds
