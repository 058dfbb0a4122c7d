"""Define the steps that build a system, its batteries and its commitment from raw inputs."""

from pathlib import Path

from windkeep import netcdf
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.settings.files import ForecastData
from windkeep.settings.storage import StorageSettings
from windkeep.settings.system import CommitmentSettings, Horizon
from windkeep.study.grid.backtest.block import Block, BlockSettings, build_block
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.series import HistorySource
from windkeep.study.grid.storage import build_batteries
from windkeep.study.grid.system import SystemSettings, horizon_system


def prepare_system(
    settings: SystemSettings, horizon: Horizon, forecast: ForecastData | None, out: Path
) -> None:
    netcdf.save(horizon_system(settings, horizon, forecast, settings.wind.read()), out)


def prepare_history(source: HistorySource, out: Path) -> None:
    netcdf.save(source.history(source.wind.read()), out)


def place_storage(settings: StorageSettings, out: Path, system: Path | None = None) -> None:
    netcdf.save(build_batteries(settings, netcdf.load(System, system) if system else None), out)


def commit_units(
    system: Path, settings: CommitmentSettings, out: Path, storage: Path | None = None
) -> None:
    batteries = load_batteries(storage)
    netcdf.save(build_commitment(netcdf.load(System, system), settings, batteries), out)


def prepare_block(
    settings: BlockSettings, out: Path, storage: Path | None = None, unplanned: Path | None = None
) -> None:
    """Build a block. If a sizing built nothing, reuse the commitment of the `unplanned` block."""
    batteries = load_batteries(storage)
    if unplanned and not batteries:
        netcdf.save(netcdf.load(Block, unplanned), out)
    else:
        netcdf.save(build_block(settings, settings.system.wind.read(), batteries), out)


def load_batteries(path: Path | None) -> Batteries:
    return netcdf.load(Batteries, path) if path else Batteries.none()
