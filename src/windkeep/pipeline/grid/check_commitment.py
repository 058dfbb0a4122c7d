"""The step that tries the schedule on the forecast."""

import logging
from pathlib import Path

from windkeep import netcdf
from windkeep.evaluation import commitment
from windkeep.grid.schedule import UnitCommitment
from windkeep.grid.system import System

logger = logging.getLogger(__name__)


def check_commitment(system: Path, schedule: Path, reserve_mw: float, out: Path) -> None:
    grid, saved = netcdf.load(System, system), netcdf.load(UnitCommitment, schedule)
    checked = commitment.check_commitment(grid, saved.is_on, reserve_mw, saved.optimality_gap)
    if checked.shortage_mw.max() > 1e-3:
        logger.warning("Warning: %s Check the load and its scale.", checked.verdict)
    else:
        logger.info("%s", checked.verdict)
    netcdf.save(checked, out)
