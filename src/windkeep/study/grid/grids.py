"""Build the network and the generators that a study's settings describe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Network
from windkeep.grid.placement import deal_fleet
from windkeep.grid.system import WindFarms
from windkeep.readers import pglib, rts_gmlc
from windkeep.readers.grids.grid_file import GridFile, GridSeries
from windkeep.readers.grids.reading import read_grid_file
from windkeep.settings.grid import Case
from windkeep.settings.system import RTS_GMLC, SINGLE_BUS, NetworkSettings, UnitSettings
from windkeep.settings.wind import FarmSettings


@dataclass(frozen=True)
class Grid:
    network: Network
    generators: Generators
    farms: WindFarms | None = None  # its own, if the study takes them
    series: GridSeries | None = None
    fleet_load_mw: Floats | None = None  # hourly
    notes: tuple[str, ...] = ()


def read_grid(settings: NetworkSettings, farms: FarmSettings) -> Grid:
    """Read a grid. If the study places farms, the network's wind stays as known generation."""
    if settings.case == RTS_GMLC:
        own_farms = None if farms.are_placed else rts_gmlc.read_farms()
        grid = Grid(rts_gmlc.read_network(), rts_gmlc.read_generators(), own_farms)
    elif settings.case == SINGLE_BUS:
        grid = Grid(Network.of_one_bus(), Generators.of([]))
    else:
        file = read_grid_file(settings.case)
        if file.unfit_for_study:
            raise InputError(f"{settings.case}: {file.unfit_for_study}")
        grid = Grid(file.network, file.generators, series=file.series, notes=tuple(file.notes))
        if file.farm_mw and not farms.are_placed:
            others = [unit for unit in file.units if unit.name not in file.farm_mw]
            grid = replace(grid, generators=Generators.of(others), farms=_farms_of(file))
    grid = replace(grid, network=grid.network.with_ratings_scaled(settings.rating_scale))
    if settings.fleet is None:
        return grid
    fleet = pglib.read_fleet(pglib.packaged_fleet(settings.fleet) or Path(settings.fleet))
    dealt = deal_fleet(fleet.generators, grid.generators)
    return replace(grid, generators=dealt, fleet_load_mw=fleet.hourly_load_mw)


def grid_reader() -> Callable[[Case], Grid]:
    """Return a function that reads a case's grid. Cases mostly share one, which is read once."""
    grids: dict[tuple[NetworkSettings, bool], Grid] = {}

    def read(case: Case) -> Grid:
        key = case.network, case.wind.farms.are_placed
        if key not in grids:
            grids[key] = read_grid(case.network, case.wind.farms)
        return grids[key]

    return read


def stated_wind_mw(settings: NetworkSettings, farms: FarmSettings) -> float:
    """Return the wind capacity that the study or the network states, or zero if neither does."""
    if farms.stated_mw or settings.case in (RTS_GMLC, SINGLE_BUS):
        return farms.stated_mw
    return 0.0 if farms.are_placed else sum(read_grid_file(settings.case).farm_mw.values())


def with_settings(units: Generators, settings: UnitSettings) -> Generators:
    """Return the units with the study's ramp rates, and with its reserves after them."""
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
        unit = Unit(f"reserve{number}", reserve.bus, output_mw, cost, ramp, ramp)
        extra.append(replace(unit, must_run=True, is_reserve=True))
    return units + Generators.of(extra) if extra else units


def _farms_of(file: GridFile) -> WindFarms:
    units = [unit for unit in file.units if unit.name in file.farm_mw]
    return WindFarms(
        farm=np.array([unit.name for unit in units]),
        bus=np.array([unit.bus for unit in units]),
        capacity_mw=np.array([file.farm_mw[unit.name] for unit in units]),
        site=np.zeros(len(units), int),
    )
