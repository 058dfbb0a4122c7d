"""Build the system, the wind history and the batteries that a study's settings describe."""

from pathlib import Path

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.grid.generators import Generators
from windkeep.grid.network import Network
from windkeep.grid.placement import best_connected_buses, deal_fleet, storage_buses
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System, WindFarms
from windkeep.readers import pglib, rts_gmlc
from windkeep.readers.matpower import read_matpower
from windkeep.study.settings import (
    RTS_GMLC,
    Battery,
    BatteryTraits,
    FarmSettings,
    HistorySettings,
    Horizon,
    LoadSettings,
    NetworkSettings,
    StorageSettings,
)
from windkeep.uncertainty.history import WindHistory

DEFAULT_FARM_COUNT = 8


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


def build_system(
    horizon: Horizon, grid: NetworkSettings, load: LoadSettings, farms: FarmSettings
) -> System:
    network, generators, fleet_load_mw = read_grid(grid)
    is_rts, demand_mw = grid.case == RTS_GMLC, network.demand_mw
    load_mw = np.tile(demand_mw, (horizon.steps, 1))
    if load.profile == "fleet" and fleet_load_mw is not None:
        total_mw = rts_gmlc.interpolate_hourly(fleet_load_mw, horizon.steps, horizon.step_minutes)
        load_mw = np.outer(total_mw, demand_mw.clip(0) / demand_mw.clip(0).sum())
        network = network.with_ratings_scaled(total_mw.max() / demand_mw.clip(0).sum())
    elif load.profile == RTS_GMLC:
        by_bus = _over(horizon, rts_gmlc.read_load())
        total_mw = by_bus.sum(axis=1).to_numpy()
        load_mw = by_bus.to_numpy() if is_rts else np.outer(total_mw / total_mw.max(), demand_mw)
    renewable_mw = np.zeros_like(load_mw)
    if is_rts:
        by_bus = _over(horizon, rts_gmlc.read_renewables())
        renewable_mw = by_bus.reindex(columns=network.bus, fill_value=0.0).to_numpy()
    wind_farms = _farms(farms, network, is_rts)
    forecast = _over(horizon, rts_gmlc.read_wind()).forecast
    return System(
        network=network,
        generators=generators,
        farms=wind_farms,
        time=forecast.index.to_numpy(),
        step_minutes=horizon.step_minutes,
        load_mw=load.scale * load_mw,
        renewable_mw=renewable_mw,
        wind_forecast_mw=forecast.to_numpy() * wind_farms.capacity_mw.sum(),
    )


def build_history(step_minutes: int, settings: HistorySettings) -> WindHistory:
    wind = _resampled(rts_gmlc.read_wind(), step_minutes)
    return WindHistory.split(
        wind.index.to_numpy(),
        wind.forecast.to_numpy(),
        wind.actual.to_numpy(),
        settings.held_out_every_weeks,
    )


def build_batteries(settings: StorageSettings, system: System) -> Batteries:
    batteries = list(settings.batteries)
    if placement := settings.placement:
        traits = placement.model_dump(include=set(BatteryTraits.model_fields))
        load_mw = system.load_mw.mean(axis=0)
        buses = storage_buses(system.network, system.farms.bus, load_mw, placement.count)
        sizes = np.linspace(max(placement.capacity_mwh), min(placement.capacity_mwh), len(buses))
        batteries += [
            Battery(bus=bus, capacity_mwh=size, power_mw=size / placement.hours, **traits)
            for bus, size in zip(buses.tolist(), sizes.tolist())
        ]
    table = pd.DataFrame(
        [battery.model_dump(exclude={"name"}) for battery in batteries], dtype=float
    )
    table = table.assign(
        min_mwh=table.pop("min_share") * table.capacity_mwh,
        end_target_mwh=table.pop("end_target_share").fillna(table.initial_share)
        * table.capacity_mwh,
        initial_mwh=table.pop("initial_share") * table.capacity_mwh,
    )
    bus = table.pop("bus").to_numpy(int)
    columns = {name: column.to_numpy(copy=True) for name, column in table.items()}
    return Batteries(battery=np.array(settings.names), bus=bus, **columns)


def _farms(settings: FarmSettings, network: Network, is_rts: bool) -> WindFarms:
    own = rts_gmlc.read_farms()
    capacity_mw = settings.capacity_mw or own.capacity_mw.sum()
    if is_rts and not (settings.buses or settings.count):
        return WindFarms(own.farm, own.bus, own.capacity_mw * (capacity_mw / own.capacity_mw.sum()))
    count = settings.count or DEFAULT_FARM_COUNT
    buses = np.array(settings.buses or best_connected_buses(network, count))
    names = np.array([f"farm{number}" for number in range(1, len(buses) + 1)])
    return WindFarms(names, buses, np.full(len(buses), capacity_mw / len(buses)))


def _resampled(series: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    return series.resample(f"{step_minutes}min").mean()


def _over(horizon: Horizon, series: pd.DataFrame) -> pd.DataFrame:
    return _resampled(series.loc[horizon.start :], horizon.step_minutes).iloc[: horizon.steps]
