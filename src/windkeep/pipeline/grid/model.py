"""The dispatch model, from the files of its parts."""

from pathlib import Path

from windkeep import netcdf
from windkeep.grid.schedule import UnitCommitment
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models.dispatch import DispatchModel
from windkeep.study.grid.policies import DispatchRules


def load_model(
    system: Path, storage: Path | None, schedule: Path, rules: DispatchRules
) -> DispatchModel:
    batteries = netcdf.load(Batteries, storage) if storage else Batteries.none()
    is_on = netcdf.load(UnitCommitment, schedule).is_on
    return rules.model(netcdf.load(System, system), batteries, is_on)
