"""The usual correction of a forecast: the present error, fading away."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.history import kept_per_step
from windkeep.uncertainty.levels import WindOutlook


@dataclass(frozen=True)
class Fading:
    error_kept_per_step: Annotated[Floats, Variable("site")]

    @classmethod
    def fit(cls, errors: Floats, step_minutes: int) -> "Fading":
        """From the autocorrelation of errors given as (time, site), with NaN for gaps."""
        return cls(np.array([kept_per_step(own, step_minutes) for own in errors.T]))

    def expected_mw(self, outlook: WindOutlook, step: int, wind_mw: Floats) -> Floats:
        """(step, site): the wind from this step on, given its own."""
        error = (wind_mw - outlook.forecast_mw[step]) / np.maximum(outlook.capacity_mw, 1e-9)
        steps_ahead = np.arange(len(outlook.forecast_mw) - step)[:, None]
        return outlook.wind_mw(error * self.error_kept_per_step**steps_ahead, slice(step, None))
