"""Build the system that a study's settings describe."""

import logging
import math
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Network
from windkeep.grid.placement import best_connected_buses, deal_fleet
from windkeep.grid.system import System, WindFarms
from windkeep.readers import pglib, rts_gmlc
from windkeep.readers.matpower import read_matpower
from windkeep.readers.resampling import interpolate_hourly
from windkeep.settings.files import LoadData, WindData
from windkeep.settings.grid import Case
from windkeep.settings.system import (
    RTS_GMLC,
    Horizon,
    LoadSettings,
    NetworkSettings,
    UnitSettings,
)
from windkeep.settings.wind import DEFAULT_FARM_COUNT, Farm, FarmSettings
from windkeep.study.grid.series import Wind, in_rts_year, over, read_load, with_own_forecast

FORECAST_CURE = (
    "Set horizon.start so that the horizon has no gap, or give its forecast in wind.forecast."
)
LOAD_CURE = "Set load.data.start so that the horizon has no gap."

logger = logging.getLogger(__name__)


def read_grid(settings: NetworkSettings) -> tuple[Network, Generators, Floats | None]:
    """The network, its generators, and the fleet's own hourly load if there is a fleet."""
    if settings.case == RTS_GMLC:
        network, generators = rts_gmlc.read_network(), rts_gmlc.read_generators()
    else:
        case = read_matpower(pglib.packaged_network(settings.case) or Path(settings.case))
        network, generators = case.network, case.generators
    network = network.with_ratings_scaled(settings.rating_scale)
    if settings.fleet is None:
        return network, generators, None
    fleet = pglib.read_fleet(pglib.packaged_fleet(settings.fleet) or Path(settings.fleet))
    return network, deal_fleet(fleet.generators, generators), fleet.hourly_load_mw


def with_settings(units: Generators, settings: UnitSettings) -> Generators:
    """An intertie is a unit whose output is negative when it sells."""
    rate = np.full(len(units.bus), np.inf)
    if settings.ramp_share_per_hour:
        rate = settings.ramp_share_per_hour * np.abs(units.max_mw)
    up = np.where(np.isinf(units.ramp_up_mw_per_hour), rate, units.ramp_up_mw_per_hour)
    down = np.where(np.isinf(units.ramp_down_mw_per_hour), rate, units.ramp_down_mw_per_hour)
    is_slow = np.full(len(up), settings.slow)
    units = replace(units, ramp_up_mw_per_hour=up, ramp_down_mw_per_hour=down, is_slow=is_slow)
    extra = []
    for number, reserve in enumerate(settings.reserves, 1):
        output_mw, ramp = np.array([0, reserve.capacity_mw]), reserve.ramp_mw_per_hour
        cost = reserve.cost_usd_per_mwh * output_mw
        extra.append(
            Unit(f"reserve{number}", reserve.bus, output_mw, cost, ramp, ramp, must_run=True)
        )
    for number, tie in enumerate(settings.interties, 1):
        output_mw = np.array([-1, 0, 1]) * tie.capacity_mw
        cost = output_mw * [tie.sell_usd_per_mwh, 0, tie.buy_usd_per_mwh]
        extra.append(Unit(f"intertie{number}", tie.bus, output_mw, cost, must_run=True))
    return units + Generators.of(extra) if extra else units


def build_system(
    horizon: Horizon,
    network: NetworkSettings,
    generators: UnitSettings,
    load: LoadSettings,
    farms: FarmSettings,
    wind: Wind,
    sites: int = 1,
    keeps_seasons: bool = False,
) -> System:
    """The shape of a load is scaled by the horizon's peak, or to keep the seasons, by its own."""
    grid, units, fleet_load_mw = read_grid(network)
    is_rts, demand_mw = network.case == RTS_GMLC, grid.demand_mw
    rts_horizon = horizon if wind.is_built_in else _by_the_clock(horizon)
    load_mw = np.tile(demand_mw, (horizon.steps, 1))
    if load.data:
        load_mw = _own_load(load.data, horizon, grid, keeps_seasons)
    elif load.profile == "fleet" and fleet_load_mw is not None:
        total_mw = _fleet_load(fleet_load_mw, horizon)
        load_mw = np.outer(total_mw, demand_mw.clip(0) / demand_mw.clip(0).sum())
        grid = grid.with_ratings_scaled(total_mw.max() / demand_mw.clip(0).sum())
    elif load.profile == RTS_GMLC:
        load_mw = _rts_load(rts_horizon, grid, is_rts, keeps_seasons)
    renewable_mw = np.zeros_like(load_mw)
    if is_rts:
        by_bus = in_rts_year(rts_horizon, rts_gmlc.read_renewables())
        renewable_mw = by_bus.reindex(columns=grid.bus, fill_value=0.0).to_numpy()
    wind_farms = _farms(farms, grid, is_rts, wind.capacity_mw)
    wind_farms = replace(wind_farms, site=np.arange(len(wind_farms.bus)) % sites)
    forecast = over(horizon, wind.forecast, "The wind forecast", FORECAST_CURE)
    shares = forecast.to_numpy()[:, np.arange(sites) % forecast.shape[1]]
    return System(
        network=grid,
        generators=with_settings(units, generators),
        farms=wind_farms,
        time=forecast.index.to_numpy(),
        step_minutes=horizon.step_minutes,
        load_mw=load.scale * load_mw,
        renewable_mw=renewable_mw,
        site_forecast_mw=shares * wind_farms.site_capacity_mw,
    )


def system_of(case: Case, wind: Wind, sites: int) -> System:
    """Over the case's horizon."""
    farms = case.wind.farms
    ahead = with_own_forecast(wind, case.wind.forecast, case.wind.data, farms)
    return build_system(
        case.horizon,
        case.network,
        case.generators,
        case.load,
        farms,
        ahead,
        sites,
        case.keeps_seasons,
    )


def warn_if_scaled_by_peak(system: System, data: WindData | None, wind: Wind) -> None:
    farms_mw = system.farms.capacity_mw.sum()
    if data and not data.capacity_mw and not np.isclose(farms_mw, wind.capacity_mw):
        logger.warning(
            "Warning: %s is multiplied by %.3g, so that its peak of %g MW meets the farms' %g MW. "
            "If it comes from farms of another size than its peak, set wind.data.capacity_mw.",
            data.file,
            farms_mw / wind.capacity_mw,
            wind.capacity_mw,
            farms_mw,
        )


def _fleet_load(hourly_mw: Floats, horizon: Horizon) -> Floats:
    """The series starts at midnight. If the horizon runs past its end, its whole days repeat."""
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


def _by_the_clock(horizon: Horizon) -> Horizon:
    """Beside a user's own wind, RTS-GMLC's evening peak belongs in the local evening."""
    return horizon.model_copy(update={"start": horizon.local_start.replace(tzinfo=None)})


def _rts_load(horizon: Horizon, network: Network, is_rts: bool, keeps_seasons: bool) -> Floats:
    whole = rts_gmlc.read_load()
    by_bus = in_rts_year(horizon, whole)
    if is_rts:
        return by_bus.to_numpy()
    peak_mw = (whole if keeps_seasons else by_bus).sum(axis=1).max()
    return np.outer(by_bus.sum(axis=1) / peak_mw, network.demand_mw)


def _own_load(data: LoadData, horizon: Horizon, network: Network, keeps_seasons: bool) -> Floats:
    whole, demand_mw = read_load(data), network.demand_mw.clip(0)
    series = over(horizon, whole, f"{data.file}: the load", LOAD_CURE, data.start)
    is_total = "total" in series
    if (is_total or data.shape_only) and not demand_mw.any():
        raise InputError(
            f"{data.file}: the network has no demand by which to spread or scale this load."
        )
    if is_total:
        load_mw = np.outer(series.total, demand_mw / demand_mw.sum())
    elif unknown := [bus for bus in series if bus not in network.bus.tolist()]:
        raise InputError(f"{data.file}: has load for bus {unknown[0]}, which the network lacks.")
    else:
        load_mw = series.to_numpy() @ network.placement(series.columns.to_numpy(int)).T
    if data.shape_only:
        peak_mw = (whole if keeps_seasons else series).sum(axis=1).max()
        return load_mw * (demand_mw.sum() / peak_mw)
    return load_mw


def _farms(settings: FarmSettings, network: Network, is_rts: bool, data_mw: float) -> WindFarms:
    if settings.listed or (is_rts and not (settings.buses or settings.count)):
        own = _listed_farms(settings.listed) if settings.listed else rts_gmlc.read_farms()
        total_mw = own.capacity_mw.sum()
        return replace(
            own, capacity_mw=own.capacity_mw * ((settings.capacity_mw or total_mw) / total_mw)
        )
    capacity_mw = settings.capacity_mw or data_mw
    count = settings.count or DEFAULT_FARM_COUNT
    buses = np.array(settings.buses or np.resize(best_connected_buses(network, count), count))
    names = np.array([f"farm{number}" for number in range(1, len(buses) + 1)])
    return WindFarms(names, buses, np.full(len(buses), capacity_mw / len(buses)), 0 * buses)


def _listed_farms(farms: list[Farm]) -> WindFarms:
    return WindFarms(
        farm=np.array([farm.name or f"farm{number}" for number, farm in enumerate(farms, 1)]),
        bus=np.array([farm.bus for farm in farms]),
        capacity_mw=np.array([farm.capacity_mw for farm in farms]),
        site=np.zeros(len(farms), int),
    )
