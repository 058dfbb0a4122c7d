"""Check a table's stamps, and bring them to UTC."""

import numpy as np
import pandas as pd

from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables import zones
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.numbers import MISSING
from windkeep.readers.tables.stamps import DAY, Stamps
from windkeep.readers.tables.table import Table


def check_untimed(table: Table, stamps: Stamps, is_timed: np.ndarray) -> list[str]:
    """A row without a time may be blank, a repeated header, or a remark below a file's data."""
    file = table.cells.index.codes[0]
    rows = np.arange(len(file))
    last_timed = pd.Series(np.where(is_timed, rows, 0)).groupby(file).transform("max")
    is_below = rows > last_timed.to_numpy()
    untimed = np.flatnonzero(~is_timed)
    remarks = []
    for row, cells in zip(untimed.tolist(), table.cells.to_numpy()[untimed]):
        texts = [cell.strip() for cell in cells]
        stamp = " ".join(texts[column] for column in stamps.columns).strip()
        if all(map(MISSING.fullmatch, texts)) or texts == table.header:
            continue
        if not is_below[row] or stamp[:1].isdigit():
            raise InputError(
                f"{table.place(row)}: '{stamp[:60]}' is not a date and time. Mend or remove the "
                "row; the file may be cut off."
            )
        remarks.append(f"{table.place(row)} has no time, and is left out.")
    return remarks[:3]


def step_of(table: Table, clock: Floats) -> float:
    """The commonest distance between stamps, to the minute if it is that long."""
    gaps = np.diff(np.unique(clock))
    if not len(gaps):
        raise InputError(f"{table.name}: has fewer than two times, so it is no series.")
    return float(pd.Series(np.where(gaps > 45, np.round(gaps / 60) * 60, gaps)).mode()[0])


def check_order(table: Table, stamps: Stamps, zone: Ints, step: float, notes: list[str]) -> None:
    """A spreadsheet that misreads some dates leaves two spellings, and days out of place."""
    clock = stamps.clock
    moves = pd.Series(clock).groupby([zone, table.cells.index.codes[0]]).diff().to_numpy()
    runs_forward = np.count_nonzero(moves > 0) >= np.count_nonzero(moves < 0)
    is_back = moves < -zones.HOUR if runs_forward else moves > zones.HOUR
    is_sparse = len(np.unique(clock)) * step < 0.7 * np.ptp(clock)
    is_mostly_year_first = np.count_nonzero(stamps.is_year_first) > len(clock) / 2
    is_odd = stamps.is_year_first != is_mostly_year_first
    if (is_odd.any() and (is_sparse or is_back.any())) or (is_sparse and is_back.any()):
        is_suspect = is_odd if is_odd.any() else is_back
        row = int(is_suspect.argmax())
        raise InputError(
            f"{table.place(row)}: '{table.cells.iat[row, stamps.columns[0]]}' "
            "does not fit the other dates. "
            "A spreadsheet may have rewritten some. Export the file again, and do not open it."
        )
    if is_back.any():
        notes.append("The rows are out of order, and are sorted by time.")


def in_utc(
    table: Table,
    stamps: Stamps,
    given: Format,
    zone: Ints,
    step: float,
    values: Floats,
    notes: list[str],
) -> Floats:
    """When each row's period starts. NaN for an empty row at a time that the clocks skip."""
    clock = stamps.clock
    ends_at_24 = stamps.since_midnight.max() == DAY and stamps.since_midnight.min() > 0
    seems_period_end = stamps.is_period_end or ends_at_24
    is_period_end = given.stamps == "end" if given.stamps else seems_period_end
    if is_period_end and not stamps.is_counted:
        clock = clock - step
        notes.append(
            "Each stamp is the end of its period. If not, set `stamps` (--stamps) to start."
        )
    if np.isfinite(stamps.utc_offset).all():
        notes.append("The file gives each time's offset from UTC.")
        return clock - stamps.utc_offset
    name = _zone_name(table, stamps, given)
    if name:
        notes.append(f"The clock is that of {name}.")
        tz = zones.time_zone(name)
    else:
        notes.append("No time zone is given, so the clock is taken as UTC.")
        tz = None
    if stamps.is_counted:
        utc = zones.counted_from_midnight(stamps.day, stamps.since_midnight, step, tz)
        if utc is not None:
            return utc
    earliest = "first" if clock[0] <= clock[-1] else "last"
    is_repeat = pd.DataFrame({"clock": clock, "zone": zone}).duplicated(keep=earliest).to_numpy()
    if tz is None:
        utc, changes = zones.without_zone(clock, is_repeat, step)
        notes += changes
        return utc
    utc = zones.in_zone(clock, is_repeat, tz)
    skipped = np.isnan(utc) & np.isfinite(values).any(axis=1)
    if skipped.any():
        row = int(skipped.argmax())
        raise InputError(
            f"{table.place(row)}: the clocks of {name} skip {zones.shown(clock[row])}. If the "
            "file keeps no summer time, "
            "set `timezone` (--timezone) to a fixed offset such as UTC+1."
        )
    return utc


def _zone_name(table: Table, stamps: Stamps, given: Format) -> str | None:
    said = [
        name for words, name in zones.ZONES_IN_HEADERS.items() if table.named(words, stamps.columns)
    ]
    if "UTC" in said:
        return "UTC"
    if given.timezone:
        return given.timezone
    return said[0] if said else None
