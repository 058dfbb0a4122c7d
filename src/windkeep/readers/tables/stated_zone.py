"""Find the time zone of a table's timestamps from what the file and the user say."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from windkeep.arrays import Names
from windkeep.errors import InputError
from windkeep.readers.tables import zone_names
from windkeep.readers.tables.format import setting
from windkeep.readers.tables.stamps import Stamps
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import heading

ABOUT_TIME = re.compile(r"time|\btz\b|zeit|heure|hora\b|stamp|\bhours?\b|clock", re.I)
ABOUT_EXPORT = re.compile(r"(?<![-+\d])\d\d?:\d\d:?\d* ?([AP]M )?[A-Z]|generated|created", re.I)
# European operators use these abbreviations for local time, even in summer.
USUALLY_LOCAL = ("CET", "MEZ", "EET", "WET")
SETTING = setting("timezone")

# This tells whether the timestamps follow a zone's clock changes, or gives None if they span none.
Follows = Callable[[str], bool | None]


def zone_of_rows(
    table: Table, stamps: Stamps, given: str | None, follows: Follows, notes: list[str]
) -> Names:
    """Return each row's time zone, or "" for all if none is known. A row's own has priority."""
    codes, stated = pd.factorize(stamps.zone)
    own = set(stated) - {""}
    clock = zone_names.local_clock(own)
    names = {}
    for name in sorted(own):
        if len(own) > 1 or name not in zone_names.HOURS:
            names[name] = _among_others(name, clock)
        elif given and name in zone_names.TWO_MEANINGS:
            names[name] = given
        else:
            names[name] = _meant_by(name, follows, False, notes)
    if own:
        notes.append("The file gives each time's zone, or its offset from UTC.")
    if "" in stated:
        names[""] = _for_the_rest(table, stamps, given, follows, notes)
    if own and names.get("") == "":
        if len(own) > 1 and not clock:
            raise InputError(
                f"{table.place(int(np.argmax(stamps.zone == '')))}: has no offset from UTC, unlike "
                f"other rows. Add it, or set {SETTING} for such rows."
            )
        names[""] = clock if clock and len(own) > 1 else names[own.pop()]
    return np.array([names[name] for name in stated], object)[codes]


def _for_the_rest(
    table: Table, stamps: Stamps, given: str | None, follows: Follows, notes: list[str]
) -> str:
    headers = [heading(table, column) for column in stamps.columns]
    names = set().union(*map(zone_names.names_in, headers))
    if given and zone_names.one_zone(names) != "UTC":
        notes.append(f"The clock is that of {given}.")
        return given
    for clauses in table.comments_on(stamps.columns[0]):
        names = names or set().union(*map(_names_in_comment, clauses))
    if not names:
        return ""
    name = zone_names.one_zone(names)
    if name is None:
        listed = ", ".join(sorted(names))
        raise InputError(f"{table.name}: names the time zones {listed}. Set {SETTING}.")
    if name in zone_names.HOURS and name != "UTC":
        return _meant_by(name, follows, name in USUALLY_LOCAL, notes)
    notes.append(f"The clock is that of {name}, as the file says.")
    return name


def _names_in_comment(clause: str) -> set[str]:
    if ABOUT_EXPORT.search(clause):
        return set()
    names = zone_names.names_in(clause, in_capitals=True)
    return names if ABOUT_TIME.search(clause) else names - zone_names.LIKE_WORDS


def _among_others(name: str, clock: str | None) -> str:
    if (name, clock) == ("IST", "Europe/Dublin"):
        return "UTC+1"
    return zone_names.fixed_offset(name) if name in zone_names.HOURS else name


def _meant_by(abbreviation: str, follows: Follows, is_usually_local: bool, notes: list[str]) -> str:
    """Return the fixed offset that an abbreviation means, or the local clock if used loosely."""
    if abbreviation in ("UTC", "GMT"):
        return "UTC"
    fixed, clock = zone_names.fixed_offset(abbreviation), zone_names.local_clock({abbreviation})
    is_local = follows(clock) if clock else False
    if is_local is None:
        is_local = is_usually_local
    if clock and is_local:
        notes.append(f"{abbreviation} is taken as the clock of {clock}, with daylight saving time.")
    else:
        meaning = zone_names.TWO_MEANINGS.get(abbreviation, "in all seasons")
        notes.append(f"{abbreviation} is taken as {fixed}: {meaning}.")
    notes[-1] += f" If it is not, set {SETTING}."
    return clock if clock and is_local else fixed
