"""Resample and join evenly spaced series. Gaps are never filled."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.readers.tables.series import Series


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


def held(series: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """Repeat each value over its whole period, at a step that divides both it and `step`."""
    own = series.index[1] - series.index[0]
    fine = pd.Timedelta(seconds=math.gcd(int(own.total_seconds()), int(step.total_seconds())))
    times = pd.date_range(series.index[0], periods=len(series) * (own // fine), freq=fine)
    return pd.DataFrame(np.repeat(series.to_numpy(), own // fine, axis=0), times, series.columns)


def repeated(series: pd.DataFrame, start: datetime, end: datetime) -> pd.DataFrame:
    """Extend a series to cover `start` to `end` by repeating its whole days."""
    first, step = series.index[0], series.index[1] - series.index[0]
    per_day, left_over = divmod(pd.Timedelta(days=1), step)
    if left_over or len(series) < per_day:
        return series
    places = np.arange((start - first) // step, (end - first) // step + 2)
    is_own = (places >= 0) & (places < len(series))
    rows = np.where(is_own, places, places % (len(series) // per_day * per_day))
    return series.iloc[rows].set_axis(
        pd.date_range(first + places[0] * step, None, len(rows), step)
    )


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


def side_by_side(parts: Sequence[Series], name: str) -> Series:
    """Join series as columns at their finest step. A forecast may run beyond the actual output."""
    finest = min(parts, key=lambda part: part.step)
    start = max(part.values.index[0] for part in parts)
    start += (finest.values.index[0] - start) % finest.step
    count = (min(part.values.index[-1] + part.step for part in parts) - start) // finest.step
    if count < 2:
        raise InputError(f"{name}: the forecast and the actual output do not overlap in time.")
    shared_steps = count
    for part in parts:
        if "forecast" in part.values:
            count = (part.values.index[-1] + part.step - start) // finest.step
    values = pd.concat([at_steps(part.values, start, finest.step, count) for part in parts], axis=1)
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes += [
        f"The {part.values.columns[0]} has longer steps, and is interpolated."
        for part in parts
        if part.step > finest.step
    ]
    return Series(values, min(finest.rows, count), notes, shared_steps)


def one_after_another(parts: list[Series], name: str, role: str) -> Series:
    """Concatenate exports that cover different periods. A longer step's values are held."""
    if len(parts) == 1:
        return parts[0]
    step = min(part.step for part in parts)
    values = pd.concat([held(part.values, step) for part in parts]).sort_index()
    known = values.dropna(how="all")
    if known.index.has_duplicates:
        raise InputError(
            f"{name}: several files give the {role} at {known.index[known.index.duplicated()][0]} "
            "UTC. Name the column, or give fewer files."
        )
    if ((values.index - values.index[0]) % step != pd.Timedelta(0)).any():
        raise InputError(
            f"{name}: several files give the {role}, with different steps that do not fit into "
            "each other. Give fewer files."
        )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if len({part.step for part in parts}) > 1:
        notes.append("Some values cover several steps, and are held constant over them.")
    times = pd.date_range(values.index[0], values.index[-1], freq=step)
    return Series(
        known.reindex(times), sum(part.rows * (part.step // step) for part in parts), notes
    )
