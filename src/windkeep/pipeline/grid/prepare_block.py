"""The step that reads one block of a backtest, and commits its days."""

from pathlib import Path

from windkeep import netcdf
from windkeep.settings.files import WindData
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
    data: WindData | None,
    sites: int,
    commitment: CommitmentSettings,
    out: Path,
) -> None:
    wind = read_wind(data, sites)
    system = build_system(
        dates.horizon, network, generators, load, farms, wind, sites, keeps_seasons=True
    )
    netcdf.save(build_block(dates, system, wind, commitment, generators.added_units), out)
