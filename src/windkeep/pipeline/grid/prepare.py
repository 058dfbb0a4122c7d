"""The steps that turn settings and raw files into a system, its history and its batteries."""

from datetime import date
from pathlib import Path

from windkeep import netcdf
from windkeep.grid.system import System
from windkeep.settings.files import ForecastData, OutputData
from windkeep.settings.solar import SolarSettings
from windkeep.settings.storage import StorageSettings
from windkeep.settings.system import Horizon, LoadSettings, NetworkSettings, UnitSettings
from windkeep.settings.wind import FarmSettings, HistorySettings
from windkeep.study.grid.grids import stated_wind_mw
from windkeep.study.grid.remarks import remarks, warn_of
from windkeep.study.grid.series import build_history, read_wind, with_own_forecast
from windkeep.study.grid.storage import build_batteries
from windkeep.study.grid.system import build_system


def prepare_system(
    horizon: Horizon,
    network: NetworkSettings,
    generators: UnitSettings,
    load: LoadSettings,
    farms: FarmSettings,
    data: OutputData | None,
    forecast: ForecastData | None,
    sites: int,
    wind_start: date | None,
    keeps_seasons: bool,
    solar: SolarSettings | None,
    out: Path,
) -> None:
    wind = with_own_forecast(
        read_wind(data, sites, wind_start), forecast, data, stated_wind_mw(network, farms)
    )
    system = build_system(
        horizon, network, generators, load, farms, wind, sites, keeps_seasons, solar
    )
    warn_of(remarks(system, network, farms, data, wind, solar))
    netcdf.save(system, out)


def prepare_history(
    data: OutputData | None,
    step_minutes: int,
    sites: int,
    wind_start: date | None,
    settings: HistorySettings,
    block_days: int,
    out: Path,
) -> None:
    wind = read_wind(data, sites, wind_start)
    netcdf.save(build_history(wind, step_minutes, sites, settings, block_days), out)


def place_storage(settings: StorageSettings, out: Path, system: Path | None = None) -> None:
    netcdf.save(build_batteries(settings, netcdf.load(System, system) if system else None), out)
