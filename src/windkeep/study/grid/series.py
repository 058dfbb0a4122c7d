"""The series of wind that a study's settings describe, and the step that makes its history."""

from pathlib import Path

import numpy as np
import pandas as pd

from windkeep import netcdf
from windkeep.readers import rts_gmlc
from windkeep.study.grid.settings.system import Horizon
from windkeep.study.grid.settings.wind import HistorySettings
from windkeep.uncertainty.history import WindHistory


def read_wind(step_minutes: int, sites: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecast and actual, as shares of capacity, for as many of the sites as the data have."""
    forecast, actual = rts_gmlc.read_wind(by_farm=sites > 1)
    return resampled(forecast.iloc[:, :sites], step_minutes), resampled(
        actual.iloc[:, :sites], step_minutes
    )


def build_history(step_minutes: int, sites: int, settings: HistorySettings) -> WindHistory:
    forecast, actual = read_wind(step_minutes, sites)
    every = settings.held_out_every_weeks
    history = WindHistory.split(
        forecast.index.to_numpy(), forecast.to_numpy(), actual.to_numpy(), every
    )
    return history.with_sites(sites, every * np.timedelta64(7, "D"))


def prepare_history(step_minutes: int, sites: int, settings: HistorySettings, out: Path) -> None:
    netcdf.save(build_history(step_minutes, sites, settings), out)


def resampled(series: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    return series.resample(f"{step_minutes}min").mean()


def over(horizon: Horizon, series: pd.DataFrame) -> pd.DataFrame:
    return resampled(series.loc[horizon.start :], horizon.step_minutes).iloc[: horizon.steps]
