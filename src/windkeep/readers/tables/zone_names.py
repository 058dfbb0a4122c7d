"""Recognize the names that a file may give its time zone."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from windkeep.errors import InputError
from windkeep.readers.tables.words import spaced

ABBREVIATIONS_BY_HOURS = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT",
    -4: "EDT AST", -3: "ADT BRT", 0: "UTC GMT WET Z", 1: "CET MEZ WEST BST",
    2: "CEST MESZ EET SAST", 3: "EEST MSK", 5.5: "IST", 8: "AWST SGT HKT", 9: "JST KST",
    9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
HOURS = {name: hours for hours, names in ABBREVIATIONS_BY_HOURS.items() for name in names.split()}
# These regions have daylight saving. An abbreviation that is not in HOURS means the region itself.
LOCAL_CLOCKS = {
    "Europe/Berlin": {"CET", "CEST", "MEZ", "MESZ"},
    "Europe/Athens": {"EET", "EEST"},
    "Europe/Lisbon": {"WET", "WEST"},
    "Europe/London": {"GMT", "BST"},
    "Europe/Dublin": {"GMT", "IST"},
    "America/Halifax": {"AST", "ADT"},
    "America/New_York": {"EST", "EDT", "EPT", "ET"},
    "America/Chicago": {"CST", "CDT", "CPT", "CT"},
    "America/Denver": {"MST", "MDT", "MPT", "MT"},
    "America/Los_Angeles": {"PST", "PDT", "PPT", "PT"},
    "America/Anchorage": {"AKST", "AKDT"},
    "Australia/Sydney": {"AEST", "AEDT", "AET"},
    "Australia/Adelaide": {"ACST", "ACDT"},
    "Pacific/Auckland": {"NZST", "NZDT", "NZT"},
}
TWO_MEANINGS = {
    "CST": "North America's Central time, not China's",
    "IST": "India's time, not Ireland's or Israel's",
    "BST": "British summer time, not Bangladesh's",
    "AST": "Atlantic time, not Arabia's",
}
ABBREVIATIONS = set(HOURS).union(*LOCAL_CLOCKS.values())
LIKE_WORDS = {"WEST", "WET", "ET", "PT", "MT", "CT", "IST", "Z"}  # also words, or codes of places
OFFSET = r"[-+](?:[01]?\d)(?::?[0-5]\d)?"
# These are the minutes meant by the digits after the point, as in UTC+5.5 and UTC+5.30.
MINUTES = {"0": "00", "00": "00", "5": "30", "50": "30", "30": "30", "75": "45", "45": "45"}
DECIMAL_OFFSET = re.compile(rf"((?:UTC|GMT) ?[-+] ?\d\d?)\.({'|'.join(MINUTES)})(?!\d)", re.I)
NAME = re.compile(
    r"(?:UTC|GMT|\((?=[-+]\d\d:)|time ?zone[: ]+(?P<unsigned>(?=\d))?) ?"
    r"(?P<offset>(?(unsigned)|[-+] ?)[01]?\d(?::?[0-5]\d)?)(?!\.?\d)"
    r"|(?P<region>(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[-+\w/]+)"
    r"|(?P<spelt>(?:central|eastern|western) european|australian (?:eastern|central|western)"
    r"|eastern|central|mountain|pacific)"
    r" (?:standard |daylight |summer |prevailing )?time"
    r"|(?P<letters>[a-z]+)",
    re.I,
)


def time_zone(name: str) -> tzinfo:
    if fixed := re.fullmatch(rf"(?:UTC|GMT)?({OFFSET})", name):
        return timezone(timedelta(seconds=_offset_seconds(fixed[1])))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        if name.upper() in HOURS:
            return timezone(timedelta(hours=HOURS[name.upper()]))
        raise InputError(
            f"'{name}' is not a time zone. Give one such as Europe/Dublin, UTC or UTC+1."
        ) from error


def names_in(text: str, in_capitals: bool = False) -> set[str]:
    """Return the time zones in a text: offsets (UTC+1), regions (Europe/Berlin), abbreviations."""
    found = set()
    if "/" not in text:
        text = spaced(text)
    text = text.replace("−", "-").replace("–", "-")
    text = DECIMAL_OFFSET.sub(lambda offset: f"{offset[1]}:{MINUTES[offset[2]]}", text)
    for name in NAME.finditer(text):
        if name["offset"]:
            sign = "+" if name["offset"][0].isdigit() else ""
            found.add(f"UTC{sign}{name['offset'].replace(' ', '')}")
        elif name["region"] and _is_region(name["region"]):
            found.add(name["region"])
        elif name["spelt"]:
            words = name[0].lower().replace("european standard", "european")  # CEST is summer's
            found.add("".join(word[0] for word in words.split()).upper())
        elif re.fullmatch(r"utc(time|date)\w*|\w*(time|date|stamp)utc", name[0], re.I):
            found.add("UTC")
        elif letters := name["letters"]:
            is_word = in_capitals or letters.upper() in LIKE_WORDS
            found.add(letters if is_word else letters.upper())
    return {name for name in found if name in ABBREVIATIONS or not name.isalpha()}


def one_zone(names: set[str]) -> str | None:
    """Return the one time zone that all the names mean, or None if they disagree."""
    regions = {name for name in names if "/" in name}
    offsets = {name for name in names if name not in regions and not name.isalpha()}
    letters = names - regions - offsets
    clock = local_clock(letters - {"UTC"})
    if clock and not regions and (len(letters - {"UTC"}) > 1 or letters - set(HOURS)):
        return clock
    if letters and letters <= {"UTC", "GMT", "Z"}:
        letters = {"UTC"}
    best = regions or offsets or letters
    return min(best) if len(best) == 1 else None


def local_clock(abbreviations: set[str]) -> str | None:
    """Return the region that uses all these abbreviations, in one season or another."""
    clocks = [clock for clock, own in LOCAL_CLOCKS.items() if abbreviations <= own]
    return clocks[0] if abbreviations and clocks else None


def fixed_offset(abbreviation: str) -> str:
    minutes = round(60 * HOURS[abbreviation])
    sign = "-" if minutes < 0 else "+"
    return f"UTC{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


@cache
def zone_in_cell(text: str) -> str | None:
    """Return the time zone in a cell or in the text after a time, or None if it is not one."""
    text = text.strip(" ()[]")
    if not text:
        return ""
    if offset := re.match(rf"({OFFSET})($|[ (\[])", text):
        return f"UTC{offset[1]}"
    words = re.findall(r"[^\W\d]+", NAME.sub(lambda name: name["letters"] or "", text))
    if any(word.upper() not in ABBREVIATIONS for word in words) or not text[0].isalpha():
        return None
    names = names_in(text) | {word.upper() for word in words}
    return "GMT" if names == {"GMT"} else one_zone(names)


def _is_region(name: str) -> bool:
    try:
        time_zone(name)
    except InputError:
        return False
    return True


def _offset_seconds(text: str) -> int:
    """Return the seconds in an offset such as +1, -05, +0530 or +05:30."""
    digits = text[1:].replace(":", "")
    if len(digits) > 2:
        seconds = 3600 * int(digits[:-2]) + 60 * int(digits[-2:])
    else:
        seconds = 3600 * int(digits)
    return -seconds if text[0] == "-" else seconds
