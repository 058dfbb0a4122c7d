"""The step that settles which units are on."""

from pathlib import Path

from windkeep import netcdf
from windkeep.grid.system import System
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.commitment import build_commitment


def commit_units(system: Path, settings: CommitmentSettings, added_units: int, out: Path) -> None:
    netcdf.save(build_commitment(netcdf.load(System, system), settings, added_units), out)
