"""Forecast errors that depend on the last one's regime. With one regime they are IID."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats, Ints
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook, error_levels, level_of
from windkeep.uncertainty.process import Chain, normalize, pick


@dataclass(frozen=True)
class RegimeModel:
    """An observed Markov model. The regimes are quantile bins of the error."""

    KIND: ClassVar[str] = "regimes"

    error_level: Annotated[Floats, Variable("error_level")]
    error_probability: Annotated[Floats, Variable("error_level")]
    regime_of: Annotated[Ints, Variable("error_level")]
    next_error_probability: Annotated[Floats, Variable("information_state error_level")]

    @classmethod
    def fit(cls, errors: Floats, wind_levels: int, regimes: int = 1) -> "RegimeModel":
        levels, known = error_levels(wind_levels), np.flatnonzero(np.isfinite(errors))
        level = level_of(errors[known], levels)
        frequency = normalize(np.bincount(level, minlength=len(levels)).astype(float))
        bins = np.minimum(((frequency.cumsum() - frequency / 2) * regimes).astype(int), regimes - 1)
        used = np.unique(bins[level])
        regime_of = np.minimum(np.searchsorted(used, bins), len(used) - 1)
        # An error that follows a gap in the data is shared among all regimes.
        before = np.eye(len(used))[regime_of[np.roll(level, 1)]]
        before[np.diff(known, prepend=-2) > 1] = 1 / len(used)
        counts = np.array([np.bincount(level, weights, len(levels)) for weights in before.T], float)
        return cls(levels, frequency, regime_of, normalize(counts))

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats:
        probability, levels = np.tile(self.error_probability, (count, 1)), []
        for uniforms in rng.random((count, steps)).T:
            levels.append(pick(probability, uniforms))
            probability = self.next_error_probability[self.regime_of[levels[-1]]]
        return self.error_level[np.stack(levels, axis=1)]

    def process(self, outlook: WindOutlook) -> Chain:
        first, later = self.error_probability[None, :], self.next_error_probability
        joint = first.T * np.eye(len(later))[self.regime_of]
        return Chain(
            [
                outlook.outcomes(step, self.error_level, later if step else first, joint)
                for step in range(len(outlook.forecast_mw))
            ]
        )
