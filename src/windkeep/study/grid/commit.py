"""The step that settles which units are on."""

from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.grid.schedule import SavedSchedule
from windkeep.grid.system import System
from windkeep.readers.schedule import read_schedule
from windkeep.study.grid.settings.system import CommitmentSettings


def commit_units(system: Path, settings: CommitmentSettings, added_units: int, out: Path) -> None:
    """The last `added_units` are reserves and interties, which a user's schedule leaves out."""
    grid = netcdf.load(System, system)
    names = grid.generators.generator
    is_on, gap, own = np.ones((len(grid.time), len(names)), bool), np.nan, len(names) - added_units
    if settings.schedule:
        is_on[:, :own] = read_schedule(Path(settings.schedule), names[:own], grid.hour)
    elif not settings.all_on:
        from windkeep.grid import commitment  # Pyomo is slow to import

        schedule = commitment.commit_units(
            grid, settings.reserve_mw, settings.gap, settings.seconds
        )
        is_on, gap = schedule.is_on[grid.hour], schedule.gap
    netcdf.save(SavedSchedule(grid.time, names, is_on, gap), out)
