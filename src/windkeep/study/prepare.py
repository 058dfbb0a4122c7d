"""The steps that prepare the system, its storage and its commitment."""

import logging
from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.evaluation.commitment import check_commitment
from windkeep.grid.commitment import commit_units
from windkeep.grid.system import System
from windkeep.readers.schedule import read_schedule
from windkeep.study import inputs
from windkeep.study.settings import (
    CommitmentSettings,
    FarmSettings,
    HistorySettings,
    Horizon,
    LoadSettings,
    NetworkSettings,
    StorageSettings,
)

logger = logging.getLogger(__name__)


def prepare_system(
    horizon: Horizon, network: NetworkSettings, load: LoadSettings, farms: FarmSettings, out: Path
) -> None:
    netcdf.save(inputs.build_system(horizon, network, load, farms), out)


def prepare_history(step_minutes: int, settings: HistorySettings, out: Path) -> None:
    netcdf.save(inputs.build_history(step_minutes, settings), out)


def place_storage(system: Path, settings: StorageSettings, out: Path) -> None:
    netcdf.save(inputs.build_batteries(settings, netcdf.load(System, system)), out)


def commit(system: Path, settings: CommitmentSettings, out: Path) -> None:
    grid = netcdf.load(System, system)
    if settings.schedule:
        is_on = read_schedule(Path(settings.schedule), grid.generators.generator, grid.hour)
        gap = np.nan
    else:
        schedule = commit_units(grid, settings.reserve_mw, settings.gap)
        is_on, gap = schedule.is_on[grid.hour], schedule.gap
    commitment = check_commitment(grid, is_on, settings.reserve_mw, gap)
    logger.info("%s", commitment.verdict)
    netcdf.save(commitment, out)
