"""Build the system that a study's settings describe."""

import logging
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.grid.generators import StartCosts
from windkeep.grid.placement import best_connected_buses
from windkeep.grid.system import System, WindFarms
from windkeep.readers import rts_gmlc
from windkeep.readers.grids.grid_file import some_of
from windkeep.readers.resampling import held, repeated
from windkeep.readers.tables.format import warnings_in
from windkeep.settings.files import ForecastData, OutputData
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import (
    RTS_GMLC,
    SINGLE_BUS,
    Horizon,
    LoadSettings,
    NetworkSettings,
    Uncertain,
    UnitSettings,
)
from windkeep.settings.wind import DEFAULT_FARM_COUNT, Farm, FarmSettings, SolarSettings
from windkeep.study.grid.grids import Grid, read_grid, stated_wind_mw, with_settings
from windkeep.study.grid.loads import (
    fleet_load,
    load_remarks,
    own_load,
    rts_load,
    seasonal_share,
    solar_mw,
)
from windkeep.study.grid.market import build_markets, read_price_file
from windkeep.study.grid.series import (
    Wind,
    WindSource,
    in_rts_year,
    over,
    read_shares,
    with_own_forecast,
)

FORECAST_HINT = (
    "Set horizon.start so that the horizon has no gap, or give its forecast in wind.forecast."
)
SNAPSHOT_HINT = (
    "Keep horizon.start and horizon.steps within the network's snapshots, or give load.data and "
    "wind.data."
)


logger = logging.getLogger(__name__)


class SystemSettings(Section):
    """The settings of the system that are the same on every day."""

    network: NetworkSettings
    generators: UnitSettings
    load: LoadSettings
    farms: FarmSettings
    wind: WindSource
    solar: SolarSettings | None
    start_costs: StartCosts
    keeps_free_units_on: bool
    keeps_seasons: bool  # the load profile is scaled by its series' peak, not the horizon's

    @classmethod
    def of(cls, case: Case) -> "SystemSettings":
        return cls(
            network=case.network,
            generators=case.generators.part(UnitSettings),
            load=case.load,
            farms=case.wind.farms,
            wind=WindSource.of(case),
            solar=case.solar,
            start_costs=case.commitment.start_costs,
            keeps_free_units_on=case.commitment.pays_starts,
            keeps_seasons=case.keeps_seasons,
        )


def horizon_system(
    settings: SystemSettings, horizon: Horizon, forecast: ForecastData | None, wind: Wind
) -> System:
    """Build the system of a study's own horizon, and warn where it differs from its files."""
    system = build_system(settings, horizon, wind_ahead(settings, forecast, wind))
    for remark in remarks(settings, horizon, system, wind):
        logger.warning("Warning: %s", remark)
    return system


def wind_ahead(settings: SystemSettings, forecast: ForecastData | None, wind: Wind) -> Wind:
    """Return the wind with the horizon's own forecast, if the study gives one."""
    stated_mw = stated_wind_mw(settings.network, settings.farms)
    return with_own_forecast(wind, forecast, settings.wind.data, stated_mw)


def build_system(
    settings: SystemSettings, horizon: Horizon, wind: Wind, as_forecast: Collection[Uncertain] = ()
) -> System:
    """Build the system. Series in `as_forecast` use their forecasts, and others their actuals."""
    farms, load, sites = settings.farms, settings.load, settings.wind.sites
    solar, keeps_seasons = settings.solar, settings.keeps_seasons
    grid, is_rts = read_grid(settings.network, farms), settings.network.case == RTS_GMLC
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

    is_calm = settings.network.case == SINGLE_BUS and wind.is_built_in and not farms.stated_mw
    wind_farms = WindFarms.none()
    if not (is_calm or farms.capacity_mw == 0):
        wind_farms = _farms(farms, grid, wind.capacity_mw, sites)
    wind_farms = replace(wind_farms, site=np.arange(len(wind_farms.bus)) % sites)
    site_mw, farm_mw = _forecasts_mw(horizon, grid, wind_farms, wind)
    step = pd.Timedelta(minutes=horizon.step_minutes)
    units = with_settings(grid.generators, settings.generators)
    if settings.keeps_free_units_on:  # or each commitment would break the tie in its own way
        is_free = (units.min_mw == 0) & (units.min_cost_usd_per_hour <= 0)
        units = replace(units, must_run=units.must_run | is_free)
    system = System(
        network=network,
        generators=units.with_start_costs(settings.start_costs),
        farms=wind_farms,
        time=pd.date_range(horizon.start, periods=horizon.steps, freq=step).to_numpy(),
        step_minutes=horizon.step_minutes,
        load_mw=load.scale * load_mw,
        renewable_mw=renewable_mw,
        site_forecast_mw=site_mw,
        farm_forecast_mw=farm_mw,
        markets=build_markets(settings.generators.interties, horizon),
    )
    if grid.series and load.is_the_networks:
        system = _leaking_by_snapshot(system, grid, horizon)
    return _with_availability(system, grid, horizon, repeats=not load.is_the_networks)


def seasonal_scale(case: Case) -> float:
    """Return the `load.scale` that gives the horizon the same load under `load.keep_seasons`."""
    grid, load = read_grid(case.network, case.wind.farms), case.load
    has_rts_shape = load.profile == RTS_GMLC or (load.is_the_networks and not grid.series)
    if case.keeps_seasons:
        return load.scale
    if load.data and load.data.shape_only:
        return load.scale / seasonal_share(partial(own_load, load.data, case.horizon, grid.network))
    if (
        not load.data
        and has_rts_shape
        and case.network.case != RTS_GMLC
        and grid.network.demand_mw.any()
    ):
        horizon = _by_the_clock(case.horizon) if case.wind.data else case.horizon
        return load.scale / seasonal_share(partial(rts_load, horizon, grid.network, is_rts=False))
    return load.scale


def remarks(settings: SystemSettings, horizon: Horizon, system: System, wind: Wind) -> list[str]:
    """Return warnings on where a system differs from its files, and on doubtful readings."""
    grid, data, solar = (
        read_grid(settings.network, settings.farms),
        settings.wind.data,
        settings.solar,
    )
    found = [*grid.notes, *_if_repeated(grid, system), *wind.warnings]
    if data and not data.capacity_mw:
        found += if_scaled(data, "wind", wind.capacity_mw, system.farms.capacity_mw.sum())
    if solar:
        shares, farms_mw = read_shares(solar.data, "solar"), sum(f.capacity_mw for f in solar.farms)
        found += warnings_in(shares.notes, solar.data.file)
        if not solar.data.capacity_mw:
            found += if_scaled(solar.data, "solar", shares.capacity_mw, farms_mw)
    if settings.load.data:
        found += load_remarks(settings.load, horizon, grid.network, settings.keeps_seasons)
    for prices in filter(None, (tie.prices for tie in settings.generators.interties)):
        found += warnings_in(read_price_file(prices).notes, prices.file)
    return found


def _if_repeated(grid: Grid, system: System) -> list[str]:
    if grid.series is None or not len(system.limited_unit):
        return []
    times = grid.series.load_mw.index
    if grid.series.is_dated and times[0] <= system.time[0] and system.time[-1] <= times[-1]:
        return []
    if not grid.series.is_dated and np.ptp(system.time) <= times[-1] - times[0]:
        return []
    return [
        "Beyond the network's snapshots, their days repeat for the p_max_pu of "
        f"{some_of(system.generators.generator[system.limited_unit].tolist())}."
    ]


def if_scaled(data: OutputData, section: str, peak_mw: float, farms_mw: float) -> list[str]:
    if np.isclose(farms_mw, peak_mw):
        return []
    return [
        f"{data.file} is multiplied by {farms_mw / peak_mw:.3g}, so that its highest forecast or "
        f"output, {peak_mw:g} MW, matches the farms' {farms_mw:g} MW. If the data come from farms "
        f"of a different capacity, set {section}.data.capacity_mw."
    ]


def _by_the_clock(horizon: Horizon) -> Horizon:
    """Shift the horizon so that RTS-GMLC's evening peak falls in the user's local evening."""
    return horizon.model_copy(update={"start": horizon.local_start.replace(tzinfo=None)})


def _own_series(
    grid: Grid, values: pd.DataFrame, horizon: Horizon, repeats: bool = False
) -> Floats:
    """Hold each snapshot for its length. If it `repeats`, whole days fill the time around them."""
    assert grid.series is not None
    fine = held(values, pd.Timedelta(minutes=horizon.step_minutes))
    start = horizon.start if grid.series.is_dated else values.index[0]
    if repeats:
        fine = repeated(fine, start, start + horizon.duration)
    return over(horizon, fine, "The network's own series", SNAPSHOT_HINT, start).to_numpy()


def _leaking_by_snapshot(system: System, grid: Grid, horizon: Horizon) -> System:
    """Take the standing loss of a snapshot of several hours all at its start, as PyPSA does."""
    assert grid.series is not None
    number, hours = _own_series(grid, grid.series.snapshots, horizon).T
    if not (np.nan_to_num(hours).max() > 1 and 60 % horizon.step_minutes == 0):
        return system
    is_first = np.diff(number, prepend=np.nan) != 0
    return replace(system, leak_hours=np.where(is_first, hours, 0.0))


def _with_availability(system: System, grid: Grid, horizon: Horizon, repeats: bool) -> System:
    if grid.series is None:
        return system
    names = grid.generators.generator
    limited = np.flatnonzero(np.isin(names, grid.series.available_mw.columns.to_numpy(str)))
    if not len(limited):
        return system
    available_mw = _own_series(grid, grid.series.available_mw[names[limited]], horizon, repeats)
    # A unit that has to follow its availability can be held neither to a ramp nor to one output.
    units, is_limited = system.generators, np.isin(np.arange(len(system.generators.bus)), limited)
    units = replace(
        units,
        ramp_up_mw_per_hour=np.where(is_limited, np.inf, units.ramp_up_mw_per_hour),
        ramp_down_mw_per_hour=np.where(is_limited, np.inf, units.ramp_down_mw_per_hour),
        is_slow=units.is_slow & ~is_limited,
    )
    return replace(system, generators=units, limited_unit=limited, available_mw=available_mw)


def _forecasts_mw(
    horizon: Horizon, grid: Grid, farms: WindFarms, wind: Wind
) -> tuple[Floats, Floats]:
    """Return the forecasts by site, and by farm if the network gives them and the user does not."""
    sites = len(farms.site_capacity_mw)
    if not len(farms.bus):
        return np.zeros((horizon.steps, 1)), np.zeros((horizon.steps, 0))
    if grid.series and grid.farms and wind.is_built_in:
        own_mw = _own_series(grid, grid.series.available_mw[farms.farm], horizon)
        farm_mw = own_mw * (farms.capacity_mw / grid.farms.capacity_mw)
        return farm_mw @ np.eye(sites)[farms.site], farm_mw
    if grid.series and wind.is_built_in:  # the network's dates may be in any year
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
