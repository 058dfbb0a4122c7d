"""Define the steps that fit the wind models and generate the test paths."""

from pathlib import Path
from typing import Any

from windkeep import netcdf
from windkeep.evaluation.wind_fit import diagnose
from windkeep.grid.system import System
from windkeep.settings.wind import WindModelSettings
from windkeep.study.grid.paths import WindPaths, held_out_paths, model_paths
from windkeep.study.grid.wind import fitted, wind_from_dataset, wind_to_dataset
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.process import random_stream


def load_wind_model(path: Path) -> Any:
    return wind_from_dataset(netcdf.read(path))


def fit_wind(history: Path, process: str, settings: WindModelSettings, out: Path) -> None:
    model = fitted(process, netcdf.load(WindHistory, history), settings)
    netcdf.save(wind_to_dataset(model), out)


def diagnose_wind(history: Path, iid: Path, crossing: Path, steps: int, out: Path) -> None:
    past, rng = netcdf.load(WindHistory, history), random_stream(0, "fit")
    netcdf.save(diagnose(past, load_wind_model(iid), load_wind_model(crossing), steps, rng), out)


def draw_paths(system: Path, wind_model: Path, paths: int, seed: int, out: Path) -> None:
    grid = netcdf.load(System, system)
    wind_mw = model_paths(load_wind_model(wind_model), grid, paths, seed)
    netcdf.save(WindPaths(grid.time, wind_mw), out)


def pick_days(system: Path, history: Path, days: int | None, out: Path) -> None:
    grid = netcdf.load(System, system)
    starts, wind_mw = held_out_paths(grid, netcdf.load(WindHistory, history), days)
    paths = netcdf.to_dataset(WindPaths(grid.time, wind_mw))
    netcdf.save(paths.assign(errors_from=("path", starts)), out)
