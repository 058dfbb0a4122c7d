"""Build what all policies share in a block: the system, the actual wind and the commitment."""

import logging
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Times
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.netcdf import Variable, none
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import CommitmentSettings, Uncertain
from windkeep.study.grid.backtest.calendar import Dates, load_shift
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.series import Wind, over
from windkeep.study.grid.system import SystemSettings, build_system

logger = logging.getLogger(__name__)


class Window(NamedTuple):
    """A rolling horizon: a policy plans from `first` up to `planned_end`, and runs up to `end`."""

    first: int
    end: int
    planned_end: int


@dataclass(frozen=True)
class Block:
    """Up to a week of a backtest. Its `system` is as it is known a day ahead.

    A day with missing data has NaN in its series, and no unit on.
    """

    system: System
    actual_load_mw: Annotated[Floats, Variable("time bus", "MW")]
    actual_renewable_mw: Annotated[Floats, Variable("time bus", "MW")]
    wind_mw: Annotated[Floats, Variable("time site", "MW")]
    is_on: Annotated[Bools, Variable("time generator")]
    day: Annotated[Times, Variable("day")]
    steps: Annotated[Ints, Variable("day")]
    is_whole: Annotated[Bools, Variable("day")]
    gap_usd: Annotated[Floats, Variable("day", "USD")] = field(default_factory=none)  # the MILP's

    def __post_init__(self) -> None:
        if not self.gap_usd.size:
            object.__setattr__(self, "gap_usd", np.full(len(self.day), np.nan))

    @property
    def whole_days(self) -> list[slice]:
        return [steps for steps, is_whole in zip(_slices(self.steps), self.is_whole) if is_whole]

    def windows(self, tomorrow_from_hour: int | None) -> list[Window]:
        """Begin a new window whenever another day's forecast and commitment become known."""
        windows: list[Window] = []
        for day in self.whole_days:
            first = day.start
            if tomorrow_from_hour is not None and windows and windows[-1].end == day.start:
                first -= (24 - tomorrow_from_hour) * 60 // self.system.step_minutes
                windows[-1] = windows[-1]._replace(end=first)
            windows.append(Window(first, day.stop, day.stop))
        return windows

    def on_before(self, step: int) -> Bools | None:
        """Return which units were on in the steps that were run without a break up to this one."""
        not_run = np.flatnonzero(~np.repeat(self.is_whole, self.steps)[:step])
        first = not_run[-1] + 1 if len(not_run) else 0
        return self.is_on[first:step] if first < step else None

    @property
    def marginal_cost_usd_per_mwh(self) -> float:
        """The mean merit-order marginal cost over all steps, for the forecast net load."""
        steps = np.flatnonzero(np.repeat(self.is_whole, self.steps))
        return self.system.mean_marginal_cost_usd_per_mwh(self.is_on, steps.tolist())


class BlockSettings(Section):
    """The settings from which a block is built."""

    dates: Dates
    system: SystemSettings
    commitment: CommitmentSettings
    uncertain: list[Uncertain]

    @classmethod
    def of(cls, case: Case, dates: Dates, shift: timedelta | None = None) -> "BlockSettings":
        """Return a block's settings. `shift` is the case's `load_shift`, if already known."""
        assert case.backtest is not None
        load = case.load
        if load.data and load.data.start:
            start = dates.horizon.start + (load_shift(load.data, case) if shift is None else shift)
            load = load.model_copy(update={"data": load.data.model_copy(update={"start": start})})
        system = SystemSettings.of(case).model_copy(update={"load": load, "keeps_seasons": True})
        uncertain = case.backtest.uncertain
        return cls(dates=dates, system=system, commitment=case.commitment, uncertain=uncertain)


def build_block(settings: BlockSettings, wind: Wind, batteries: Batteries) -> Block:
    """Read the block's series, and commit each of its days after those before it.

    A day is committed before the previous one ends, so its batteries start with the energy that
    the previous commitment planned. That also lets all policies share the schedule.
    """
    dates = settings.dates
    system = actual = build_system(settings.system, dates.horizon, wind)
    if settings.uncertain:
        system = build_system(settings.system, dates.horizon, wind, settings.uncertain)
    shares = over(dates.horizon, wind.actual, "The wind", hint="").to_numpy().clip(0, 1)
    wind_mw = shares * system.farms.site_capacity_mw
    series = [wind_mw, system.net_load_mw, actual.net_load_mw, system.available_mw]
    series.append(system.markets.price_usd_per_mwh)
    is_known = np.isfinite(np.hstack(series).sum(axis=1))
    step_counts = np.diff(dates.steps_to_midnights).astype(int)
    is_whole = np.array([is_known[steps].all() for steps in _slices(step_counts)])

    is_on = np.zeros((len(system.time), len(system.generators.bus)), bool)
    gap_usd = np.full(len(is_whole), np.nan)
    unbroken_since, steps_per_hour = 0, 60 // dates.step_minutes
    for number, (day, steps) in enumerate(zip(dates.days, _slices(step_counts))):
        if not is_whole[number]:
            logger.warning("Warning: %s is skipped, as one of its series has a gap.", day)
            unbroken_since = steps.stop
            continue
        hourly = is_on[unbroken_since : steps.start : steps_per_hour]
        earlier = hourly if len(hourly) else None
        units = build_commitment(system.during(steps), settings.commitment, batteries, earlier)
        is_on[steps], gap_usd[number] = units.is_on, units.gap_usd
        if batteries and units.planned_energy_mwh.size:
            planned_mwh = units.planned_energy_mwh.clip(batteries.min_mwh, batteries.capacity_mwh)
            batteries = replace(batteries, initial_mwh=planned_mwh)
    days = np.array(dates.days, "datetime64[s]")
    return Block(
        system,
        actual.load_mw,
        actual.renewable_mw,
        wind_mw,
        is_on,
        days,
        step_counts,
        is_whole,
        gap_usd,
    )


def _slices(step_counts: Ints) -> list[slice]:
    return [slice(first, end) for first, end in pairwise([0, *np.cumsum(step_counts)])]
