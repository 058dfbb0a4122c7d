"""Wind whose spread depends on its forecast, and whose rank within that spread persists.

When the forecast is near capacity, wind can only fall short of it, and the fewest units are
committed. A *score* is the wind's rank among the winds that came with such forecasts, on a normal
scale.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import linalg, special

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.history import WindHistory, kept_per_step
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Chain, Known, Outcomes, Process, normalize

FORECAST_LEVELS = np.linspace(0, 1, 21)
NEIGHBOURING_SHARE = 0.15  # of the history, from which each level's spread is taken
HIGHEST_SCORE = 2.5
LEAST_KEPT = 1e-3  # its logarithm must be finite


@dataclass(frozen=True)
class ConditionalModel:
    KIND: ClassVar[str] = "conditional"

    score: Annotated[Floats, Variable("score")]
    forecast_level: Annotated[Floats, Variable("forecast_level")]
    error_by_score: Annotated[Floats, Variable("forecast_level score")]
    score_kept_per_step: Annotated[float, Variable()]

    @classmethod
    def fit(cls, history: WindHistory, scores: int) -> "ConditionalModel":
        errors, score = history.training_errors[:, 0], np.linspace(-1, 1, scores) * HIGHEST_SCORE
        known = np.flatnonzero(np.isfinite(errors))
        forecast = history.forecast[known, 0]
        nearest_level = np.abs(forecast[:, None] - FORECAST_LEVELS).argmin(axis=1)
        seen_scores, error_by_score = np.full(len(errors), np.nan), []
        for number, level in enumerate(FORECAST_LEVELS):
            distance, is_own = np.abs(forecast - level), nearest_level == number
            is_near = is_own | (distance <= np.quantile(distance, NEIGHBOURING_SHARE))
            own, near_errors = known[is_own], np.sort(errors[known[is_near]])
            ranks = (np.searchsorted(near_errors, errors[own]) + 0.5) / len(near_errors)
            seen_scores[own] = special.ndtri(ranks)
            error_by_score.append(np.quantile(near_errors, special.ndtr(score)))
        kept = max(kept_per_step(seen_scores, history.step_minutes), LEAST_KEPT)
        return cls(score, FORECAST_LEVELS, np.array(error_by_score), kept)

    @cached_property
    def frequency(self) -> Floats:
        return normalize(np.exp(-(self.score**2) / 2))

    @cached_property
    def transition(self) -> Floats:
        """The scores' transition matrix: an autoregression, as a birth-death process."""
        pace = -np.log(self.score_kept_per_step) / (self.score[1] - self.score[0]) ** 2
        odds = np.sqrt(self.frequency[1:] / self.frequency[:-1])
        rates = pace * (np.diag(odds, 1) + np.diag(1 / odds, -1))
        return normalize(linalg.expm(rates - np.diag(rates.sum(axis=1))).clip(min=0))

    def process(self, outlook: WindOutlook) -> "ConditionalProcess":
        forecast = (outlook.forecast_mw / outlook.capacity_mw)[:, 0]
        errors = [np.interp(forecast, self.forecast_level, own) for own in self.error_by_score.T]
        return ConditionalProcess(self, outlook.paths(np.array(errors))[:, :, 0].T)


@dataclass(frozen=True)
class ConditionalProcess(Process):
    model: ConditionalModel
    wind_mw: Floats  # (step, score)

    @cached_property
    def chain(self) -> Chain:
        model, steps = self.model, []
        for step, winds_mw in enumerate(self.wind_mw):
            probability = model.transition if step else model.frequency[None]
            steps.append(Outcomes(winds_mw[:, None], probability, np.eye(len(winds_mw))))
        return Chain(steps)

    def sample(self, count: int, rng: Generator) -> Floats:
        return self.chain.sample(count, rng)

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        """Split the belief between the two nearest scores, and among any that clip to one wind."""
        winds_mw = self.wind_mw[step]
        shares = [np.interp(seen[:, 0], winds_mw, only) for only in np.eye(len(winds_mw))]
        alike = (winds_mw[:, None] == winds_mw) * self.model.frequency
        return Known(np.transpose(shares) @ normalize(alike))
