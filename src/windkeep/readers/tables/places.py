"""Sum rows with the same time if they are for different locations, or ask the user to choose."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from windkeep.arrays import Ints
from windkeep.errors import InputError
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.words import plain, says, subjects_of

IDENTIFIER = r"\b(id|ptid|code|bus|node|zone|area|region|site|farm|index|unnamed|no|nr)$"
PLACES = (
    r"zone|zona|area|region|gebiet|province|country|county|city|bus|p?node|ptid|location|site"
    r"|farm|park|plant|station|turbine|wtg|duid|tso|(on|off)shore|subsistema"
)
PLACE_HEADER = rf"(?<!time )(?<!time)({PLACES}|grid connection type)s?( ?(id|name|code|no|nr))?$"
PLACE_IF_SHARED = r"\b(state|unit|generator|asset|resource)s?( ?(id|name|code))?$"
PLACE_LABEL = rf"\b({PLACES}|north|south|east|west)"
KIND_HEADER = (
    r"fuel|technolog|carrier|(production|generation|psr|area) ?type|horizon|lead time"
    r"|\bmarket( run)?( id| type)?$|\brun( id| type)?$|scenario"
)
TYPE_HEADER = r"\b(type|typ|category|kind|source)$"  # of places, which may burn different fuels
TOTAL = r"\b(total|sum|all|whole|national|rto|iso|system|gesamt)\b"
SPLIT_BY = 1.05  # above 1, so that a repeated hour or a few overlapping rows are no new place


def is_identifier(table: Table, column: int) -> bool:
    """True if the column's numbers are labels, and not measurements."""
    if table.named(r"^(turbine|wtg|unit|plant|station)( number)?$", [column]):
        texts = table.sample(column)
        return all(map(str.isdecimal, texts)) and 10 * len(table.distinct(column)[1]) < len(
            table.cells
        )
    return bool(table.named(IDENTIFIER, [column]))


def filtered(table: Table, name: str, value: str) -> Table:
    """Return the rows that have the value, which may be a pattern with *."""
    column = table.column(name, "`where`")
    codes, texts = table.distinct(column)
    if value in texts and _folded(value) != plain(value):  # its symbols matter, as in A+ and A-
        matches = [_folded(text) == _folded(value) for text in texts]
    elif "*" in value:
        matches = [fnmatchcase(_folded(text), _folded(value)) for text in texts]
    else:
        matches = [plain(text) == plain(value) for text in texts]
    kept = np.array(matches)[codes]
    if not kept.any():
        raise InputError(
            f"{table.name}: no row has '{value}' in '{table.label(column)}'. It holds "
            f"{', '.join(texts[:20])}."
        )
    return table.rows(kept)


def place_of_rows(
    table: Table, labels: Sequence[int], summed: Collection[int], time: Ints, notes: list[str]
) -> Ints:
    """Return a number for each row's place. The user has asked to sum over `summed` columns."""
    place, keys = np.zeros(len(time), np.int64), []
    varying = {column: names for column in labels if len(names := _names(table, column)) > 1}
    doubted = [column for column in varying if column not in summed]
    for column in doubted:
        if _names_kinds(table, column, varying[column]):
            raise _choice_error(table, column, "holds different things", varying[column])
    places = [k for k in varying if k in summed or _names_places(table, k, varying[k])]
    for column in [*places, *(k for k in varying if k not in places)]:
        finer = _refined(place, table, column)
        is_split = _count(time, finer) > SPLIT_BY * _count(time, place)
        if is_split and column not in places:
            raise _choice_error(table, column, "may not name locations", varying[column])
        if is_split:
            place = finer
            keys.append(column)
        elif finer.max() > place.max() and column in table.named(PLACE_HEADER, doubted):
            raise _choice_error(table, column, "changes from one place to another", varying[column])
    if keys and (types := table.named(TYPE_HEADER, [k for k in doubted if k not in places])):
        raise _choice_error(table, types[0], "holds different things", varying[types[0]])
    for column in set(keys) & set(doubted):
        if totals := [name for name in varying[column] if says(name, TOTAL)]:
            raise _choice_error(
                table, column, f"has '{totals[0]}', which a sum would count twice", totals
            )
    if keys:
        notes.append(
            f"The {place.max() + 1} zones in {table.labels(keys)} are summed; a step without all "
            "of them is missing. Use `where` (--where) to choose among them."
        )
    return place


def check_no_total(table: Table, by_place: pd.DataFrame, place: Ints) -> None:
    """Refuse a location (a column of `by_place`) that is the total of the others."""
    whole = by_place.dropna()
    largest = whole.mean().idxmax() if len(whole) else None
    if largest is None or whole.shape[1] < 3 or whole[largest].nunique() < 3:
        return
    if np.isclose(2 * whole[largest], whole.sum(axis=1), rtol=2e-3).mean() > 0.9:
        raise InputError(
            f"{table.place(int(np.argmax(place == largest)))}: its zone is the total of the "
            "others, so a sum would count twice. Choose rows with `where` (--where)."
        )


def _names(table: Table, column: int) -> list[str]:
    """Return a column's distinct labels, ignoring case and spacing."""
    texts = [text for text in table.distinct(column)[1] if text]
    return list({_folded(text): text for text in texts}.values())


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _refined(place: Ints, table: Table, column: int) -> Ints:
    codes, texts = table.distinct(column)
    label, _ = pd.factorize(np.array([_folded(text) for text in texts], object))
    return pd.factorize(place * len(texts) + label[codes])[0]


def _count(time: Ints, place: Ints) -> int:
    return len(pd.unique(time * (place.max() + 1) + place))


def _names_places(table: Table, column: int, names: list[str]) -> bool:
    if table.named(f"{PLACE_HEADER}|{PLACE_IF_SHARED}", [column]):
        return True
    return all(re.search(PLACE_LABEL, plain(name)) for name in names[:50])


def _names_kinds(table: Table, column: int, names: list[str]) -> bool:
    fuels = [name for name in names[:50] if len(name.split()) <= 2 and subjects_of(name)]
    subjects = set().union(*map(subjects_of, fuels))
    are_fuels = 2 * len(fuels) >= len(names[:50]) and (len(subjects) > 1 or "other" in subjects)
    return bool(table.named(KIND_HEADER, [column])) or are_fuels


def _choice_error(table: Table, column: int, error: str, names: list[str]) -> InputError:
    label = table.label(column)
    likely = next((name for name in names if "wind" in subjects_of(name)), names[0])
    listed = ", ".join(_names(table, column)[:12])
    return InputError(
        f"{table.name}: '{label}' {error}: {listed}. Choose rows with `where` "
        f"(--where '{label}={likely}'). A value with * sums all that match."
    )
