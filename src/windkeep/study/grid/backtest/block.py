"""All of a block that its policies share: the system, the real wind and the commitment."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Times
from windkeep.grid.system import System
from windkeep.netcdf import Variable
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.series import Wind, over

logger = logging.getLogger(__name__)


class Shift(NamedTuple):
    """Steps of a block: a policy plans from `first` up to `planned_end`, and runs up to `end`."""

    first: int
    end: int
    planned_end: int


@dataclass(frozen=True)
class Block:
    """A day that is not whole has NaN in its series, and no unit on.

    `system` is as it is known a day ahead.
    """

    system: System
    actual_load_mw: Annotated[Floats, Variable("time bus", "MW")]
    actual_renewable_mw: Annotated[Floats, Variable("time bus", "MW")]
    wind_mw: Annotated[Floats, Variable("time site", "MW")]
    is_on: Annotated[Bools, Variable("time generator")]
    day: Annotated[Times, Variable("day")]
    steps: Annotated[Ints, Variable("day")]
    is_whole: Annotated[Bools, Variable("day")]

    @cached_property
    def actual(self) -> System:
        """`system` itself, unless its load or its solar was only a forecast."""
        known = self.system
        if np.array_equal(known.load_mw, self.actual_load_mw, equal_nan=True) and np.array_equal(
            known.renewable_mw, self.actual_renewable_mw, equal_nan=True
        ):
            return known
        return replace(known, load_mw=self.actual_load_mw, renewable_mw=self.actual_renewable_mw)

    @property
    def whole_days(self) -> list[slice]:
        return [steps for steps, is_whole in zip(_slices(self.steps), self.is_whole) if is_whole]

    def shifts(self, tomorrow_from_hour: int | None) -> list[Shift]:
        """A new plan is made whenever another day's forecast and commitment become known."""
        shifts: list[Shift] = []
        for day in self.whole_days:
            first = day.start
            if tomorrow_from_hour is not None and shifts and shifts[-1].end == day.start:
                first -= (24 - tomorrow_from_hour) * 60 // self.system.step_minutes
                shifts[-1] = shifts[-1]._replace(end=first)
            shifts.append(Shift(first, day.stop, day.stop))
        return shifts

    def on_before(self, step: int) -> Bools | None:
        """None unless the step before is run."""
        is_run = np.repeat(self.is_whole, self.steps)
        return self.is_on[step - 1] if step and is_run[step - 1] else None

    @property
    def marginal_cost_usd_per_mwh(self) -> float:
        """The mean over all steps, by the merit order alone and if the forecast came true."""
        system, load_mw, prices = self.system, self.system.net_load_mw.sum(axis=1), []
        for step in np.flatnonzero(np.repeat(self.is_whole, self.steps)).tolist():
            units, is_on = system.generators_at(step), self.is_on[step]
            prices.append(
                units.marginal_cost_usd_per_mwh(is_on, system.most_mw[step], load_mw[step])
            )
        return float(np.mean(prices)) if prices else np.nan


def build_block(
    dates: Dates,
    system: System,
    actual: System,
    wind: Wind,
    commitment: CommitmentSettings,
    added_units: int,
) -> Block:
    """The systems cover the dates. Each day's commitment goes on from those before it."""
    shares = over(dates.horizon, wind.actual, "The wind", hint="").to_numpy().clip(0, 1)
    wind_mw = shares * system.farms.site_capacity_mw
    series = [wind_mw, system.net_load_mw, actual.net_load_mw, system.available_mw]
    series.append(system.price_usd_per_mwh)
    is_known = np.isfinite(np.hstack(series).sum(axis=1))
    step_counts = np.diff(dates.steps_to_midnights).astype(int)
    is_whole = np.array([is_known[steps].all() for steps in _slices(step_counts)])

    is_on = np.zeros((len(system.time), len(system.generators.bus)), bool)
    unbroken_since, steps_per_hour = 0, 60 // dates.step_minutes
    for day, steps, has_no_gap in zip(dates.days, _slices(step_counts), is_whole):
        if not has_no_gap:
            logger.warning("Warning: %s is skipped, as one of its series has a gap.", day)
            unbroken_since = steps.stop
            continue
        hourly = is_on[unbroken_since : steps.start : steps_per_hour]
        earlier = hourly if len(hourly) else None
        is_on[steps] = build_commitment(
            system.during(steps), commitment, added_units, earlier
        ).is_on
    days = np.array(dates.days, "datetime64[s]")
    return Block(
        system, actual.load_mw, actual.renewable_mw, wind_mw, is_on, days, step_counts, is_whole
    )


def _slices(step_counts: Ints) -> list[slice]:
    return [slice(first, end) for first, end in pairwise([0, *np.cumsum(step_counts)])]
