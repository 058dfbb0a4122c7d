"""Past wind forecasts and outputs, and the runs of their errors."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Times
from windkeep.netcdf import Variable

# The correlation of a derived site's errors with its source's. The real RTS-GMLC farms have
# 0.28 to 0.67 among themselves.
CORRELATION = 0.5
WEEK = np.timedelta64(7, "D")
# The lag at which persistence is measured. At one step, short-lived noise would bias it down.
PERSISTENCE_MINUTES = 180


@dataclass(frozen=True)
class WindHistory:
    """Wind forecasts and outputs as shares of capacity, at evenly spaced times. Gaps are NaN."""

    time: Annotated[Times, Variable("time")]
    forecast: Annotated[Floats, Variable("time site")]
    actual: Annotated[Floats, Variable("time site")]
    is_held_out: Annotated[Bools, Variable("time")]

    @classmethod
    def split(
        cls, time: Times, forecast: Floats, actual: Floats, every: int, block: np.timedelta64 = WEEK
    ) -> "WindHistory":
        """Hold out the last block of each `every`, so that both parts span the seasons."""
        number = (time - time[0].astype("datetime64[D]")) // block
        return cls(time, forecast, actual, number % every == every - 1)

    def with_sites(self, count: int, delay: np.timedelta64) -> "WindHistory":
        """Derive the sites that the data lack, from the real ones in turn.

        A derived site has its source's forecast. Its error mixes the source's with that of some
        `delay`s earlier, which keeps the spread and the persistence. It starts with a gap.
        """
        generation, source = np.divmod(np.arange(count), self.actual.shape[1])
        forecast = self.forecast[:, source]
        errors = (self.actual - self.forecast)[:, source]
        for site in np.flatnonzero(generation):
            steps = generation[site] * (delay // (self.time[1] - self.time[0]))
            earlier = np.append(np.full(steps, np.nan), errors[:, site])[: len(errors)]
            errors[:, site] = CORRELATION * errors[:, site] + np.sqrt(1 - CORRELATION**2) * earlier
        actual = np.where(generation > 0, np.clip(forecast + errors, 0, 1), self.actual[:, source])
        return replace(self, forecast=forecast, actual=actual)

    @property
    def step_minutes(self) -> float:
        return (self.time[1] - self.time[0]) / np.timedelta64(1, "m")

    @property
    def training_errors(self) -> Floats:
        return self.errors(held_out=False)

    def errors(self, held_out: bool) -> Floats:
        """Return actual minus forecast, with the other part of the split left as gaps."""
        return np.where(self.is_held_out[:, None] == held_out, self.actual - self.forecast, np.nan)

    def windows(self, start: np.datetime64, steps: int, held_out: bool) -> tuple[Times, Floats]:
        """Return the first times and the errors of all whole windows at `start`'s time of day."""
        errors = self.errors(held_out)
        at_start_time = (self.time - start) % np.timedelta64(1, "D") < self.time[1] - self.time[0]
        firsts: list[int] = []
        for first in np.flatnonzero(at_start_time).tolist():
            window = errors[first : first + steps]
            is_whole = len(window) == steps and np.isfinite(window).all()
            if is_whole and (not firsts or first >= firsts[-1] + steps):
                firsts.append(first)
        first_steps = np.array(firsts, int)
        return self.time[first_steps], errors[first_steps[:, None] + np.arange(steps)]


def kept_per_step(series: Floats, step_minutes: float) -> float:
    """Return a deviation's persistence per step (an AR(1) coefficient), or zero if unknown."""
    lag = round(PERSISTENCE_MINUTES / step_minutes)
    is_known = np.isfinite(series[:-lag] + series[lag:])
    earlier, later = series[:-lag][is_known], series[lag:][is_known]
    if len(earlier) < 2 or not (np.ptp(earlier) and np.ptp(later)):
        return 0.0
    return float(np.corrcoef(earlier, later)[0, 1].clip(0, 1) ** (1 / lag))


class Runs(NamedTuple):
    """Stretches above the forecast, or at or below it, whose start and end were both seen."""

    start: Ints
    length: Ints
    is_above: Bools


def completed_runs(errors: Floats) -> Runs:
    """Return the runs of known length, which touch neither a gap nor an end of the data."""
    side = np.where(errors > 0, 1, -1)
    side[np.isnan(errors)] = 0
    start = np.flatnonzero(np.diff(side, prepend=2))
    length = np.diff(start, append=len(side))
    sides = np.pad(side[start], 1)
    complete = (sides[:-2] != 0) & (sides[1:-1] != 0) & (sides[2:] != 0)
    return Runs(start[complete], length[complete], side[start][complete] > 0)
