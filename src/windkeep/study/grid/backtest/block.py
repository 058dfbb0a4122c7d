"""All of a block that its policies share: the system, the real wind and the commitment."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Times
from windkeep.grid.system import System
from windkeep.netcdf import Variable
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.commitment import build_schedule
from windkeep.study.grid.series import Wind, over

logger = logging.getLogger(__name__)


class RealDay(NamedTuple):
    day: np.datetime64
    system: System
    is_on: Bools
    wind_mw: Floats
    on_before: Bools | None  # in the last step of the day before, if that was run


@dataclass(frozen=True)
class Block:
    """A day that is not whole has NaN in its series, and no unit on."""

    system: System
    wind_mw: Annotated[Floats, Variable("time site", "MW")]
    is_on: Annotated[Bools, Variable("time generator")]
    day: Annotated[Times, Variable("day")]
    steps: Annotated[Ints, Variable("day")]
    is_whole: Annotated[Bools, Variable("day")]

    def whole_days(self) -> Iterator[RealDay]:
        on_before = None
        for day, is_whole, steps in zip(self.day, self.is_whole, _slices(self.steps)):
            is_on = self.is_on[steps]
            if is_whole:
                yield RealDay(day, self.system.during(steps), is_on, self.wind_mw[steps], on_before)
            on_before = is_on[-1] if is_whole else None

    @property
    def marginal_cost_usd_per_mwh(self) -> float:
        """The mean over all steps, by the merit order alone and if the forecast came true."""
        units, prices = self.system.generators, []
        for day in self.whole_days():
            for is_on, load_mw in zip(day.is_on, day.system.net_load_mw.sum(axis=1)):
                prices.append(units.marginal_cost_usd_per_mwh(is_on, load_mw))
        return float(np.mean(prices)) if prices else np.nan


def build_block(
    dates: Dates, system: System, wind: Wind, commitment: CommitmentSettings, added_units: int
) -> Block:
    """`system` covers the dates. Each day's commitment goes on from those of the days before."""
    shares = over(dates.horizon, wind.actual, "The wind", cure="").to_numpy().clip(0, 1)
    wind_mw = shares * system.farms.site_capacity_mw
    is_known = np.isfinite(wind_mw.sum(axis=1) + system.net_load_mw.sum(axis=1))
    step_counts = np.diff(dates.steps_to_midnights).astype(int)
    is_whole = np.array([is_known[steps].all() for steps in _slices(step_counts)])

    is_on = np.zeros((len(system.time), len(system.generators.bus)), bool)
    unbroken_since, steps_per_hour = 0, 60 // dates.step_minutes
    for day, steps, has_no_gap in zip(dates.days, _slices(step_counts), is_whole):
        if not has_no_gap:
            logger.warning("Warning: %s is skipped, as its wind or its load has a gap.", day)
            unbroken_since = steps.stop
            continue
        hourly = is_on[unbroken_since : steps.start : steps_per_hour]
        earlier = hourly if len(hourly) else None
        is_on[steps] = build_schedule(system.during(steps), commitment, added_units, earlier).is_on
    days = np.array(dates.days, "datetime64[s]")
    return Block(system, wind_mw, is_on, days, step_counts, is_whole)


def _slices(step_counts: Ints) -> list[slice]:
    return [slice(first, end) for first, end in pairwise([0, *np.cumsum(step_counts)])]
