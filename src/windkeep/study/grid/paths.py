"""Paths of wind over the study's forecast: drawn from a model, or made of real errors."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.random import Generator

from windkeep import netcdf
from windkeep.arrays import Floats, Times
from windkeep.errors import InputError
from windkeep.grid.system import System
from windkeep.netcdf import Variable
from windkeep.study.grid.wind import FittedModel, load_wind_model, outlook_of
from windkeep.study.streams import random_stream
from windkeep.uncertainty.history import WindHistory


@dataclass(frozen=True)
class WindPaths:
    time: Annotated[Times, Variable("time")]
    wind_mw: Annotated[Floats, Variable("path time site", "MW")]


def sample_wind(model: FittedModel, system: System, count: int, rng: Generator) -> Floats:
    return outlook_of(system).paths(model.sample_errors(count, len(system.time), rng))


def draw_paths(system: Path, wind_model: Path, paths: int, seed: int, out: Path) -> None:
    grid, model = netcdf.load(System, system), load_wind_model(wind_model)
    netcdf.save(
        WindPaths(grid.time, sample_wind(model, grid, paths, random_stream(seed, "test"))), out
    )


def pick_days(system: Path, history: Path, days: int | None, out: Path) -> None:
    grid = netcdf.load(System, system)
    starts, wind_mw = real_days(grid, netcdf.load(WindHistory, history), held_out=True)
    count = min(days or len(starts), len(starts))
    chosen = np.arange(count) * len(starts) // count
    paths = netcdf.to_dataset(WindPaths(grid.time, wind_mw[chosen]))
    netcdf.save(paths.assign(errors_from=("path", starts[chosen])), out)


def real_days(system: System, history: WindHistory, held_out: bool) -> tuple[Times, Floats]:
    """Lay real errors over the study's forecast, for which the units were committed."""
    starts, errors = history.windows(system.time[0], len(system.time), held_out)
    if len(starts) < 2:
        raise InputError(
            f"There is too little wind history: its {'held-out' if held_out else 'training'} weeks "
            "hold fewer than two whole horizons. Give a month or more, or lower horizon.steps."
        )
    return starts, outlook_of(system).paths(errors)
