"""The steps that fit the wind models and draw the test paths."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from windkeep import netcdf
from windkeep.arrays import Floats, Times
from windkeep.errors import InputError
from windkeep.evaluation.wind_fit import diagnose
from windkeep.grid.system import System
from windkeep.netcdf import Variable
from windkeep.study.job import random_stream
from windkeep.study.settings import WindModelSettings
from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.iid import IidModel
from windkeep.uncertainty.levels import WindOutlook


@dataclass(frozen=True)
class WindPaths:
    time: Annotated[Times, Variable("time")]
    wind_mw: Annotated[Floats, Variable("path time", "MW")]

    @property
    def outcomes(self) -> Floats:
        return self.wind_mw[:, :, None]


def outlook_of(system: System) -> WindOutlook:
    return WindOutlook(system.wind_forecast_mw, float(system.farms.capacity_mw.sum()))


def fit_wind(
    history: Path, settings: WindModelSettings, steps: int, iid: Path, crossing: Path, fit: Path
) -> None:
    past = netcdf.load(WindHistory, history)
    errors = past.errors(held_out=False)
    crossing_model = fit_crossing(
        errors, settings.levels, settings.duration_bins, settings.error_bins
    )
    iid_model = IidModel.fit(errors, settings.levels)
    netcdf.save(iid_model, iid)
    netcdf.save(crossing_model, crossing)
    netcdf.save(diagnose(past, iid_model, crossing_model, steps, random_stream(0, "fit")), fit)


def draw_paths(system: Path, wind_model: Path, paths: int, seed: int, out: Path) -> None:
    grid, model = netcdf.load(System, system), netcdf.load(CrossingModel, wind_model)
    errors = model.sample_errors(paths, len(grid.time), random_stream(seed, "test"))
    netcdf.save(WindPaths(grid.time, outlook_of(grid).wind_mw(errors)), out)


def pick_days(system: Path, history: Path, days: int | None, out: Path) -> None:
    """Lay real held-out errors over the study's forecast, for which the units were committed."""
    grid = netcdf.load(System, system)
    starts, errors = netcdf.load(WindHistory, history).held_out_windows(
        grid.time[0], len(grid.time)
    )
    if len(starts) < 2:
        raise InputError(
            "The held-out weeks hold fewer than two whole horizons. "
            "Lower wind.history.held_out_every_weeks or horizon.steps."
        )
    count = min(days or len(starts), len(starts))
    chosen = np.arange(count) * len(starts) // count
    paths = netcdf.to_dataset(WindPaths(grid.time, outlook_of(grid).wind_mw(errors[chosen])))
    netcdf.save(paths.assign(errors_from=("path", starts[chosen])), out)
