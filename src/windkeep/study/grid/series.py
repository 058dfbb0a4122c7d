"""Read the wind and load series that a study's settings describe."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.grid.network import Network
from windkeep.readers import loads, operator_series, rts_gmlc
from windkeep.readers.resampling import at_steps, resampled, side_by_side
from windkeep.readers.tables.format import Format, warnings_in
from windkeep.readers.tables.series import Series
from windkeep.settings.files import ForecastData, LoadData, OutputData, SeriesFile
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import Horizon
from windkeep.study.grid.wind import site_count
from windkeep.uncertainty.history import WindHistory

BEYOND_CAPACITY = 1.1


class Wind(NamedTuple):
    """Shares of capacity, for as many of the sites as the data have."""

    forecast: pd.DataFrame
    actual: pd.DataFrame
    capacity_mw: float
    is_built_in: bool = False  # and so on the same clock as RTS-GMLC's other series
    warnings: Sequence[str] = ()  # on how its files were read


class Shares(NamedTuple):
    values: pd.DataFrame  # the forecast, the actual, or both
    capacity_mw: float
    notes: list[str]


def read_wind(data: OutputData | None, sites: int, start: date | None = None) -> Wind:
    if data is None:
        forecast, actual = (_moved(shares, start) for shares in rts_gmlc.read_wind(sites > 1))
        return Wind(
            forecast.iloc[:, :sites],
            actual.iloc[:, :sites],
            rts_gmlc.read_farms().capacity_mw.sum(),
            is_built_in=True,
        )
    shares = read_shares(data, "wind")
    if missing := [role for role in ("forecast", "actual") if role not in shares.values]:
        raise InputError(
            f"{data.file}: no column is clearly the {missing[0]}. Name it with "
            f"wind.data.{missing[0]}, or give a second file in wind.data.forecast_from."
        )
    return Wind(
        shares.values[["forecast"]].clip(0, 1),
        shares.values[["actual"]],
        shares.capacity_mw,
        warnings=warnings_in(shares.notes, data.file),
    )


def built_in_span(start: date | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    first = pd.Timestamp(start or rts_gmlc.FIRST_TIME)
    return first, first + (rts_gmlc.END_TIME - rts_gmlc.FIRST_TIME)


def _moved(shares: pd.DataFrame, start: date | None) -> pd.DataFrame:
    """Move the built-in year to `start`. The seasons stay, so earlier months go to the end."""
    if start is None:
        return shares
    first, end = built_in_span(start)
    shares = shares.shift(freq=pd.Timestamp(first.year, 1, 1) - rts_gmlc.FIRST_TIME)
    is_early = shares.index < first
    return pd.concat([shares[~is_early], shares[is_early].shift(freq=end - first)])


def read_shares(data: OutputData, subject: str, seeks_forecast: bool = True) -> Shares:
    """Read wind or solar output as shares of capacity. `subject` is the study's section."""
    read = partial(operator_series.read_output, subject=subject)
    if other := data.forecast_from:
        parts = [
            read([other.file], format_of(other), forecast=data.forecast),
            read([data.file], format_of(data), actual=data.actual),
        ]
        series = side_by_side(parts, data.file)
    elif seeks_forecast:
        series = read([data.file], format_of(data), forecast=data.forecast, actual=data.actual)
    else:
        series = read([data.file], format_of(data), actual=data.actual)
    mw = series.values
    most_mw = mw.iloc[: series.shared_steps].max().max()  # a new forecast must not rescale the past
    capacity_mw = data.capacity_mw or most_mw
    if not 0 < most_mw <= BEYOND_CAPACITY * capacity_mw:
        raise InputError(
            f"{data.file}: the {subject} peaks at {most_mw:,g} MW, which must be above zero and "
            f"within {subject}.data.capacity_mw."
        )
    return Shares(mw / capacity_mw, capacity_mw, series.notes)


def with_own_forecast(
    wind: Wind, own: ForecastData | None, data: OutputData | None, farms_mw: float
) -> Wind:
    """Return the wind with the forecast of `wind.forecast`, if there is one."""
    if own is None:
        return wind
    given, capacity_mw = format_of(own), wind.capacity_mw
    if data:
        given = replace(given, timezone=own.timezone or data.timezone)
    else:
        capacity_mw = farms_mw or capacity_mw
    series = operator_series.read_output([own.file], given, "wind", forecast=own.column)
    mw, warnings = series.values, [*wind.warnings, *warnings_in(series.notes, own.file)]
    if mw.forecast.max() > BEYOND_CAPACITY * capacity_mw:
        key = "wind.data.capacity_mw" if data else "wind.farms.capacity_mw"
        raise InputError(
            f"{own.file}: the forecast peaks at {mw.forecast.max():,g} MW, beyond the capacity of "
            f"{capacity_mw:,g} MW. Check its unit, or set {key}."
        )
    forecast = mw.clip(0, capacity_mw) / capacity_mw
    return wind._replace(forecast=forecast, is_built_in=False, warnings=warnings)


def read_load(data: LoadData, network: Network, as_forecast: bool = False) -> Series:
    column = data.forecast if as_forecast else data.column
    names = set(network.bus.tolist()) if network.bus.dtype.kind == "U" else set()
    return loads.read_load(data.file, format_of(data), column, as_forecast, names)


class GapError(InputError):
    def __init__(self, gap: str, hint: str) -> None:
        super().__init__(f"{gap} {hint}")
        self.gap = gap


class BlockHorizon(Horizon):
    """Several days of a backtest. Unlike a study's own horizon, they may have gaps."""


def over(
    horizon: Horizon, series: pd.DataFrame, what: str, hint: str, start: datetime | None = None
) -> pd.DataFrame:
    """Return a series at the horizon's steps. A gap is refused, except within a backtest."""
    part = at_steps(
        series,
        pd.Timestamp(start or horizon.start),
        pd.Timedelta(minutes=horizon.step_minutes),
        horizon.steps,
    )
    gaps = part.isna().any(axis=1)
    if gaps.any() and not isinstance(horizon, BlockHorizon):
        raise GapError(
            f"{what} is missing at {gaps.idxmax():%Y-%m-%d %H:%M}. Its data run from "
            f"{series.index[0]:%Y-%m-%d %H:%M} "
            f"to {series.index[-1]:%Y-%m-%d %H:%M} UTC.",
            hint,
        )
    return part


def lacks_actuals(horizon: Horizon, actual: pd.DataFrame, start: datetime | None = None) -> bool:
    """Return True if a study's horizon extends past the actual values, as tomorrow's does."""
    last, step = actual.last_valid_index(), actual.index[1] - actual.index[0]
    end = (start or horizon.start) + horizon.duration
    return not isinstance(horizon, BlockHorizon) and last is not None and end > last + step


def continued(actual: pd.DataFrame, forecast: pd.DataFrame) -> pd.DataFrame:
    """Return the actual values, and where they end, the forecast."""
    step = actual.index[1] - actual.index[0]
    ahead = resampled(forecast.set_axis(actual.columns, axis=1), step)
    last = actual.last_valid_index()
    return pd.concat([actual[:last], ahead[ahead.index > last]]).asfreq(step)


def in_rts_year(horizon: Horizon, series: pd.DataFrame) -> pd.DataFrame:
    """Return an RTS-GMLC series on the same date of its own year, which repeats if need be."""
    first, end = built_in_span(series.index[0].date())
    start = horizon.start
    if not first <= start < end:
        start = start.replace(year=first.year)
    if start < first:
        start += end - first
    if start + horizon.duration > end:
        next_year = series.shift(freq=end - first)
        series = pd.concat([series, next_year])
    return over(horizon, series, "RTS-GMLC's series", "Set horizon.start to another day.", start)


class WindSource(Section):
    """The settings that say which wind is read."""

    data: OutputData | None
    sites: int
    start: date | None  # from which the built-in wind's year is to run

    @classmethod
    def of(cls, case: Case) -> "WindSource":
        return cls(data=case.wind.data, sites=site_count(case), start=case.wind_start)

    def read(self) -> Wind:
        return read_wind(self.data, self.sites, self.start)


class HistorySource(Section):
    """The settings from which the wind's history is built."""

    wind: WindSource
    step_minutes: int
    held_out_every_weeks: int
    held_out_days: int  # in a row

    @classmethod
    def of(cls, case: Case) -> "HistorySource":
        return cls(
            wind=WindSource.of(case),
            step_minutes=case.horizon.step_minutes,
            held_out_every_weeks=case.wind.history.held_out_every_weeks,
            held_out_days=max(7, math.ceil(case.horizon.duration / timedelta(days=1)) + 2),
        )

    def history(self, wind: Wind) -> WindHistory:
        step = pd.Timedelta(minutes=self.step_minutes)
        forecast, actual = resampled(wind.forecast, step), resampled(wind.actual, step)
        every, block = self.held_out_every_weeks, np.timedelta64(self.held_out_days, "D")
        history = WindHistory.split(
            forecast.index.to_numpy(), forecast.to_numpy(), actual.to_numpy(), every, block
        )
        return history.with_sites(self.wind.sites, every * block)


def format_of(file: SeriesFile) -> Format:
    return Format(**file.model_dump(include=set(SeriesFile.model_fields) - {"file"}))
