"""Find a table's date and time columns."""

import re

from windkeep.errors import InputError
from windkeep.readers.tables import dates
from windkeep.readers.tables.dates import DAY
from windkeep.readers.tables.format import setting
from windkeep.readers.tables.numbers import numeric_columns
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.zone_names import names_in

END = r"\b(end|ending|ende|bis|to|fin|until|he)\b|(hour|period|interval|time)end|end(time|date)"
TIME = r"time|date|zeit|datum|fecha|stamp|^t$"
PERIOD = (
    r"^(trading |delivery |opr |operating |local |settlement ?)?(period[eo]?|position"
    r"|interval|quarter|hour|hr|he|ptu|isp|sp|stunde|heure|hora|uur)\b|hourending"
)
REPEAT_FLAG = r"\bdst|repeat|daylight|summer ?time|sommerzeit|^fold$"
ZONE = r"time ?zone|zeitzone|^tz$|^((utc|gmt) )?offset( (utc|gmt|h|hours))*$"
OF_THE_EXPORT = r"publi|issue|creat|updat|changed|modif|\brun\b"
CALENDAR = ("^(year|jahr|annee|ano)$", "^(month|monat|mois|mes)$", "^(day|tag|jour|dia)$")
CALENDAR_RANGES = (range(1950, 2100), range(1, 13), range(1, 32))
SERIAL_OF_1970 = 25_569
# Each is (low, high, seconds per unit, value at 1970): spreadsheet serials, Unix s and Unix ms.
COUNTS = [(SERIAL_OF_1970, 73_000, DAY, SERIAL_OF_1970), (3e8, 4e9, 1, 0), (3e11, 4e12, 1e-3, 0)]


def serial_days(table: Table) -> list[int]:
    """Return the columns that hold whole days as spreadsheet serial numbers."""
    counted = [
        column for column in table.named(TIME) if count_of(table, column) == (DAY, SERIAL_OF_1970)
    ]
    return [column for column in counted if all(map(str.isdecimal, table.sample(column)))]


def tells_time_of_day(table: Table, columns: list[int]) -> bool:
    """True if these columns give the time of day, and not only the date."""
    for column in set(columns) & set(date_columns(table)):
        rests = {dates.split_stamp(text)[1] for text in table.sample(column)}
        if len(rests) > 2:  # midnight may come with two offsets
            return True
    has_days = date_columns(table) or calendar_columns(table, []) or serial_days(table)
    return bool(clock_columns(table, columns) or table.named(PERIOD, columns) or not has_days)


def date_columns(table: Table) -> list[int]:
    found = []
    for column in range(len(table.header)):
        texts = table.sample(column)
        dated = [text for text in texts if dates.is_date(text)]
        if len(dated) > len(texts) / 2:
            found.append(column)
    return found


def counted_columns(table: Table) -> list[int]:
    """Return the columns that hold Unix times or spreadsheet serial numbers."""
    numeric = numeric_columns(table)
    return [k for k in numeric if (k == 0 or table.named(TIME, [k])) and count_of(table, k)]


def calendar_columns(table: Table, wanted: list[int]) -> list[int]:
    """Return the columns of the year, the month and the day, by name or by their numbers."""
    named = [column for word in CALENDAR for column in table.named(word, wanted or None)[:1]]
    if len(named) == 3:
        return named
    if not wanted and date_columns(table):
        return []

    def is_within(column: int, numbers: range) -> bool:
        whole = [int(text) for text in table.sample(column) if text.isdecimal()]
        return len(whole) > len(table.sample(column)) / 2 and all(n in numbers for n in whole)

    columns = wanted or list(range(len(table.header)))
    for triple in zip(columns, columns[1:], columns[2:]):
        if all(map(is_within, triple, CALENDAR_RANGES)):
            return list(triple)
    return []


def guess_date_column(table: Table) -> int:
    found = date_columns(table) or counted_columns(table)
    if not table.named("utc|gmt", found):
        found += table.named("utc|gmt", counted_columns(table))
    if not found:
        raise InputError(
            f"{table.name}: no column has dates in a known format. If one holds dates, give "
            f"their {setting('date_format')}. If none does, give the first day as "
            f"{setting('date')}. If its columns are not {table.first_labels}, set "
            f"{setting('separator')} or {setting('header_row')}."
        )
    found = [column for column in found if column not in table.named(OF_THE_EXPORT)] or found
    found = table.named("utc|gmt", found) or found
    found = [column for column in found if column not in table.named(END)] or found
    found = [column for column in found if names_in(table.header[column]) == {"UTC"}] or found
    if len(found) > 1:  # a date column adds nothing to a full timestamp
        found = [column for column in found if _has_time_of_day(table, column)] or found
    if len(found) > 1 and any("UTC" in line for line in table.comments):
        found = [column for column in found if column not in table.named("local")] or found
    if len(found) > 1:
        raise InputError(
            f"{table.name}: the time may be {table.labels(found)}. Choose one with `time` (--time)."
        )
    return found[0]


def _has_time_of_day(table: Table, column: int) -> bool:
    for text in table.sample(column):
        _, rest = dates.split_stamp(text)
        if rest:
            return True
    return False


def count_of(table: Table, column: int) -> tuple[float, float] | None:
    numbers = [text for text in table.sample(column) if re.fullmatch(r"\d+([.,]\d+)?", text)]
    if not numbers:
        return None
    first = float(numbers[0].replace(",", "."))
    for low, high, unit, zero in COUNTS:
        if low < first < high:
            return unit, zero
    return None


def clock_columns(table: Table, among: list[int]) -> list[int]:
    def is_clock(text: str) -> bool:
        return bool(re.search(r"\d:\d\d|\d\s*(->|[-–—→~])\s*\d", text) and dates.read_clock(text))

    return [column for column in among if any(map(is_clock, table.sample(column)[:5]))]
