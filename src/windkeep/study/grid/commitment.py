"""Commit the units of one day or horizon, as a study's settings ask."""

from pathlib import Path

import numpy as np

from windkeep.arrays import Bools
from windkeep.grid.generators import UnitCommitment
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models.commitment import commit_units
from windkeep.models.commitment_storage import StoragePlan
from windkeep.models.components.storage import Storage
from windkeep.readers.commitment import read_commitment
from windkeep.settings.system import CommitmentSettings


def build_commitment(
    system: System,
    settings: CommitmentSettings,
    batteries: Batteries | None = None,
    earlier: Bools | None = None,
) -> UnitCommitment:
    """Decide which units are on. `earlier` is the preceding commitment, as (hour, generator)."""
    units = system.generators
    is_on = (system.most_mw >= units.min_mw) | units.must_run
    if settings.schedule:
        names = units.generator[~units.is_reserve]
        is_on[:, ~units.is_reserve] &= read_commitment(Path(settings.schedule), names, system.hour)
    if settings.schedule or settings.all_on or units.must_run.all():
        return UnitCommitment(system.time, units.generator, is_on, optimality_gap=np.nan)

    plan = None
    if settings.with_storage and batteries:
        plan = StoragePlan(Storage(batteries), settings.storage_reserve_hours)
    else:
        settings = settings.without_storage()
    found = commit_units(
        system,
        settings.reserve_mw,
        settings.gap,
        settings.seconds,
        earlier,
        plan,
        settings.lookahead_hours,
    )
    return UnitCommitment(
        time=system.time,
        generator=units.generator,
        is_on=is_on & found.is_on[system.hour],
        optimality_gap=found.gap,
        gap_usd=found.gap_usd,
        planned_energy_mwh=found.planned_energy_mwh,
    )
