"""Check a table's timestamps, convert them to UTC, and find the steps that each value covers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables import zones
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.numbers import MISSING
from windkeep.readers.tables.stamps import Stamps
from windkeep.readers.tables.stated_zone import zone_of_rows
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.words import says
from windkeep.readers.tables.zone_names import time_zone
from windkeep.readers.tables.zones import DAY

LEAST_RUN = 12
PERIOD_ENDS = re.compile(
    r"\b(hour|period|interval|time|stamp)s?[- ]end(ing|ed)?\b(?![: ]*(\d|\w+ \d))"
    r"|\bend of (\S+ ){0,3}(period|interval|hour)\b|\bende de[rs] (intervall|periode|stunde)"
    r"|\b(stamps?|convention): end",
    re.I,
)


def check_untimed(table: Table, stamps: Stamps, is_timed: Bools) -> None:
    """Refuse a data row without a time, unless it is blank, a header or a daily total."""
    untimed = np.flatnonzero(~is_timed)
    for row, cells in zip(untimed.tolist(), table.cells.to_numpy()[untimed]):
        texts = [cell.strip() for cell in cells]
        stamp = " ".join(texts[column] for column in stamps.columns).strip()
        is_blank, is_total = all(map(MISSING.fullmatch, texts)), says(stamp, r"\b(total|summe?)$")
        if not (is_blank or is_total or texts in (table.header, table.units)):
            raise InputError(
                f"{table.place(row)}: '{stamp[:60]}' is not a date and time. Fix or remove the "
                "row; the file may be cut off."
            )


def step_of(table: Table, clock: Floats) -> float:
    """Return the commonest gap between timestamps, or a finer one that part of the file keeps."""
    gaps = np.diff(np.unique(clock))
    if not len(gaps):
        raise InputError(f"{table.name}: has fewer than two times, so it is no series.")
    gaps = np.where(gaps > 45, np.round(gaps / 60) * 60, gaps)
    usual = pd.Series(gaps).mode()[0]
    return float(gaps[_long_runs(gaps) & (usual % gaps == 0)].min(initial=usual))


def marks_period_ends(table: Table, stamps: Stamps, given: Format) -> bool:
    if stamps.is_counted:  # a period's number has been read as its start
        return False
    if given.stamps:
        return given.stamps == "end"
    ends_at_24 = stamps.since_midnight.max() == DAY and stamps.since_midnight.min() > 0
    said = [line for line in table.comments if PERIOD_ENDS.search(line)]
    is_said = any(not re.search(r"\bnot (\w+ ){0,3}end", line, re.I) for line in said)
    is_start = table.named(r"start|begin|\bfrom\b|\bvon\b", stamps.columns)
    return bool(stamps.is_period_end or ends_at_24 or (is_said and not is_start))


def check_order(table: Table, stamps: Stamps, place: Ints, step: float, notes: list[str]) -> None:
    """Refuse dates that a spreadsheet misread, which leaves two spellings and days out of order."""
    clock = stamps.clock
    moves = pd.Series(clock).groupby([place, table.cells.index.codes[0]]).diff().to_numpy()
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
    place: Ints,
    step: float,
    values: Floats,
    notes: list[str],
) -> Floats:
    """Return when each row's period starts in UTC, or NaN for filler at a nonexistent time."""
    clock = stamps.clock
    is_end = marks_period_ends(table, stamps, given)
    if is_end:
        clock = clock - step
        notes.append(
            "Each stamp is the end of its period. If not, set `stamps` (--stamps) to start."
        )
    is_blank = np.count_nonzero(np.nan_to_num(values), axis=1) == 0  # empty, or zero
    earliest = "first" if clock[0] <= clock[-1] else "last"
    is_repeat = pd.DataFrame({"clock": clock, "place": place}).duplicated(keep=earliest).to_numpy()

    def follows(name: str) -> bool | None:
        real = ~is_blank if (~is_blank).any() else is_blank
        return zones.keeps_summer_time(clock[real], is_repeat[real], step, time_zone(name))

    codes, names = pd.factorize(zone_of_rows(table, stamps, given.timezone, follows, notes))
    if not names[0]:
        utc = _without_zone(stamps, clock, is_repeat, values, step, notes)
    elif stamps.is_counted and len(names) == 1:
        zone = time_zone(names[0])
        utc = zones.counted_in_zone(
            stamps.day, stamps.since_midnight, is_repeat, is_blank, step, zone
        )
    else:
        utc = _in_zones(clock, is_repeat, codes, names)
        if is_end:  # at a clock change, a period's end may be in the old offset or the new
            by_later_clock = _in_zones(stamps.clock, is_repeat, codes, names) - step
            utc = min(utc, by_later_clock, key=lambda times: _count_errors(times, place))
        utc = _with_slips_fixed(table, utc, clock, place, step, notes)
    if (skipped := np.isnan(utc) & ~is_blank).any():
        row = int(skipped.argmax())
        raise InputError(
            f"{table.place(row)}: the clocks of {names[codes[row]]} skip "
            f"{zones.shown(clock[row])}. If the file keeps no summer time, set `timezone` "
            "(--timezone) to a fixed offset such as UTC+1."
        )
    if fillers := np.count_nonzero(np.isnan(utc)):
        notes.append(
            f"{fillers:,} empty or zero values, from {table.place(int(np.isnan(utc).argmax()))}, "
            "stand for times that the clocks skip or the day lacks, and are left out."
        )
    return utc


def _in_zones(clock: Floats, is_repeat: Bools, codes: Ints, names: Sequence[str]) -> Floats:
    utc = np.empty(len(clock))
    for code, name in enumerate(names):
        rows = codes == code
        utc[rows] = zones.in_zone(clock[rows], is_repeat[rows], time_zone(name))
    return utc


def _count_errors(utc: Floats, place: Ints) -> int:
    return np.isnan(utc).sum() + pd.DataFrame({"utc": utc, "place": place}).duplicated().sum()


def _without_zone(
    stamps: Stamps, clock: Floats, is_repeat: Bools, values: Floats, step: float, notes: list[str]
) -> Floats:
    notes.append("No time zone is given, so the clock is taken as UTC.")
    is_filler = zones.filled_spring_hours(clock, (values == 0).all(axis=1), step)
    if stamps.is_counted:  # every day may have room for a 25th hour
        is_filler |= (stamps.since_midnight >= DAY) & ~np.nan_to_num(values).any(axis=1)
    real, utc = ~is_filler, np.full(len(clock), np.nan)
    counted = None
    if stamps.is_counted:
        counted = zones.counted_without_zone(stamps.day[real], stamps.since_midnight[real], step)
    if counted is None:
        utc[real], changes = zones.without_zone(clock[real], is_repeat[real], step)
        notes += changes
    else:
        utc[real] = counted
    return utc


def _with_slips_fixed(
    table: Table, utc: Floats, clock: Floats, place: Ints, step: float, notes: list[str]
) -> Floats:
    """Fix a timestamp near a clock change that is an hour off the midpoint of its neighbours."""
    rows = pd.DataFrame({"utc": utc, "offset": clock - utc}).groupby(place)
    before, after = rows.shift(1), rows.shift(-1)
    between = ((before.utc + after.utc) / 2).to_numpy()
    are_close = (after.utc - before.utc).abs() == 2 * step
    near = int(2 * zones.HOUR // step) + 1
    is_near_change = (rows.offset.shift(near) - rows.offset.shift(-near)).abs() > 0
    slipped = (are_close & is_near_change).to_numpy() & (np.abs(utc - between) == zones.HOUR)
    for row in np.flatnonzero(slipped)[:3]:
        notes.append(
            f"{table.place(int(row))} is an hour off at a clock change, and is put between its "
            "neighbours."
        )
    return np.where(slipped, between, utc)


def _long_runs(gaps: Floats | Ints) -> Bools:
    """Return which gaps lie in a run of equal ones that is too long to be a coincidence."""
    run = np.cumsum(np.diff(gaps, prepend=np.nan) != 0)
    return np.bincount(run)[run] >= LEAST_RUN


def _spans_of(steps: Ints, most: int) -> Ints:
    """Return how many steps each value covers, given the steps that have a value."""
    gaps = np.diff(steps)
    is_regular = _long_runs(gaps) if len(gaps) else np.zeros(0, bool)
    if len(gaps) > 2 and (gaps == gaps[0]).all():
        is_regular[:] = True
    regular = pd.Series(np.where(is_regular & (gaps <= most), gaps, np.nan))
    usual = regular.reindex(range(len(steps))).ffill().bfill().fillna(1).to_numpy(int)
    return np.minimum(usual, np.append(gaps, most)[: len(steps)])


def spread(
    values: pd.Series, is_energy: bool, is_period_end: bool, most: int
) -> tuple[pd.Series, Ints]:
    """Return the values on every step that they cover, and their spans. Energy is split evenly."""
    known = values.dropna()
    steps = known.index.to_numpy()
    if is_period_end:
        spans = _spans_of(-steps[::-1], most)[::-1]
        steps = steps - spans + 1
    else:
        spans = _spans_of(steps, most)
    within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    levels = known.to_numpy() / spans if is_energy else known.to_numpy()
    return pd.Series(np.repeat(levels, spans), np.repeat(steps, spans) + within), spans
