"""Turn a table's rows into evenly spaced series in UTC and MW."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Ints
from windkeep.errors import InputError
from windkeep.readers.tables import places, spans, timeline
from windkeep.readers.tables.dates import DAY, HOUR
from windkeep.readers.tables.format import Format, setting
from windkeep.readers.tables.numbers import decimal_mark, numeric_columns, read_numbers
from windkeep.readers.tables.stamps import read_stamps
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.time_columns import date_columns
from windkeep.readers.tables.units import Unit, units_of


@dataclass(frozen=True)
class Series:
    """In `values`, every step has a row, indexed by its start time. Missing values are NaN."""

    values: pd.DataFrame
    rows: int  # the steps that the file has a row for
    notes: list[str]
    shared_steps: int | None = None  # steps that all columns cover; a forecast may have more

    @property
    def step(self) -> pd.Timedelta:
        return self.values.index[1] - self.values.index[0]


class TimedTable:
    """A timed table holds the rows of a table that pass the `where` filter and have a time."""

    def __init__(self, table: Table, given: Format) -> None:
        for name, value in given.where.items():
            table = places.filtered(table, name, value)
        stamps = read_stamps(table, given)
        is_timed = np.isfinite(stamps.clock)
        self.notes = [f"The time is in {table.labels(stamps.columns)}.", *stamps.notes]
        timeline.check_untimed(table, stamps, is_timed, self.notes)
        if not is_timed.any():
            raise InputError(f"{table.name}: has no rows with a time.")
        self.table, self.stamps, self.given = table.rows(is_timed), stamps.rows(is_timed), given
        self.notes += table.notes
        taken = {*stamps.columns, *date_columns(self.table)}
        self.numeric = [column for column in numeric_columns(self.table) if column not in taken]
        self.label_columns = [
            column
            for column in range(len(table.header))
            if column not in taken
            and (column not in self.numeric or places.is_identifier(self.table, column))
        ]

    @property
    def quantities(self) -> list[int]:
        """Return the columns that hold measured numbers, as opposed to labels."""
        measured = [column for column in self.numeric if column not in self.label_columns]
        return [column for column in measured if self.table.header[column]] or measured

    def series(
        self, columns: Sequence[int], split_by: int | None = None, is_power: bool = True
    ) -> Series:
        """Return the columns as series. Places are summed, unless `split_by` gives their column."""
        table, stamps, notes = self.table, self.stamps, list(self.notes)
        mark = self.given.decimal or decimal_mark(table, columns)
        if mark == ",":
            notes.append("The decimal mark is the comma.")
        values = np.column_stack(
            [read_numbers(table, column, mark, is_price=not is_power) for column in columns]
        )
        step, length = spans.step_and_lengths(table, stamps, self.given.period_minutes, notes)
        if split_by is None:
            place = self._places(columns, notes)
        else:
            place, labels = pd.factorize(table.cells[split_by].str.strip())
        if place.any() and not is_power:
            raise InputError(
                f"{table.name}: has several places in {table.labels(self.label_columns)}, whose "
                "prices cannot be summed. Choose one with `where` (--where)."
            )
        timeline.check_order(table, stamps, place, notes)
        utc = timeline.in_utc(table, stamps, self.given, place, step, values, notes)
        rows = pd.DataFrame(values).assign(place=place, time=utc).dropna(subset="time")
        rows = self._without_duplicates(rows, notes)
        if step > HOUR and (rows.time % step).nunique() == 2:  # the clocks change between blocks
            length = np.full(len(utc), step) if length is None else length
            step = math.gcd(int(step), HOUR)

        units = units_of(table, columns, self.given.unit) if is_power else [Unit()] * len(columns)
        longest = HOUR if is_power else DAY  # period of one value, unless the file states it
        if length is not None:
            energies = [number for number, unit in enumerate(units) if unit.is_energy]
            rows = spans.held(table, rows, stamps.clock, length, step, energies)
            longest = longest if np.isnan(values).any() else 0
        by_place, phase = self._by_step(rows, step, notes)
        for column, unit in zip(columns, units):
            if unit != Unit():
                notes.append(
                    f"'{table.label(column)}' is in {unit.symbol}, and is converted to MW."
                )
        if split_by is not None:
            by_step = by_place[0].unstack().rename(columns=dict(enumerate(labels)))
            units = units * by_step.shape[1]
        elif place.any():
            places.check_no_total(table, by_place[0].unstack(), place)
            by_step = by_place.groupby(level=0).sum(min_count=place.max() + 1)
        else:
            by_step = by_place.droplevel(1)
        return self._in_mw(by_step, units, step, phase, max(int(longest // step), 1), notes)

    def _places(self, used: Sequence[int], notes: list[str]) -> Ints:
        table, where = self.table, self.given.where
        summed = [table.column(name, "`where`") for name, value in where.items() if "*" in value]
        labels = [column for column in self.label_columns if column not in used]
        labels += [column for column in summed if column not in labels]
        zone, names = pd.factorize(self.stamps.zone)
        time, _ = pd.factorize(self.stamps.clock * len(names) + zone)
        return places.place_of_rows(table, labels, summed, time, notes)

    def _without_duplicates(self, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        key = ["time", "place"]
        is_repeated = rows.duplicated(key, keep=False)
        if not is_repeated.any():
            return rows
        is_empty = rows.drop(columns=key).isna().all(axis=1)
        filled = rows[is_repeated & ~is_empty].drop_duplicates()
        if (clash := filled.duplicated(key)).any():
            hints = "Remove one, or choose rows with `where` (--where) or `sheet` (--sheet)."
            hints += f" If another column subdivides that time, add it to {setting('time')}."
            hints += " If the clocks changed then, keep that day's rows in order"
            hints += "." if self.given.timezone else f", and set {setting('timezone')}."
            raise InputError(
                f"{self.table.place(clash.idxmax())}: repeats an earlier time with other values. "
                + hints
            )
        kept = pd.concat([filled, rows]).drop_duplicates(key)
        notes.append(f"{len(rows) - len(kept):,} rows are duplicates, and are left out.")
        return kept

    def _by_step(
        self, rows: pd.DataFrame, step: float, notes: list[str]
    ) -> tuple[pd.DataFrame, float]:
        """Return the mean values by step and place, and the time at which step 0 starts."""
        phase = pd.Series(rows.time % step).mode()[0]
        position = (rows.time - phase) / step
        if off_grid := np.count_nonzero(position % 1 != 0):
            notes.append(
                f"{off_grid:,} rows fall between time steps, and are averaged into their step."
            )
        if np.ptp(position) > min(limits.SERIES_STEPS, 1000 * position.nunique()):
            farthest = (position - position.median()).abs().idxmax()
            raise InputError(
                f"{self.table.place(farthest)}: its time is far from the others. Fix or remove "
                "the row."
            )
        steps = np.floor(position + 0.1).astype(np.int64)
        return rows.drop(columns="time").groupby([steps, "place"]).mean(), phase

    def _in_mw(
        self,
        by_step: pd.DataFrame,
        units: list[Unit],
        step: float,
        phase: float,
        max_span: int,
        notes: list[str],
    ) -> Series:
        """Return the series in MW, at the longest step that all its values share.

        `max_span` is the maximum number of steps that one value may cover.
        """
        is_end = timeline.marks_period_ends(self.table, self.stamps, self.given)
        in_mw, covered = {}, set()
        for name, unit in zip(by_step, units):
            values, own_spans = spans.spread(by_step[name], unit.is_energy, is_end, max_span)
            in_mw[name] = values * unit.mega * (HOUR / step if unit.is_energy else 1)
            covered |= set(np.unique(own_spans).tolist())
        mw = pd.DataFrame(in_mw).sort_index()
        known, listed = mw.index.to_numpy(), by_step.index.union(mw.index).to_numpy()
        stride, start = 1, listed[0]
        if len(covered) == 1 and len(known) > max(covered) > 1:
            stride, start = max(covered), known[0]
            notes.append(f"Values come every {stride * step / 60:g} minutes, between empty rows.")
        elif len(covered) > 1:
            notes.append("Some values cover several steps, and are held constant over them.")
        counted = np.unique((listed - start) // stride)
        steps = start + stride * np.arange(counted[0], counted[-1] + 1)
        if len(steps) < 2:
            raise InputError(f"{self.table.name}: has fewer than two times. A series needs two.")
        times = pd.to_datetime((steps * step + phase).astype(np.int64), unit="s")
        return Series(mw.reindex(steps).set_axis(times), len(counted), notes)
