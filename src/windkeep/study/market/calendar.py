"""Define the days on which a site trades, and the steps that each may use for fitting."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Bools
from windkeep.errors import InputError
from windkeep.grid.site import Site
from windkeep.settings.system import Backtest, Horizon
from windkeep.study.grid.backtest.calendar import BLOCK_DAYS, blocks_of


class TradingDay(NamedTuple):
    steps: slice
    week: int  # from 1


def steps_of(days: list[TradingDay]) -> slice:
    """Return the steps of some days that follow each other."""
    return slice(days[0].steps.start, days[-1].steps.stop)


@dataclass(frozen=True)
class Calendar:
    """A *stretch* is a run of days without a break. Energy carries over within it."""

    site: Site
    days: list[TradingDay]
    skipped_days: int
    learns_from_past: bool
    first_day: int  # from which the weeks count

    @classmethod
    def of_backtest(cls, site: Site, backtest: Backtest, horizon: Horizon) -> "Calendar":
        days, is_known = [], site.is_known
        for week, block in enumerate(blocks_of(backtest, horizon), 1):
            midnights = np.searchsorted(site.time, np.array(block.midnights, "datetime64[s]"))
            days += [TradingDay(slice(*own), week) for own in pairwise(midnights.tolist())]
        whole = [day for day in days if is_known[day.steps].all()]
        if not whole:
            raise InputError(f"Every day of the backtest has a gap. {extent_of(site)}")
        first_day = int(np.datetime64(backtest.start, "D").astype(int))
        return cls(site, whole, len(days) - len(whole), backtest.fit == "past", first_day)

    @classmethod
    def of_horizon(cls, site: Site, horizon: Horizon) -> "Calendar":
        """Take the horizon as one day, whatever its length."""
        first = int(np.searchsorted(site.time, np.datetime64(horizon.start)))
        steps = slice(first, first + horizon.steps)
        if (is_missing := np.isnan(site.at_gate + site.forecast_mw)[steps]).any():
            time = horizon.start + timedelta(
                minutes=horizon.step_minutes * int(is_missing.argmax())
            )
            raise InputError(
                f"The horizon is missing a day-ahead price or the farm's forecast at "
                f"{time:%Y-%m-%d %H:%M} UTC. {extent_of(site)} Set horizon.start to a day that "
                "has both."
            )
        return cls(site, [TradingDay(steps, 1)], 0, True, int(site.day[first]))

    @property
    def stretches(self) -> list[list[TradingDay]]:
        stretches: list[list[TradingDay]] = []
        for day in self.days:
            if not stretches or stretches[-1][-1].steps.stop != day.steps.start:
                stretches.append([])
            stretches[-1].append(day)
        return stretches

    def training(self, week: int) -> Bools:
        """Return the steps that a week's bids and policies may be fitted on.

        The past ends a day before the week, since its first bids are sent on that day.
        """
        days = self.site.day - self.first_day
        own = next(days[day.steps.start] for day in self.days if day.week == week) // BLOCK_DAYS
        if self.learns_from_past:
            return self.site.is_known & (days < own * BLOCK_DAYS - 1)
        return self.site.is_known & ((days // BLOCK_DAYS - own) % 2 == 1)


def extent_of(site: Site) -> str:
    known = pd.DatetimeIndex(site.time[site.is_known])
    if not len(known):
        return "On the study's days, the prices and the farm's data share no step."
    return (
        f"The data are complete from {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M} UTC."
    )
