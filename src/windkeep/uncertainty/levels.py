"""Discretized and decaying forecast errors, and the wind that they give on one day."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.netcdf import Variable
from windkeep.uncertainty.history import kept_per_step
from windkeep.uncertainty.process import Outcomes, normalize


def error_levels(wind_levels: int) -> Floats:
    """Return the midpoints of equal cells from −1 to 1. None straddles zero, so signs survive."""
    return (np.arange(-wind_levels, wind_levels) + 0.5) / wind_levels


def level_of(errors: Floats, levels: Floats) -> Ints:
    """Return each error's cell. An error of zero counts as below the forecast."""
    half = len(levels) // 2
    return np.clip(np.ceil(errors * half).astype(int) + half - 1, 0, len(levels) - 1)


@dataclass(frozen=True)
class WindOutlook:
    """The day's forecast. Wind is the forecast plus an error, clipped to what can be produced."""

    forecast_mw: Floats  # (step, site); the methods that take levels are for one site
    capacity_mw: Floats | float

    def wind_mw(self, errors: Floats, step: int | slice = slice(None)) -> Floats:
        return np.clip(self.forecast_mw[step] + errors * self.capacity_mw, 0.0, self.capacity_mw)

    def paths(self, errors: Floats) -> Floats:
        """Return wind as (path, step, site). With one site, the errors may lack the last axis."""
        return self.wind_mw(np.atleast_3d(errors))

    def outcomes(self, step: int, levels: Floats, probability: Floats, joint: Floats) -> Outcomes:
        """Merge the levels that clip to the same wind, and drop those that cannot occur.

        `joint` is how often each (level, information state) occurs.
        """
        possible = probability.any(axis=0)
        wind_mw = self.wind_mw(levels[possible], step)
        values, first = np.unique(wind_mw, return_index=True)
        return Outcomes(
            values[:, None],
            np.add.reduceat(probability[:, possible], first, axis=1),
            normalize(np.add.reduceat(joint[possible], first, axis=0)),
        )

    def levels_behind(self, step: int, levels: Floats, wind_mw: Floats) -> Bools:
        """Mark, per path, the levels that could have given this wind: several if it is clipped."""
        wind_mw = np.clip(wind_mw, 0.0, self.capacity_mw)
        matches = self.wind_mw(levels, step) == wind_mw[:, None]
        errors = (wind_mw - self.forecast_mw[step]) / self.capacity_mw
        own_cell = level_of(errors, levels)[:, None] == np.arange(len(levels))
        return np.where(matches.any(axis=1, keepdims=True), matches, own_cell)


@dataclass(frozen=True)
class Fading:
    """The usual correction of a forecast, in which the current error decays exponentially."""

    error_kept_per_step: Annotated[Floats, Variable("site")]

    @classmethod
    def fit(cls, errors: Floats, step_minutes: int) -> "Fading":
        """Fit it to the autocorrelation of errors given as (time, site), with NaN for gaps."""
        return cls(np.array([kept_per_step(own, step_minutes) for own in errors.T]))

    def expected_mw(self, outlook: WindOutlook, step: int, wind_mw: Floats) -> Floats:
        """Return the wind from this step on, as (step, site), given this step's own."""
        error = (wind_mw - outlook.forecast_mw[step]) / np.maximum(outlook.capacity_mw, 1e-9)
        steps_ahead = np.arange(len(outlook.forecast_mw) - step)[:, None]
        return outlook.wind_mw(error * self.error_kept_per_step**steps_ahead, slice(step, None))
