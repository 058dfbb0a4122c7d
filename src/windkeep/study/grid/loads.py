"""Build the load and the solar output at each bus from a study's settings."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.network import Network
from windkeep.readers import rts_gmlc
from windkeep.readers.resampling import interpolate_hourly
from windkeep.readers.tables.format import warnings_in
from windkeep.readers.tables.series import Series
from windkeep.settings.files import LoadData
from windkeep.settings.grid import Case
from windkeep.settings.system import Horizon, LoadSettings
from windkeep.settings.wind import SolarSettings
from windkeep.study.grid.grids import read_grid
from windkeep.study.grid.series import (
    continued,
    in_rts_year,
    lacks_actuals,
    over,
    read_load,
    read_shares,
)

SAME_SCALE = 0.01
LOAD_HINT = "Set load.data.start so that the horizon has no gap."
SOLAR_HINT = "Set horizon.start so that the horizon has no gap."


def load_file_of(case: Case) -> Series:
    assert case.load.data is not None
    return read_load(case.load.data, read_grid(case.network, case.wind.farms).network)


def fleet_load(hourly_mw: Floats, horizon: Horizon) -> Floats:
    """Fit a fleet's load, which starts at midnight, to the horizon. Whole days may repeat."""
    first_hour = horizon.start_hour
    end_hour = math.ceil(first_hour + horizon.duration / timedelta(hours=1))
    if end_hour > len(hourly_mw):
        whole_days_mw = hourly_mw[: len(hourly_mw) // 24 * 24]
        if not len(whole_days_mw):
            raise InputError(
                f"network.fleet has load for only {len(hourly_mw)} hours from midnight, and the "
                f"horizon needs {end_hour}. Start earlier, or give load.data."
            )
        hourly_mw = np.append(hourly_mw, np.resize(whole_days_mw, end_hour)[len(hourly_mw) :])
    return interpolate_hourly(hourly_mw, horizon.steps, horizon.step_minutes, first_hour)


def rts_load(
    horizon: Horizon, network: Network, is_rts: bool, keeps_seasons: bool, as_forecast: bool
) -> Floats:
    """Return RTS-GMLC's load, or its shape on another network. A forecast is scaled alike."""
    whole = rts_gmlc.read_load()
    actual = in_rts_year(horizon, whole)
    by_bus = in_rts_year(horizon, rts_gmlc.read_load(as_forecast=True)) if as_forecast else actual
    if is_rts:
        return by_bus.to_numpy()
    peak_mw = (whole if keeps_seasons else actual).sum(axis=1).max()
    return np.outer(by_bus.sum(axis=1) / peak_mw, network.demand_mw)


def own_load(
    data: LoadData, horizon: Horizon, network: Network, keeps_seasons: bool, as_forecast: bool
) -> Floats:
    whole, demand_mw = read_load(data, network).values, network.demand_mw.clip(0)
    wanted = whole
    if as_forecast:
        wanted = read_load(data, network, as_forecast=True).values
        if wanted.equals(whole):
            raise InputError(
                f"{data.file}: the load needs a forecast and an actual to be uncertain. Name them "
                "with load.data.forecast and load.data.column."
            )
    elif lacks_actuals(horizon, whole, data.start):
        with suppress(InputError):  # without a forecast, the gap is named below
            wanted = continued(whole, read_load(data, network, as_forecast=True).values)
    series = over(horizon, wanted, f"{data.file}: the load", LOAD_HINT, data.start)
    is_total = "total" in series
    if len(network.bus) == 1 and is_total and not data.shape_only:
        return series.to_numpy()
    if (is_total or data.shape_only) and not demand_mw.any():
        raise InputError(
            f"{data.file}: the network has no demand by which to spread or scale this load."
        )
    if is_total:
        load_mw = np.outer(series.total, demand_mw / demand_mw.sum())
    elif unknown := [bus for bus in series if not network.has(bus)]:
        raise InputError(
            f"{data.file}: has load for bus {unknown[0]}, which is not in the network."
        )
    else:
        load_mw = series.to_numpy() @ network.placement(np.array(series.columns.tolist())).T
    if data.shape_only:
        peak_mw = (whole if keeps_seasons else series).sum(axis=1).max()
        return load_mw * (demand_mw.sum() / peak_mw)
    return load_mw


def seasonal_share(load_mw: Callable[..., Floats]) -> float:
    """Return the ratio of a horizon's load scaled by the series' peak to that scaled by its own."""
    by_series = load_mw(keeps_seasons=True, as_forecast=False).sum()
    return float(by_series / load_mw(keeps_seasons=False, as_forecast=False).sum())


def load_remarks(
    load: LoadSettings, horizon: Horizon, network: Network, keeps_seasons: bool
) -> list[str]:
    """Return the warnings on a load file, and one if a backtest would scale it differently."""
    data = load.data
    assert data is not None
    found = warnings_in(read_load(data, network).notes, data.file)
    if keeps_seasons or not data.shape_only:
        return found
    share = seasonal_share(partial(own_load, data, horizon, network))
    if abs(share - 1) > SAME_SCALE and abs(share / load.scale - 1) > SAME_SCALE:
        found.append(
            f"{data.file}: shape_only scales this horizon's peak to the grid's demand, whereas a "
            f"backtest uses the whole file's peak. That changes the load by {1 / share - 1:+.0%}. "
            f"To keep a backtest's scale, set load.keep_seasons: true, or multiply its load.scale "
            f"by {share:.4g}."
        )
    return found


def solar_mw(solar: SolarSettings, horizon: Horizon, network: Network, as_forecast: bool) -> Floats:
    """Return the solar output as (step, bus): the actual, or the forecast where that ends."""
    shares, what = read_shares(solar.data, "solar").values.clip(0, 1), f"{solar.data.file}: solar"
    if as_forecast and shares.shape[1] < 2:
        raise InputError(
            f"{what} needs a forecast and an actual to be uncertain. Name them with "
            "solar.data.forecast and solar.data.actual."
        )
    wanted = shares[["actual" if "actual" in shares and not as_forecast else "forecast"]]
    if "forecast" in shares and lacks_actuals(horizon, wanted):
        wanted = continued(wanted, shares[["forecast"]])
    share = over(horizon, wanted, what, SOLAR_HINT)
    buses = np.array([farm.bus for farm in solar.farms])
    capacity_mw = network.placement(buses) @ [farm.capacity_mw for farm in solar.farms]
    return np.outer(share, capacity_mw)
