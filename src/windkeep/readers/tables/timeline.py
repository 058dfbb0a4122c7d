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
    is_below = (
        np.arange(len(file))
        > pd.Series(np.arange(len(file)) * is_timed).groupby(file).transform("max").to_numpy()
    )
    untimed, remarks = np.flatnonzero(~is_timed), []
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
    is_back = moves * (1 if (moves > 0).sum() >= (moves < 0).sum() else -1) < -zones.HOUR
    is_sparse = len(np.unique(clock)) * step < 0.7 * np.ptp(clock)
    is_odd = stamps.is_year_first != (stamps.is_year_first.mean() > 0.5)
    if (is_odd.any() and (is_sparse or is_back.any())) or (is_sparse and is_back.any()):
        row = int((is_odd if is_odd.any() else is_back).argmax())
        raise InputError(
            f"{table.place(row)}: '{table.cells.iat[row, stamps.columns[0]]}' "
            "does not fit the other dates. "
            "A spreadsheet may have rewritten some. Export the file again, and do not open it."
        )
    notes += ["The rows are out of order, and are sorted by time."] * bool(is_back.any())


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
    if (
        not stamps.is_counted
        and (given.stamps or ("end" if stamps.is_period_end or ends_at_24 else "start")) == "end"
    ):
        clock = clock - step
        notes.append(
            "Each stamp is the end of its period. If not, set `stamps` (--stamps) to start."
        )
    if np.isfinite(stamps.utc_offset).all():
        notes.append("The file gives each time's offset from UTC.")
        return clock - stamps.utc_offset
    said = [
        name for words, name in zones.ZONES_IN_HEADERS.items() if table.named(words, stamps.columns)
    ]
    name = "UTC" if "UTC" in said else given.timezone or next(iter(said), None)
    notes.append(
        f"The clock is that of {name}."
        if name
        else "No time zone is given, so the clock is taken as UTC."
    )
    tz = zones.time_zone(name) if name else None
    if (
        stamps.is_counted
        and (utc := zones.counted_from_midnight(stamps.day, stamps.since_midnight, step, tz))
        is not None
    ):
        return utc
    is_repeat = (
        pd.DataFrame({"clock": clock, "zone": zone})
        .duplicated(keep="first" if clock[0] <= clock[-1] else "last")
        .to_numpy()
    )
    if tz is None:
        utc, changes = zones.without_zone(clock, is_repeat, step)
        notes += changes
        return utc
    utc = zones.in_zone(clock, is_repeat, tz)
    if (skipped := np.isnan(utc) & np.isfinite(values).any(axis=1)).any():
        row = int(skipped.argmax())
        raise InputError(
            f"{table.place(row)}: the clocks of {name} skip {zones.shown(clock[row])}. If the "
            "file keeps no summer time, "
            "set `timezone` (--timezone) to a fixed offset such as UTC+1."
        )
    return utc
