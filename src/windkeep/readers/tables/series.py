"""From a table's rows to evenly spaced series in UTC and MW."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables import timeline, zones
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.numbers import decimal_mark, numeric_columns, read_numbers
from windkeep.readers.tables.stamps import date_columns, read_stamps
from windkeep.readers.tables.table import Table, plain

IDENTIFIER = r"\b(id|ptid|code|bus|node|zone|area|region|site|farm|index|unnamed|no|nr)\b"
TOTAL = r"\b(total|sum|all|rto|system|gesamt)\b"
PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


@dataclass(frozen=True)
class Series:
    """`values` has a row for every step, under the time at which it starts. Missing is NaN."""

    values: pd.DataFrame
    rows: int  # the steps that the file has a row for
    notes: list[str]
    shared_steps: int | None = None  # if a forecast from another table runs on beyond them

    @property
    def step(self) -> pd.Timedelta:
        return self.values.index[1] - self.values.index[0]


class TimedTable:
    """The rows of a table that are wanted and have a time."""

    def __init__(self, table: Table, given: Format) -> None:
        for name, value in given.where.items():
            table = _filtered(table, name, value)
        stamps = read_stamps(table, list(given.time), given.day_first)
        is_timed = np.isfinite(stamps.clock)
        self.notes = stamps.notes + timeline.check_untimed(table, stamps, is_timed)
        arrays = {
            name: part[is_timed]
            for name, part in vars(stamps).items()
            if isinstance(part, np.ndarray)
        }
        self.table = table.rows(is_timed)
        self.stamps = replace(stamps, **arrays)  # type: ignore[arg-type]
        self.given = given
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
        if mark == ",":
            notes.append("The decimal mark is the comma.")
        values = np.column_stack([read_numbers(table, column, mark) for column in columns])
        clock = self.stamps.clock
        step = timeline.step_of(table, clock)
        zone = self._zones(clock, columns, apart_by, notes)
        timeline.check_order(table, self.stamps, zone, step, notes)
        rows = pd.DataFrame(values * [self._mw_per_unit(column, step, notes) for column in columns])
        utc = timeline.in_utc(table, self.stamps, self.given, zone, step, values, notes)
        rows = rows.assign(zone=zone, time=utc).dropna(subset="time")
        rows = self._without_copies(rows, notes)
        phase = pd.Series(rows.time % step).mode()[0]
        place = (rows.pop("time") - phase) / step
        off_grid = np.count_nonzero(place % 1 != 0)
        if off_grid:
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
        table = self.table
        zone = np.zeros(len(clock), np.int64)
        keys: list[int] = []
        time = pd.factorize(clock - np.nan_to_num(self.stamps.utc_offset))[0]

        def distinct(codes: Ints) -> int:
            return len(pd.unique(time * (codes.max() + 1) + codes))

        candidates = self.label_columns if apart_by is None else [apart_by]
        for column in candidates:
            codes, texts = table.distinct(column)
            # Texts that differed only in the spaces around them are one label.
            label_of_code, _ = pd.factorize(np.array(texts, object))
            finer, _ = pd.factorize(zone * len(texts) + label_of_code[codes])
            if column == apart_by or (
                column not in used and distinct(finer) > 1.05 * distinct(zone)
            ):
                zone = finer
                keys.append(column)
                if apart_by is not None:
                    continue
                totals = [text for text in texts if re.search(TOTAL, plain(text))]
                if totals:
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

    def _without_copies(self, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        if rows.duplicated(["time", "zone"]).any():
            count = len(rows)
            rows = rows.drop_duplicates()
            clash = rows.duplicated(["time", "zone"])
            if clash.any():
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
        if not unit:
            return 1.0
        prefix, hours = unit.groups()
        factor = PREFIXES[prefix]
        if hours:
            factor *= zones.HOUR / step
        if factor != 1:
            notes.append(f"'{self.table.label(column)}' is multiplied by {factor:g}, to give MW.")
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
