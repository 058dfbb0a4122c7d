"""Build the system that a study's settings describe."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.grid.placement import best_connected_buses
from windkeep.grid.system import System, WindFarms
from windkeep.readers import rts_gmlc
from windkeep.settings.backtest import Uncertain
from windkeep.settings.grid import Case
from windkeep.settings.solar import SolarSettings
from windkeep.settings.system import (
    RTS_GMLC,
    SINGLE_BUS,
    Horizon,
    LoadSettings,
    NetworkSettings,
    UnitSettings,
)
from windkeep.settings.wind import DEFAULT_FARM_COUNT, Farm, FarmSettings
from windkeep.study.grid.grids import Grid, read_grid, stated_wind_mw, with_settings
from windkeep.study.grid.loads import fleet_load, own_load, rts_load
from windkeep.study.grid.market import prices_over
from windkeep.study.grid.series import Wind, in_rts_year, over, with_own_forecast
from windkeep.study.grid.solar import solar_mw

FORECAST_HINT = (
    "Set horizon.start so that the horizon has no gap, or give its forecast in wind.forecast."
)
SNAPSHOT_HINT = "Keep horizon.start and horizon.steps within the network's snapshots."


def build_system(
    horizon: Horizon,
    network_settings: NetworkSettings,
    generators: UnitSettings,
    load: LoadSettings,
    farms: FarmSettings,
    wind: Wind,
    sites: int = 1,
    keeps_seasons: bool = False,
    solar: SolarSettings | None = None,
    as_forecast: Collection[Uncertain] = (),
) -> System:
    """The shape of a load is scaled by the horizon's peak, or to keep the seasons, by its own."""
    grid, is_rts = read_grid(network_settings, farms), network_settings.case == RTS_GMLC
    network, demand_mw = grid.network, grid.network.demand_mw
    rts_horizon = horizon if wind.is_built_in else _by_the_clock(horizon)
    load_mw = np.tile(demand_mw, (horizon.steps, 1))
    if load.data:
        load_mw = own_load(load.data, horizon, network, keeps_seasons, "load" in as_forecast)
    elif load.profile == "fleet" and grid.fleet_load_mw is not None:
        total_mw = fleet_load(grid.fleet_load_mw, horizon)
        load_mw = np.outer(total_mw, demand_mw.clip(0) / demand_mw.clip(0).sum())
        network = network.with_ratings_scaled(total_mw.max() / demand_mw.clip(0).sum())
    elif load.profile is None and grid.series:
        load_mw = _own_series(grid, grid.series.load_mw, horizon)
    elif load.profile in (None, RTS_GMLC):
        load_mw = rts_load(rts_horizon, network, is_rts, keeps_seasons, "load" in as_forecast)

    renewable_mw = np.zeros_like(load_mw)
    if is_rts:
        by_bus = in_rts_year(rts_horizon, rts_gmlc.read_renewables("solar" in as_forecast))
        renewable_mw = by_bus.reindex(columns=network.bus, fill_value=0.0).to_numpy()
    if solar:
        renewable_mw = renewable_mw + solar_mw(solar, horizon, network, "solar" in as_forecast)

    is_calm = network_settings.case == SINGLE_BUS and wind.is_built_in and not farms.stated_mw
    wind_farms = WindFarms.none()
    if not (is_calm or farms.capacity_mw == 0):
        wind_farms = _farms(farms, grid, wind.capacity_mw, sites)
    wind_farms = replace(wind_farms, site=np.arange(len(wind_farms.bus)) % sites)
    site_mw, farm_mw = _forecasts_mw(horizon, grid, wind_farms, wind)
    step = pd.Timedelta(minutes=horizon.step_minutes)
    system = System(
        network=network,
        generators=with_settings(grid.generators, generators),
        farms=wind_farms,
        time=pd.date_range(horizon.start, periods=horizon.steps, freq=step).to_numpy(),
        step_minutes=horizon.step_minutes,
        load_mw=load.scale * load_mw,
        renewable_mw=renewable_mw,
        site_forecast_mw=site_mw,
        farm_forecast_mw=farm_mw,
    )
    return _with_prices(_with_availability(system, grid, horizon), generators, horizon)


def system_of(
    case: Case, wind: Wind, sites: int, as_forecast: Collection[Uncertain] = ()
) -> System:
    """Over the case's horizon."""
    farms = case.wind.farms
    ahead = with_own_forecast(
        wind, case.wind.forecast, case.wind.data, stated_wind_mw(case.network, farms)
    )
    return build_system(
        case.horizon,
        case.network,
        case.generators,
        case.load,
        farms,
        ahead,
        sites,
        case.keeps_seasons,
        case.solar,
        as_forecast,
    )


def _by_the_clock(horizon: Horizon) -> Horizon:
    """Beside a user's own wind, RTS-GMLC's evening peak belongs in the local evening."""
    return horizon.model_copy(update={"start": horizon.local_start.replace(tzinfo=None)})


def _own_series(grid: Grid, values: pd.DataFrame, horizon: Horizon) -> Floats:
    start = None if grid.series and grid.series.is_dated else values.index[0]
    return over(horizon, values, "The network's own series", SNAPSHOT_HINT, start).to_numpy()


def _with_availability(system: System, grid: Grid, horizon: Horizon) -> System:
    if grid.series is None:
        return system
    names = grid.generators.generator
    limited = np.flatnonzero(np.isin(names, grid.series.available_mw.columns.to_numpy(str)))
    if not len(limited):
        return system
    available_mw = _own_series(grid, grid.series.available_mw[names[limited]], horizon)
    # A unit that has to follow its availability can be held neither to a ramp nor to one output.
    units, is_limited = system.generators, np.isin(np.arange(len(system.generators.bus)), limited)
    units = replace(
        units,
        ramp_up_mw_per_hour=np.where(is_limited, np.inf, units.ramp_up_mw_per_hour),
        ramp_down_mw_per_hour=np.where(is_limited, np.inf, units.ramp_down_mw_per_hour),
        is_slow=units.is_slow & ~is_limited,
    )
    return replace(system, generators=units, limited_unit=limited, available_mw=available_mw)


def _with_prices(system: System, settings: UnitSettings, horizon: Horizon) -> System:
    """The interties are the last of the units."""
    if not settings.markets:
        return system
    first = len(system.generators.bus) - len(settings.interties)
    priced = [unit for unit, tie in enumerate(settings.interties, first) if tie.prices]
    prices = np.column_stack([prices_over(horizon, data) for data in settings.markets])
    return replace(system, priced_unit=np.array(priced), price_usd_per_mwh=prices)


def _forecasts_mw(
    horizon: Horizon, grid: Grid, farms: WindFarms, wind: Wind
) -> tuple[Floats, Floats]:
    """By site; and by farm, if they come from the network. The user's own wind comes first."""
    sites = len(farms.site_capacity_mw)
    if not len(farms.bus):
        return np.zeros((horizon.steps, 1)), np.zeros((horizon.steps, 0))
    if grid.series and grid.farms and wind.is_built_in:
        own_mw = _own_series(grid, grid.series.available_mw[farms.farm], horizon)
        farm_mw = own_mw * (farms.capacity_mw / grid.farms.capacity_mw)
        return farm_mw @ np.eye(sites)[farms.site], farm_mw
    if grid.series and wind.is_built_in:  # the network's dates may lie in any year
        forecast = in_rts_year(horizon, wind.forecast)
    else:
        forecast = over(horizon, wind.forecast, "The wind forecast", FORECAST_HINT)
    shares = forecast.to_numpy()[:, np.arange(sites) % forecast.shape[1]]
    return shares * farms.site_capacity_mw, np.zeros((horizon.steps, 0))


def _farms(settings: FarmSettings, grid: Grid, data_mw: float, sites: int) -> WindFarms:
    network = grid.network
    if own := _listed_farms(settings.listed) if settings.listed else grid.farms:
        total_mw = own.capacity_mw.sum()
        capacity_mw = own.capacity_mw * ((settings.capacity_mw or total_mw) / total_mw)
        return replace(own, bus=network.bus[network.position(own.bus)], capacity_mw=capacity_mw)
    count = settings.count or (1 if len(network.bus) == sites == 1 else DEFAULT_FARM_COUNT)
    buses = np.array(settings.buses or np.resize(best_connected_buses(network, count), count))
    return WindFarms(
        farm=np.array([f"farm{number}" for number in range(1, len(buses) + 1)]),
        bus=network.bus[network.position(buses)],
        capacity_mw=np.full(len(buses), (settings.capacity_mw or data_mw) / len(buses)),
        site=np.zeros(len(buses), int),
    )


def _listed_farms(farms: list[Farm]) -> WindFarms:
    return WindFarms(
        farm=np.array([farm.name or f"farm{number}" for number, farm in enumerate(farms, 1)]),
        bus=np.array([farm.bus for farm in farms]),
        capacity_mw=np.array([farm.capacity_mw for farm in farms]),
        site=np.zeros(len(farms), int),
    )
