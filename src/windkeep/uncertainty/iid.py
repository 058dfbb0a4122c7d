"""Forecast errors that are independent from step to step."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook, error_levels, level_of
from windkeep.uncertainty.process import Chain


@dataclass(frozen=True)
class IidModel:
    error_level: Annotated[Floats, Variable("error_level")]
    error_probability: Annotated[Floats, Variable("error_level")]

    @classmethod
    def fit(cls, errors: Floats, wind_levels: int) -> "IidModel":
        levels = error_levels(wind_levels)
        counts = np.bincount(level_of(errors[np.isfinite(errors)], levels), minlength=len(levels))
        return cls(levels, counts / counts.sum())

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats:
        return rng.choice(self.error_level, (count, steps), p=self.error_probability)

    def process(self, outlook: WindOutlook) -> Chain:
        levels, chance = self.error_level, self.error_probability
        steps = range(len(outlook.forecast_mw))
        return Chain([outlook.outcomes(t, levels, chance[None, :], chance[:, None]) for t in steps])
