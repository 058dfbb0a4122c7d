"""Build wind paths around the study's forecast, from a model or from historical errors."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats, Times
from windkeep.errors import InputError
from windkeep.grid.system import System
from windkeep.netcdf import Variable
from windkeep.settings.grid import TestingSettings
from windkeep.study.grid.wind import BlindToForecast, WindModel, WindModels, outlook_of
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.process import random_stream


@dataclass(frozen=True)
class WindPaths:
    time: Annotated[Times, Variable("time")]
    wind_mw: Annotated[Floats, Variable("path time site", "MW")]


def sample_wind(model: WindModel, system: System, count: int, rng: Generator) -> Floats:
    outlook = outlook_of(system)
    if not len(system.farms.bus):
        return np.zeros((count, len(system.time), 1))
    if isinstance(model, BlindToForecast):
        return outlook.paths(model.sample_errors(count, len(system.time), rng))
    return model.process(outlook).sample(count, rng)


def model_paths(model: WindModel, system: System, count: int, seed: int) -> Floats:
    return sample_wind(model, system, count, random_stream(seed, "test"))


def paths_of_test(
    system: System,
    winds: WindModels,
    process: str,
    testing: TestingSettings,
    test_set: str,
    seed: int,
) -> Floats:
    """Return the wind of the test set `model` or `historical`, as (path, step, site)."""
    if test_set == "model":
        return model_paths(winds.model(process), system, testing.model_paths, seed)
    assert winds.history is not None
    return held_out_paths(system, winds.history, testing.historical_days)[1]


def held_out_paths(system: System, history: WindHistory, days: int | None) -> tuple[Times, Floats]:
    """Return when some evenly spread held-out days began, and the wind under their errors."""
    starts, wind_mw = historical_paths(system, history, held_out=True)
    count = min(days or len(starts), len(starts))
    chosen = np.arange(count) * len(starts) // count
    return starts[chosen], wind_mw[chosen]


def historical_paths(system: System, history: WindHistory, held_out: bool) -> tuple[Times, Floats]:
    """Add historical errors to the study's forecast, for which the units were committed."""
    starts, errors = history.windows(system.time[0], len(system.time), held_out)
    if len(starts) < 2:
        part = "held-out" if held_out else "training"
        raise InputError(
            f"There is too little wind history: its {part} weeks "
            "cover fewer than two full horizons. Give a month or more, or lower horizon.steps."
        )
    return starts, outlook_of(system).paths(errors)
