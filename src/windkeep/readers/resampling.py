"""Bring evenly spaced series to other steps. A gap stays a gap."""

import numpy as np
import pandas as pd

from windkeep.arrays import Floats


def at_steps(
    series: pd.DataFrame, start: pd.Timestamp, step: pd.Timedelta, count: int
) -> pd.DataFrame:
    """Resample a series. Longer steps take the mean; shorter ones interpolate between midpoints."""
    own = series.index[1] - series.index[0]
    values = series.to_numpy(float)
    times = pd.date_range(start, periods=count, freq=step)
    edges = (start - series.index[0]) / own + np.arange(count + 1) * (step / own)
    if step == own and edges[0] % 1 == 0:
        return series.reindex(times)
    places = np.arange(len(values) + 1)

    def mean(column: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, places, np.append(0, column.cumsum()))) / np.diff(edges)

    columns = []
    for column in values.T:
        known = np.isfinite(column)
        if step < own and known.any():
            found = np.interp(edges[:-1] + step / own / 2, places[:-1][known] + 0.5, column[known])
        else:
            found = mean(np.where(known, column, 0.0))
        known_share = mean(np.where(known, 1.0, 0.0))
        columns.append(np.where(known_share > 1 - 1e-6, found, np.nan))
    return pd.DataFrame(np.transpose(columns), times, series.columns)


def resampled(series: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """Resample the whole series, to steps that are aligned with its first midnight."""
    first, end = series.index[0], series.index[-1] + (series.index[1] - series.index[0])
    start = first + (first.normalize() - first) % step
    return at_steps(series, start, step, (end - start) // step)


def interpolate_hourly(
    hourly: Floats, steps: int, step_minutes: int, first_hour: float = 0.0
) -> Floats:
    """Interpolate between the middles of the hours. The first and last values are held beyond."""
    middle_hours = first_hour + (np.arange(steps) + 0.5) * step_minutes / 60
    return np.interp(middle_hours, np.arange(len(hourly)) + 0.5, hourly)
