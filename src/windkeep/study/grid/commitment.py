"""Settle which units are on."""

from pathlib import Path

import numpy as np

from windkeep.arrays import Bools
from windkeep.grid.schedule import UnitCommitment
from windkeep.grid.system import System
from windkeep.models.commitment import commit_units
from windkeep.readers.commitment import read_commitment
from windkeep.settings.system import CommitmentSettings


def build_commitment(
    system: System, settings: CommitmentSettings, added_units: int, earlier: Bools | None = None
) -> UnitCommitment:
    """The last `added_units` are reserves and interties, which a user's schedule leaves out.

    `earlier` is the schedule of the hours just before, as (hour, generator).
    """
    names = system.generators.generator
    is_on, gap = np.ones((len(system.time), len(names)), bool), np.nan
    if settings.schedule:
        own = slice(len(names) - added_units)
        is_on[:, own] = read_commitment(Path(settings.schedule), names[own], system.hour)
    elif not (settings.all_on or system.generators.must_run.all()):
        schedule = commit_units(
            system, settings.reserve_mw, settings.gap, settings.seconds, earlier
        )
        is_on, gap = schedule.is_on[system.hour], schedule.gap
    is_available = system.most_mw >= system.generators.min_mw
    return UnitCommitment(
        system.time, names, is_on & (is_available | system.generators.must_run), gap
    )
