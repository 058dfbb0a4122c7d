"""From a table's rows to evenly spaced series in UTC and MW."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables import zones
from windkeep.readers.tables.numbers import MISSING, decimal_mark, numeric_columns, read_numbers
from windkeep.readers.tables.stamps import DAY, Stamps, date_columns, read_stamps
from windkeep.readers.tables.table import Table, plain

IDENTIFIER = r"\b(id|ptid|code|bus|node|zone|area|region|site|farm|index|unnamed|no|nr)\b"
TOTAL = r"\b(total|sum|all|rto|system|gesamt)\b"
PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


@dataclass(frozen=True)
class Format:
    """What a user may say of a file. What is left unsaid is found out, or asked for."""

    time: Sequence[str] = ()
    timezone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    stamps: Literal["start", "end"] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None


@dataclass(frozen=True)
class Series:
    """`values` has a row for every step, under the time at which it starts. Missing is NaN."""

    values: pd.DataFrame
    rows: int  # the steps that the file has a row for
    notes: list[str]

    @property
    def step(self) -> pd.Timedelta:
        return self.values.index[1] - self.values.index[0]


class TimedTable:
    """The rows of a table that are wanted and have a time."""

    def __init__(self, table: Table, given: Format) -> None:
        for name, value in given.where.items():
            table = _filtered(table, name, value)
        stamps = read_stamps(table, list(given.time), given.day_first)
        is_timed = np.isfinite(stamps.day + stamps.since_midnight)
        self.notes = stamps.notes + _check_untimed(table, stamps, is_timed)
        arrays = {
            name: part[is_timed]
            for name, part in vars(stamps).items()
            if isinstance(part, np.ndarray)
        }
        self.table, self.stamps, self.given = table.rows(is_timed), replace(stamps, **arrays), given  # type: ignore[arg-type]
        self.notes.insert(0, f"The time is in {table.labels(stamps.columns)}.")
        taken = {*stamps.columns, *date_columns(self.table)}
        self.numeric = [column for column in numeric_columns(self.table) if column not in taken]
        self.label_columns = [
            column
            for column in range(len(table.header))
            if column not in taken
            and (column not in self.numeric or table.named(IDENTIFIER + "$", [column]))
        ]

    @property
    def quantities(self) -> list[int]:
        """The columns that may hold a power."""
        return [
            column
            for column in self.numeric
            if column not in self.label_columns
            and (self.table.header[column] or not any(self.table.header))
        ]

    def series(self, columns: Sequence[int], apart_by: int | None = None) -> Series:
        """Several rows for one time are zones. They are summed, unless kept `apart_by` a column."""
        table, notes = self.table, list(self.notes)
        mark = self.given.decimal or decimal_mark(table, columns)
        notes += ["The decimal mark is the comma."] * (mark == ",")
        values = np.column_stack([read_numbers(table, column, mark) for column in columns])
        clock = self.stamps.day + self.stamps.since_midnight
        step, zone = _step(table, clock), self._zones(clock, columns, apart_by, notes)
        self._check_order(clock, zone, step, notes)
        rows = pd.DataFrame(values * [self._mw_per_unit(column, step, notes) for column in columns])
        rows = rows.assign(zone=zone, time=self._utc(clock, zone, step, values, notes)).dropna(
            subset="time"
        )
        rows = self._without_copies(rows, notes)
        phase = pd.Series(rows.time % step).mode()[0]
        place = (rows.pop("time") - phase) / step
        if off_grid := int((place % 1 != 0).sum()):
            notes.append(
                f"{off_grid:,} rows lie off the grid of steps, and are averaged into their step."
            )
        by_zone = rows.groupby([np.floor(place + 0.1).astype(np.int64), "zone"]).mean()
        steps = by_zone.index.get_level_values(0).unique()
        if steps[-1] - steps[0] > min(limits.SERIES_STEPS, 1000 * len(steps)):
            raise InputError(
                f"{table.place(int(np.abs(clock - np.median(clock)).argmax()))}: its time is far "
                "from the others. Mend or remove the row."
            )
        if apart_by is None:
            result = by_zone.groupby(level=0).sum(min_count=zone.max() + 1)
        else:
            result = (
                by_zone[0]
                .unstack()
                .rename(columns=dict(zip(zone, table.cells[apart_by].str.strip())))
            )
        result = result.reindex(range(steps[0], steps[-1] + 1))
        return Series(
            result.set_axis(
                pd.to_datetime((result.index * step + phase).astype(np.int64), unit="s")
            ),
            len(steps),
            notes,
        )

    def _zones(
        self, clock: Floats, used: Sequence[int], apart_by: int | None, notes: list[str]
    ) -> Ints:
        zone, table, keys = np.zeros(len(clock), np.int64), self.table, list[int]()
        time = pd.factorize(clock - np.nan_to_num(self.stamps.utc_offset))[0]

        def distinct(codes: Ints) -> int:
            return len(pd.unique(time * (codes.max() + 1) + codes))

        for column in self.label_columns if apart_by is None else [apart_by]:
            codes, texts = table.distinct(column)
            finer = pd.factorize(
                zone * len(texts) + pd.factorize(np.array(texts, object))[0][codes]
            )[0]
            if column == apart_by or (
                column not in used and distinct(finer) > 1.05 * distinct(zone)
            ):
                zone, keys = finer, [*keys, column]
                if apart_by is None and (
                    totals := [text for text in texts if re.search(TOTAL, plain(text))]
                ):
                    raise InputError(
                        f"{table.name}: '{table.label(column)}' has '{totals[0]}' among its "
                        "zones, so a sum would count twice. "
                        f"Choose rows with `where` (--where '{table.label(column)}={totals[0]}')."
                    )
        if keys and apart_by is None:
            notes.append(
                f"The {zone.max() + 1} zones in {table.labels(keys)} are summed; a step that "
                "lacks one is missing. Use `where` (--where) to choose among them."
            )
        return zone

    def _check_order(self, clock: Floats, zone: Ints, step: float, notes: list[str]) -> None:
        """A spreadsheet that misreads some dates leaves two spellings, and days out of place."""
        moves = pd.Series(clock).groupby([zone, self.table.cells.index.codes[0]]).diff().to_numpy()
        is_back = moves * (1 if (moves > 0).sum() >= (moves < 0).sum() else -1) < -zones.HOUR
        is_sparse = len(np.unique(clock)) * step < 0.7 * np.ptp(clock)
        is_odd = self.stamps.is_year_first != (self.stamps.is_year_first.mean() > 0.5)
        if (is_odd.any() and (is_sparse or is_back.any())) or (is_sparse and is_back.any()):
            row = int((is_odd if is_odd.any() else is_back).argmax())
            raise InputError(
                f"{self.table.place(row)}: '{self.table.cells.iat[row, self.stamps.columns[0]]}' "
                "does not fit the other dates. "
                "A spreadsheet may have rewritten some. Export the file again, and do not open it."
            )
        notes += ["The rows are out of order, and are sorted by time."] * bool(is_back.any())

    def _utc(
        self, clock: Floats, zone: Ints, step: float, values: Floats, notes: list[str]
    ) -> Floats:
        stamps, table = self.stamps, self.table
        ends_at_24 = stamps.since_midnight.max() == DAY and stamps.since_midnight.min() > 0
        if (
            not stamps.is_counted
            and (self.given.stamps or ("end" if stamps.is_period_end or ends_at_24 else "start"))
            == "end"
        ):
            clock = clock - step
            notes.append(
                "Each stamp is the end of its period. If not, set `stamps` (--stamps) to start."
            )
        if np.isfinite(stamps.utc_offset).all():
            notes.append("The file gives each time's offset from UTC.")
            return clock - stamps.utc_offset
        said = [
            name
            for words, name in zones.ZONES_IN_HEADERS.items()
            if table.named(words, stamps.columns)
        ]
        name = "UTC" if "UTC" in said else self.given.timezone or next(iter(said), None)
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

    def _without_copies(self, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        if rows.duplicated(["time", "zone"]).any():
            count, rows = len(rows), rows.drop_duplicates()
            if (clash := rows.duplicated(["time", "zone"])).any():
                raise InputError(
                    f"{self.table.place(clash.idxmax())}: repeats an earlier time with other "
                    "values. Remove one, choose rows with "
                    "`where` (--where), or set `timezone` (--timezone) if the clocks changed."
                )
            notes.append(f"{count - len(rows):,} rows are copies of others, and are left out.")
        return rows

    def _mw_per_unit(self, column: int, step: float, notes: list[str]) -> float:
        words = plain(f"{self.table.header[column]} {self.table.units[column]}")
        unit = re.search(r"\b([kmg]|(?=w$))w(h?)\b(?! h\b)", words)
        factor = PREFIXES[unit[1]] * (zones.HOUR / step if unit[2] else 1) if unit else 1.0
        notes += [f"'{self.table.label(column)}' is multiplied by {factor:g}, to give MW."] * (
            factor != 1
        )
        return factor


def _filtered(table: Table, name: str, value: str) -> Table:
    column = table.column(name, "`where`")
    codes, texts = table.distinct(column)
    kept = np.array([plain(text) == plain(value) for text in texts])[codes]
    if not kept.any():
        raise InputError(
            f"{table.name}: no row has '{value}' in '{table.label(column)}'. It holds "
            f"{', '.join(texts[:20])}."
        )
    return table.rows(kept)


def _check_untimed(table: Table, stamps: Stamps, is_timed: np.ndarray) -> list[str]:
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


def _step(table: Table, clock: Floats) -> float:
    """The commonest distance between stamps, to the minute if it is that long."""
    gaps = np.diff(np.unique(clock))
    if not len(gaps):
        raise InputError(f"{table.name}: has fewer than two times, so it is no series.")
    return float(pd.Series(np.where(gaps > 45, np.round(gaps / 60) * 60, gaps)).mode()[0])
