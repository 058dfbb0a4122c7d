"""Detect the format of a grid file, and read it."""

from functools import lru_cache
from pathlib import Path

from windkeep.errors import InputError
from windkeep.readers.grids.grid_file import GridFile
from windkeep.readers.grids.matpower import read_matpower
from windkeep.readers.grids.pandapower import read_pandapower
from windkeep.readers.grids.pypsa import read_pypsa
from windkeep.readers.grids.pypsa_files import is_pypsa, tables_in
from windkeep.readers.pglib import packaged_network
from windkeep.readers.text import naming_file

UNSUPPORTED = {
    ".h5": "PyPSA's HDF5",
    ".p": "a pickle",
    ".xlsx": "a workbook",
    ".raw": "PSS/E's format",
}


def is_grid_file(path: Path) -> bool:
    return path.suffix.lower() in (".m", ".mat", ".json") or is_pypsa(path)


def files_of_grid(path: Path) -> list[Path]:
    return tables_in(path) if path.is_dir() else [path]


def read_grid_file(name: str | Path) -> GridFile:
    """Return the grid in a file, a PyPSA folder, or the packaged case of this name."""
    path = packaged_network(str(name)) or Path(name)
    stats = [file.stat() for file in files_of_grid(path) if file.exists()]
    return _read(path, tuple((stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats))


@lru_cache(maxsize=2)
def _read(path: Path, _version: tuple) -> GridFile:
    suffix = path.suffix.lower()
    if suffix in UNSUPPORTED and path.is_file():
        raise InputError(
            f"{path}: is {UNSUPPORTED[suffix]}, which is unsupported. Save the grid as a MATPOWER "
            "case, as PyPSA's netCDF or CSV folder, or as pandapower's JSON."
        )
    if path.is_dir() or suffix in (".nc", ".nc4"):
        grid = read_pypsa(path)
    else:
        grid = read_pandapower(path) if suffix == ".json" else read_matpower(path)
    with naming_file(path):
        _ = grid.generators  # refuses curves that are not convex
    return grid
