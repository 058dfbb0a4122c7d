"""Find a series' step, and the steps that each of its values covers."""

import math

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import InputError
from windkeep.readers.tables.dates import HOUR
from windkeep.readers.tables.format import WARNING, setting
from windkeep.readers.tables.stamps import Stamps
from windkeep.readers.tables.table import Table

MIN_RUN = 12
FIVE_MINUTES = 300


def step_and_lengths(
    table: Table, stamps: Stamps, period_minutes: int | None, notes: list[str]
) -> tuple[float, Floats | None]:
    """Return the step in seconds, and the length of each row's period if that is stated.

    Stated end times are used only if most periods end where the next begins.
    """
    clock = stamps.clock
    if period_minutes:
        return 60.0 * period_minutes, np.full(len(clock), 60.0 * period_minutes)
    step, times = _usual_step(table, clock), np.unique(clock)
    length = 60 * np.ceil(stamps.length / 60)
    length += np.where((length + 60) % FIVE_MINUTES == 0, 60, 0)  # 00:00 to 00:59 is an hour
    following = np.append(times, np.inf)[np.searchsorted(times, clock, "right")]
    fits = (clock + length == following) | (np.isinf(following) & np.isfinite(length))
    if fits.mean() <= 0.5:
        if (clock + length < following).mean() > 0.5 and not stamps.is_counted:
            notes.append(
                f"{WARNING}most periods end before the next begins, and each value is taken to "
                f"last until then. To leave gaps instead, set {setting('period_minutes')}."
            )
        return step, None
    shared = math.gcd(int(step), *np.unique(length[fits]).astype(int).tolist())
    step = float(shared) if shared >= FIVE_MINUTES else step
    return step, np.where(np.isnan(length), step, length)


def held(
    table: Table,
    rows: pd.DataFrame,
    clock: Floats,
    length: Floats,
    step: float,
    energies: list[int],
) -> pd.DataFrame:
    """Repeat each row over the steps of its stated period. The `energies` are split evenly.

    `rows` have their `time` in UTC, and their index points into `clock` and `length`.
    """
    if length.max() <= step:
        return rows
    rows = rows.sort_values("time")
    own = length[rows.index]
    clocks_go_back = (clock[rows.index] - rows.time).groupby(rows.place).diff(-1).fillna(0)
    own = own + np.where(own > HOUR, clocks_go_back, 0)
    until_next = -rows.time.groupby(rows.place).diff(-1)
    counts = np.maximum(np.round(np.fmin(own, until_next) / step), 1).astype(np.int64)
    if counts.sum() > limits.SERIES_STEPS * rows.place.nunique():
        raise InputError(f"{table.place(counts.idxmax())}: its period is too long. Fix its end.")
    rows[energies] = rows[energies].div(counts, axis=0)
    rows = rows.loc[rows.index.repeat(counts)]
    return rows.assign(time=rows.time + step * rows.groupby(level=0).cumcount())


def _usual_step(table: Table, clock: Floats) -> float:
    """Return the most common gap between timestamps, or a finer one used in part of the file."""
    gaps = np.diff(np.unique(clock))
    if not len(gaps):
        raise InputError(f"{table.name}: has fewer than two times. A series needs two.")
    gaps = np.where(gaps > 45, np.round(gaps / 60) * 60, gaps)
    usual = pd.Series(gaps).mode()[0]
    return float(gaps[_long_runs(gaps) & (usual % gaps == 0)].min(initial=usual))


def _long_runs(gaps: Floats | Ints) -> Bools:
    """Return which gaps lie in a run of equal ones that is too long to be a coincidence."""
    run = np.cumsum(np.diff(gaps, prepend=np.nan) != 0)
    return np.bincount(run)[run] >= MIN_RUN


def _spans_of(steps: Ints, max_span: int) -> Ints:
    """Return how many steps each value covers, given the steps that have a value."""
    gaps = np.diff(steps)
    is_regular = _long_runs(gaps) if len(gaps) else np.zeros(0, bool)
    if len(gaps) > 2 and (gaps == gaps[0]).all():
        is_regular[:] = True
    regular = pd.Series(np.where(is_regular & (gaps <= max_span), gaps, np.nan))
    usual = regular.reindex(range(len(steps))).ffill().bfill().fillna(1).to_numpy(int)
    return np.minimum(usual, np.append(gaps, max_span)[: len(steps)])


def spread(
    values: pd.Series, is_energy: bool, is_period_end: bool, max_span: int
) -> tuple[pd.Series, Ints]:
    """Return the values on every step that they cover, and their spans. Energy is split evenly."""
    known = values.dropna()
    steps = known.index.to_numpy()
    if is_period_end:
        spans = _spans_of(-steps[::-1], max_span)[::-1]
        steps = steps - spans + 1
    else:
        spans = _spans_of(steps, max_span)
    within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    levels = known.to_numpy() / spans if is_energy else known.to_numpy()
    return pd.Series(np.repeat(levels, spans), np.repeat(steps, spans) + within), spans
