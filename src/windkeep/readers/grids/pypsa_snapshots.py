"""Read the times of a PyPSA network's snapshots, and how long each of them lasts."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Ints
from windkeep.errors import InputError
from windkeep.readers.tables.dates import is_date, is_year_first

HOUR = pd.Timedelta(hours=1)


class Snapshots(NamedTuple):
    times: pd.DatetimeIndex
    is_dated: bool
    step_hours: float
    steps: Ints  # the number of steps that each snapshot covers
    weights: pd.DataFrame

    def spaced_evenly(self, values: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each step. Steps that no snapshot covers are NaN."""
        own = np.repeat(np.arange(len(self.times)), self.steps)
        within = pd.Series(own).groupby(own).cumcount().to_numpy()
        times = self.times[own] + pd.to_timedelta(within * self.step_hours, "h").round("s")
        return values.iloc[own].set_axis(times).asfreq(self.step_hours * HOUR)


def read_snapshots(table: pd.DataFrame) -> Snapshots:
    """Return the snapshots. Unequal weightings are durations if they match the time gaps."""
    if not len(table):
        raise InputError("has no snapshots.")
    weights = table.reindex(columns=["objective", "stores", "weightings"])
    weights = weights.apply(pd.to_numeric, errors="coerce")
    weights = weights[["objective", "stores"]].apply(lambda own: own.fillna(weights.weightings))
    weights = weights.fillna(1.0)
    labels = pd.Index(table.get("snapshot", table.index)).astype(str)
    hours, one_each = weights.stores.to_numpy(float), np.ones(len(table), int)
    if not 1 / 60 <= hours[0] <= 8784:
        raise InputError(
            f"its first snapshot has the weighting {hours[0]:g}, which is not a duration in hours."
        )
    are_lengths = 1 / 60 <= hours.min() < hours.max() <= 8784
    is_dated = len(table) > 1 and is_date(labels[0])
    if is_dated:
        times = _times(labels)
        are_lengths = are_lengths and np.allclose(np.diff(times) / HOUR, hours[:-1])
    else:
        lengths = hours if are_lengths else np.full(len(hours), hours[0])
        times = pd.Timestamp(0) + pd.to_timedelta(np.cumsum(lengths) - lengths, "h").round("s")
    if are_lengths:
        minutes = np.round(60 * hours).astype(int)
        step_minutes = math.gcd(*minutes.tolist())
        return Snapshots(times, is_dated, step_minutes / 60, minutes // step_minutes, weights)
    if not is_dated:
        return Snapshots(times, False, hours[0], one_each, weights)
    step = pd.Series(np.diff(times)).mode()[0]
    if (times[-1] - times[0]) / step > 100 * len(times) + 10_000:
        raise InputError("its snapshots are too far apart for their step. Export fewer of them.")
    return Snapshots(times, True, step / HOUR, one_each, weights)


def _times(labels: pd.Index) -> pd.DatetimeIndex:
    """Parse the snapshots with the day or the month first, whichever gives the shorter span."""
    fitting = []
    for is_day_first in (False,) if is_year_first(labels[0]) else (False, True):
        times = pd.to_datetime(
            labels, errors="coerce", dayfirst=is_day_first, utc=True, format="mixed"
        ).tz_localize(None)
        if not times.hasnans and times.is_monotonic_increasing and times.is_unique:
            fitting.append(times)
    fitting.sort(key=lambda times: times[-1] - times[0])
    spans = {times[-1] - times[0] for times in fitting}
    if not fitting or (len(spans) == 1 and not fitting[0].equals(fitting[-1])):
        raise InputError("its snapshots must be increasing times, written like 2024-01-31 23:00.")
    return fitting[0]
