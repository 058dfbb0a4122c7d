"""The step that reads one block of a backtest, and commits its days."""

from datetime import date
from pathlib import Path

from windkeep import netcdf
from windkeep.settings.backtest import Uncertain
from windkeep.settings.files import OutputData
from windkeep.settings.solar import SolarSettings
from windkeep.settings.system import CommitmentSettings, LoadSettings, NetworkSettings, UnitSettings
from windkeep.settings.wind import FarmSettings
from windkeep.study.grid.backtest.block import build_block
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.series import read_wind
from windkeep.study.grid.system import build_system


def prepare_block(
    dates: Dates,
    network: NetworkSettings,
    generators: UnitSettings,
    load: LoadSettings,
    farms: FarmSettings,
    data: OutputData | None,
    sites: int,
    wind_start: date | None,
    solar: SolarSettings | None,
    uncertain: list[Uncertain],
    commitment: CommitmentSettings,
    out: Path,
) -> None:
    wind = read_wind(data, sites, wind_start)
    parts = dates.horizon, network, generators, load, farms, wind, sites
    actual = build_system(*parts, keeps_seasons=True, solar=solar)
    expected = actual
    if uncertain:
        expected = build_system(*parts, keeps_seasons=True, solar=solar, as_forecast=uncertain)
    netcdf.save(build_block(dates, expected, actual, wind, commitment, generators.added_units), out)
