"""Divide a backtest into local days and blocks, and hold each block out of its wind fit."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from windkeep.arrays import Bools
from windkeep.settings.files import LoadData, zone_of
from windkeep.settings.grid import Case
from windkeep.settings.section import Section, in_utc
from windkeep.settings.system import Backtest, Fit, Horizon
from windkeep.study.grid.loads import load_file_of
from windkeep.study.grid.series import BlockHorizon
from windkeep.uncertainty.history import WindHistory

BLOCK_DAYS = 7
# Steps this near a block may be interpolated from its wind.
MARGIN = pd.Timedelta(hours=1)


class Dates(Section):
    """The days of one block."""

    first: date
    count: int
    timezone: str | None
    step_minutes: int

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days=number) for number in range(self.count)]

    @property
    def midnights(self) -> list[datetime]:
        """The midnights in UTC, from the first day's start to the last one's end."""
        days, zone = [*self.days, self.first + timedelta(days=self.count)], zone_of(self.timezone)
        return [in_utc(datetime.combine(day, time(), zone)) for day in days]

    @property
    def steps_to_midnights(self) -> list[float]:
        """The steps up to each midnight, which are whole if the step divides a day."""
        midnights, step = self.midnights, timedelta(minutes=self.step_minutes)
        return [(midnight - midnights[0]) / step for midnight in midnights]

    @property
    def horizon(self) -> BlockHorizon:
        return BlockHorizon(
            timezone=self.timezone,
            start=datetime.combine(self.first, time()),
            steps=int(self.steps_to_midnights[-1]),
            step_minutes=self.step_minutes,
        )

    def unseen(self, history: WindHistory, fit: Fit) -> WindHistory:
        """Return the history with this block's data held out."""
        times = pd.DatetimeIndex(history.time)
        if fit == "past":
            is_held_out = np.asarray(times + MARGIN >= self.midnights[0])
        else:
            is_held_out = self._is_in_step(times - MARGIN) | self._is_in_step(times + MARGIN)
        return replace(history, is_held_out=is_held_out)

    def _is_in_step(self, utc: pd.DatetimeIndex) -> Bools:
        """True for each time that is in this block's week, or an even number of weeks from it."""
        local = utc.tz_localize("UTC").tz_convert(zone_of(self.timezone)).tz_localize(None)
        weeks = (local - pd.Timestamp(self.first)) // pd.Timedelta(days=BLOCK_DAYS)
        return np.asarray(weeks % 2 == 0)


def blocks_of(backtest: Backtest, horizon: Horizon) -> list[Dates]:
    return [
        Dates(
            first=backtest.start + timedelta(days=done),
            count=min(BLOCK_DAYS, backtest.days - done),
            timezone=horizon.timezone,
            step_minutes=horizon.step_minutes,
        )
        for done in range(0, backtest.days, BLOCK_DAYS * backtest.every_weeks)
    ]


def sample_days(backtest: Backtest, horizon: Horizon, count: int) -> list[Dates]:
    """Pick days evenly from the weeks that are not run, or else at most half of all the days."""
    days = [backtest.start + timedelta(days=number) for number in range(backtest.days)]
    run = {day for block in blocks_of(backtest, horizon) for day in block.days}
    idle = [day for day in days if day not in run]
    among = idle or days
    most = len(idle) if idle else max(len(days) // 2, 1)
    count = min(count, most)
    places = (2 * np.arange(count) + 1) * len(among) // (2 * count)
    clock = {"timezone": horizon.timezone, "step_minutes": horizon.step_minutes}
    return [Dates.model_validate({"first": among[place], "count": 1, **clock}) for place in places]


def load_shift(data: LoadData, case: Case) -> timedelta:
    """Return the offset from the backtest's times to the matching times in the load file.

    A `start` that selects substitute load for another day, such as tomorrow, must not shift the
    historical load of the backtest's days.
    """
    assert case.backtest is not None
    if data.start is None:
        return timedelta()
    blocks = blocks_of(case.backtest, case.horizon)
    first, last = blocks[0].midnights[0], blocks[-1].midnights[-2]
    if not first <= case.horizon.start <= last:
        times = load_file_of(case).values.index
        if times[0] <= first and last < times[-1]:
            return timedelta()
    return data.start - case.horizon.start
