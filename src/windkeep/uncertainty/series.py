"""Named exogenous series, such as wind, load and prices, and their paths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.uncertainty.autoregression import Innovations, Lags
from windkeep.uncertainty.process import Chain, Process

Paths = Mapping[str, Floats]  # by the series' name, each as (path, step, entry)


@dataclass(frozen=True)
class RandomSeries:
    """A series whose value at each step becomes known only at that step.

    Policies train on its `process`. A backtest uses its `actual` values, or if it has none, its
    forecast. Arrays are by (step, entry).
    """

    forecast: Floats
    process: Process
    actual: Floats | None = None

    @classmethod
    def given(cls, steps: int, entries: int) -> "RandomSeries":
        """Return a series whose values the caller hands to the stages, without a forecast."""
        zeros = np.zeros((steps, entries))
        return cls(zeros, Chain.certain(zeros))

    @property
    def lags(self) -> Lags | None:
        """The coefficients of its autoregression, if its outcomes are the innovations of one."""
        return self.process.lags if isinstance(self.process, Innovations) else None

    def outcomes(self, paths: Floats) -> Floats:
        """Return what the stages take as their outcomes, for paths from the first step on."""
        if self.lags:
            return self.lags.innovations(paths - self.forecast[: paths.shape[1]])
        return paths

    def errors(self, outcomes: Floats) -> Floats:
        """Return the forecast errors that paths of outcomes stand for."""
        return self.lags.errors(outcomes) if self.lags else outcomes - self.forecast

    def sample(self, count: int, rng: Generator) -> Floats:
        outcomes = self.process.sample(count, rng)
        return self.forecast + self.errors(outcomes) if self.lags else outcomes


def path_count(paths: Paths) -> int:
    return len(next(iter(paths.values())))


def in_batches(paths: Paths, count: int) -> list[Paths]:
    """Split the paths into `count` batches of nearly equal size."""
    batches = np.array_split(np.arange(path_count(paths)), count)
    return [{name: values[batch] for name, values in paths.items()} for batch in batches]
