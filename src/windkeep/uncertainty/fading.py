"""The usual correction of a forecast: the present error, fading away."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook

# Over one step, noise that passes at once would hide how long most of an error lasts.
FITTED_OVER_MINUTES = 180


@dataclass(frozen=True)
class Fading:
    error_kept_per_step: Annotated[Floats, Variable("site")]

    @classmethod
    def fit(cls, errors: Floats, step_minutes: int) -> "Fading":
        """From the autocorrelation of errors given as (time, site), with NaN for gaps."""
        lag = round(FITTED_OVER_MINUTES / step_minutes)
        correlations = [_correlation(own[:-lag], own[lag:]) for own in errors.T]
        return cls(np.clip(correlations, 0.0, 1.0) ** (1 / lag))

    def expected_mw(self, outlook: WindOutlook, step: int, wind_mw: Floats) -> Floats:
        """(step, site): the wind from this step on, given its own."""
        error = (wind_mw - outlook.forecast_mw[step]) / outlook.capacity_mw
        steps_ahead = np.arange(len(outlook.forecast_mw) - step)[:, None]
        return outlook.wind_mw(error * self.error_kept_per_step**steps_ahead, slice(step, None))


def _correlation(earlier: Floats, later: Floats) -> float:
    """Zero where there is nothing to tell it from."""
    is_known = np.isfinite(earlier) & np.isfinite(later)
    earlier, later = earlier[is_known], later[is_known]
    if len(earlier) < 2 or not (np.ptp(earlier) and np.ptp(later)):
        return 0.0
    return float(np.corrcoef(earlier, later)[0, 1])
