"""Check a backtest's settings and data."""

import math
from collections.abc import Callable
from datetime import timedelta

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.evaluation.summary import BACKTEST
from windkeep.settings.grid import Case
from windkeep.settings.section import SettingErrors
from windkeep.settings.system import RTS_GMLC
from windkeep.settings.wind import RTS_GMLC_FARM_COUNT
from windkeep.study.grid.backtest.calendar import Dates, blocks_of, load_shift
from windkeep.study.grid.grids import Grid
from windkeep.study.grid.loads import load_file_of
from windkeep.study.grid.market import read_price_file
from windkeep.study.grid.series import Wind, built_in_span, read_shares
from windkeep.study.grid.specs import processes_of
from windkeep.study.grid.wind import fitted, site_count
from windkeep.uncertainty.history import WindHistory

MIN_DAYS_TO_FIT = 3
# A day at either end may reach beyond the data, as local days do. It then counts as a gap.
OVERHANG = timedelta(days=1)
ON_FIRST_DAY = (
    "The backtest's first day is also the schedule's horizon, which cannot have a gap. Start a day "
    "later, or give horizon.start."
)


def settings_errors(case: Case, read: Callable[[Case], Grid]) -> SettingErrors:
    if case.backtest is None:
        if BACKTEST in case.testing.test_sets or not case.testing.test_sets:
            yield (
                ("testing", "test_sets"),
                "needs `model` or `historical`, or a `backtest` section.",
            )
        return
    blocks = blocks_of(case.backtest, case.horizon)
    is_whole = all(steps.is_integer() for block in blocks for steps in block.steps_to_midnights)
    if 60 % case.horizon.step_minutes or not is_whole:
        yield (
            ("horizon", "step_minutes"),
            "must divide every hour and day of a backtest, as 15 does.",
        )
    if case.commitment.schedule:
        yield (
            ("commitment", "schedule"),
            "covers one horizon, and a backtest commits each day separately. Leave it out.",
        )
    if case.generators.slow and case.backtest.tomorrow_from_hour:
        yield ("backtest", "tomorrow_from_hour"), "would let slow units change output mid-day."
    if site_count(case) > (1 if case.wind.data else RTS_GMLC_FARM_COUNT):
        yield (
            ("wind", "process"),
            "gives each farm its own error, and the data have too few farms for a backtest. Choose "
            "a process in which the farms move together, such as crossing.",
        )
    yield from _uncertain_errors(case, read(case))
    yield from _network_errors(case, read(case), blocks)
    if not case.wind.data:
        yield from _beyond(blocks, "the built-in data", *built_in_span(case.wind_start))


def _uncertain_errors(case: Case, grid: Grid) -> SettingErrors:
    assert case.backtest is not None
    load, key = case.load, ("backtest", "uncertain")
    is_built_in = load.profile == RTS_GMLC or (load.profile is None and not grid.series)
    if "load" in case.backtest.uncertain and not (load.data or is_built_in):
        yield key, "this load has no forecast. Give load.data with a column for it."
    if "solar" in case.backtest.uncertain and not (case.solar or case.network.case == RTS_GMLC):
        yield key, "there is no solar with a forecast. Give a `solar` section."


def _network_errors(case: Case, grid: Grid, blocks: list[Dates]) -> SettingErrors:
    if grid.series is None:
        return
    if grid.farms and not case.wind.data:
        yield ("backtest",), "needs the farms' forecast and actual output. Give wind.data."
    if not case.load.is_the_networks:
        return
    if not grid.series.is_dated:
        yield ("backtest",), "needs dates, and the network's snapshots have none. Give load.data."
    times = grid.series.load_mw.index
    for key, error in _beyond(blocks, "the network's snapshots", times[0], times[-1]):
        yield key, f"{error} Or give load.data."


def begins_with_horizon(case: Case) -> bool:
    if case.backtest is None:
        return False
    return case.horizon.start == blocks_of(case.backtest, case.horizon)[0].midnights[0]


def series_errors(case: Case, wind: Wind, history: WindHistory) -> SettingErrors:
    assert case.backtest is not None
    blocks = blocks_of(case.backtest, case.horizon)
    known = (wind.forecast.dropna().index).intersection(wind.actual.dropna().index)
    if len(known):
        yield from _beyond(blocks, "the wind's forecast and actual", known[0], known[-1])
    if data := case.load.data:
        times = load_file_of(case).values.index - load_shift(data, case)
        what = (
            "the load's data, as load.data.start places them," if data.start else "the load's data"
        )
        yield from _beyond(blocks, what, times[0], times[-1])
    for market in case.generators.price_files:
        times = read_price_file(market).prices.index
        yield from _beyond(blocks, "the prices", times[0], times[-1])
    if case.solar:
        times = read_shares(case.solar.data, "solar").values.index
        yield from _beyond(blocks, "the solar data", times[0], times[-1])
    for block in blocks[:2]:  # all later ones have the history of one of these, or more
        try:
            _try_fits(case, block.unseen(history, case.backtest.fit))
        except InputError as error:
            hint = " Or begin the backtest later." if case.backtest.fit == "past" else ""
            yield ("backtest", "fit"), f"for the week from {block.first}: {error}{hint}"


def _beyond(
    blocks: list[Dates], what: str, first: pd.Timestamp, last: pd.Timestamp
) -> SettingErrors:
    extent = f"{what} run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
    start, end = blocks[0].midnights[0], blocks[-1].midnights[-1]
    if not first - OVERHANG < start < last:
        yield ("backtest", "start"), f"{extent}. Begin within them."
    if end > last + OVERHANG:
        most_days = math.ceil((last - start) / timedelta(days=1))
        yield ("backtest", "days"), f"{extent}. Give at most {most_days} days."


def _try_fits(case: Case, history: WindHistory) -> None:
    steps = np.isfinite(history.training_errors).all(axis=1).sum()
    if steps * timedelta(minutes=case.horizon.step_minutes) < timedelta(days=MIN_DAYS_TO_FIT):
        raise InputError(
            f"Fewer than {MIN_DAYS_TO_FIT} days of wind are left for the fit. Give more history."
        )
    for process in processes_of(case):
        fitted(process, history, case.wind.model)
