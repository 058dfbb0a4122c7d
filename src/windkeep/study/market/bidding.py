"""Choose each day's position and reserve offers, by a two-stage LP over scenarios.

Every scenario shares the bids, and then runs the batteries as if it knew its own path. Like a unit
commitment, a day's bids start from the energy that the previous bids planned, so all policies can
share them.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.site import DAY_AHEAD_ONLY, IMBALANCE, REAL_TIME, Bids, Site
from windkeep.grid.storage import Batteries
from windkeep.lp.extensive import ExtensiveForm
from windkeep.models.site import SiteModel
from windkeep.study.market.calendar import Calendar
from windkeep.uncertainty.deviations import PRICE_FLOOR_SHARE, scale_of

Position = Literal["none", "forecast", "optimized"]

SCENARIOS = 20
LOOKAHEAD_HOURS = 12
FORECAST_BINS = 8
MIN_HISTORY_DAYS = 3
UNKNOWN_SPREAD, MIN_SPREAD = 0.1, 1e-4  # as shares of the price


class Scenarios(NamedTuple):
    """Each is by (scenario, step)."""

    output_mw: Floats
    short: Floats
    long: Floats


def has_choices(site: Site, position: Position, batteries: Batteries) -> bool:
    """True if the bids need an LP, and so bind the batteries a day ahead."""
    is_hedged = site.settlement == IMBALANCE and position != "none"
    return is_hedged or bool(site.products and batteries)


def plain_position_mw(site: Site, position: Position) -> Floats:
    """Return the position where no LP chooses it: the farm's forecast, by period, or nothing.

    Under one real-time price, any other position would be a bet on the gap between two prices.
    """
    if position == "none":
        return np.zeros(len(site.time))
    periods = site.by_period()
    sold_mw = np.where(periods.at_gate >= 0, periods.forecast_mw.clip(max=site.export_mw), 0.0)
    return np.nan_to_num(sold_mw)[site.period - site.period[0]]


def plain_bids(site: Site, position: Position) -> Bids:
    """Return the bids that need no planning: the plain position, and no reserve."""
    return Bids(plain_position_mw(site, position), np.zeros(site.reserve_price.shape))


def plan_bids(
    calendar: Calendar, batteries: Batteries, position: Position, at_end: Batteries | None
) -> Bids:
    """Return the bids of all the calendar's days.

    Each stretch ends with the targets of `at_end`, or by default looks ahead as other days do.
    """
    site = calendar.site
    bids = plain_bids(site, position)
    if not (
        has_choices(site, position, batteries) or (at_end and site.settlement == DAY_AHEAD_ONLY)
    ):
        return bids
    periods, period = site.by_period(), site.period - site.period[0]
    model, histories = SiteModel(periods, batteries), dict[int, _History]()
    for stretch in calendar.stretches:
        state = model.initial_state
        for day in stretch:
            if day.week not in histories:
                is_training = np.bincount(period, ~calendar.training(day.week)) == 0
                histories = {day.week: _History(periods, is_training)}
            own = slice(period[day.steps.start], period[day.steps.stop - 1] + 1)
            end = at_end if day == stretch[-1] else None
            chosen, state = _day_bids(
                model, periods, own, histories[day.week], position, state, end
            )
            by_step = chosen.during(period[day.steps] - own.start)
            bids.position_mw[day.steps], bids.offered_mw[day.steps] = (
                by_step.position_mw,
                by_step.offered_mw,
            )
    return bids


def _day_bids(
    model: SiteModel,
    periods: Site,
    own: slice,
    history: "_History",
    position: Position,
    state: Floats,
    at_end: Batteries | None,
) -> tuple[Bids, Floats]:
    """Return one day's bids by period, and the mean state that they lead to."""
    more = 0 if at_end or not model.batteries else LOOKAHEAD_HOURS * 60 // periods.step_minutes
    ahead, count = periods.with_repeats(own, more)[0], own.stop - own.start
    scenarios = history.scenarios(ahead, position == "optimized")
    range_mw: tuple[Floats | float, Floats | float] = -ahead.import_mw, ahead.export_mw
    if position == "none" or ahead.settlement == REAL_TIME:
        range_mw = (plain_position_mw(ahead, position),) * 2
    outcomes = model.outcomes(
        scenarios.output_mw,
        (ahead.at_gate, scenarios.short, scenarios.long),
        range_mw,
        ahead.reserve_price,
        np.where(ahead.reserve_price > 0, model.batteries.power_mw.sum(), 0.0),
    )
    at_end = at_end or model.batteries.valued_at(float(ahead.at_gate.mean()))
    program = ExtensiveForm(model.problem(ahead.begins_day, state, at_end), outcomes)
    tie_bids(program, model, ahead)
    decisions, states = program.solve()
    offered_mw = np.zeros((count, len(ahead.products)))
    if len(columns := model.columns("reserve_mw")):
        offered_mw = decisions[0, :count][:, columns]
    position_mw = decisions[0, :count, model.columns("position_mw").item()]
    return Bids(position_mw, offered_mw.clip(0)), states[:, count - 1].mean(axis=0)


def tie_bids(program: ExtensiveForm, model: SiteModel, site: Site) -> None:
    """Hold the position over each period, and each reserve over its block, on all paths."""
    if site.settlement != DAY_AHEAD_ONLY or site.step_minutes == site.position_minutes:
        program.tie(model.columns("position_mw").item(), site.period)
    for column, block in zip(model.columns("reserve_mw"), site.reserve_block.T):
        program.tie(column, block)


class _History:
    """The forecast errors and price deviations of the training periods."""

    def __init__(self, periods: Site, is_training: Bools) -> None:
        self._periods, self._is_training = periods, is_training
        self._is_enough = is_training.sum() * periods.step_hours >= 24 * MIN_HISTORY_DAYS
        self._error_mw = periods.output_mw - periods.forecast_mw
        if self._is_enough:
            self._floor = PRICE_FLOOR_SHARE * np.abs(periods.day_ahead[is_training]).mean() + 1e-9
            self._scale = scale_of(periods.day_ahead, self._floor)

    def scenarios(self, ahead: Site, are_many: bool) -> Scenarios:
        """Return scenarios whose errors move as on past days, or else the forecast alone."""
        starts = self._starts(ahead) if are_many and self._is_enough else np.zeros(0, int)
        past = starts[:, None] + np.arange(len(ahead.time))
        output_mw, price = ahead.forecast_mw[None], ahead.at_gate[None]
        if len(starts) and self._error_mw[self._is_training].any():
            ranks = self._error_mw[past].argsort(axis=0, kind="stable").argsort(axis=0)
            errors_mw = np.take_along_axis(self._error_quantiles(ahead, len(starts)), ranks, axis=0)
            output_mw = (output_mw + errors_mw).clip(0, ahead.farm_mw)
        if ahead.settlement != REAL_TIME:
            below, above = self._spreads(ahead)
            return Scenarios(output_mw, price + below, price - above)
        if len(starts):
            deviation = (self._periods.short - self._periods.day_ahead)[past] / self._scale[past]
            price = price + scale_of(price, self._floor) * deviation
        return Scenarios(output_mw, price, price)

    def _starts(self, ahead: Site) -> Ints:
        """Return where past stretches of this length begin, at this time of day, evenly spread."""
        length, periods = len(ahead.time), self._periods
        if length > len(periods.time):
            return np.zeros(0, int)
        is_whole = np.asarray(sliding_window_view(self._is_training, length).all(axis=1))
        is_alike = (periods.local_minute - ahead.local_minute[0]) % 1440 == 0
        found = np.flatnonzero(is_whole & is_alike[: len(is_whole)])
        if not len(found):
            return found
        turn = ahead.day[0] * 0.618 % 1  # so that each day samples different past days
        return found[((np.arange(SCENARIOS) + turn) * len(found) / SCENARIOS).astype(int)]

    def _error_quantiles(self, ahead: Site, count: int) -> Floats:
        """Return evenly spaced quantiles of the errors of similar forecasts, as (rank, step)."""
        forecast_mw = self._periods.forecast_mw[self._is_training]
        by_forecast = np.argsort(forecast_mw, kind="stable")
        errors_mw, forecast_mw = (
            self._error_mw[self._is_training][by_forecast],
            forecast_mw[by_forecast],
        )
        reach = max(len(errors_mw) // FORECAST_BINS // 2, SCENARIOS)
        shares, quantiles = (np.arange(count) + 0.5) / count, []
        for own_mw in ahead.forecast_mw:
            first, end = (np.searchsorted(forecast_mw, own_mw, side) for side in ("left", "right"))
            margin = max(reach - (end - first) // 2, 0)
            quantiles.append(np.quantile(errors_mw[max(first - margin, 0) : end + margin], shares))
        return np.transpose(quantiles)

    def _spreads(self, ahead: Site) -> tuple[Floats, Floats]:
        """Return the mean imbalance cost of a short and of a long MWh. Neither is negative.

        Each is measured where the farm's error had that sign, which the system's may share.
        """
        least = MIN_SPREAD * (np.abs(ahead.at_gate) + 1)
        if ahead.settlement == DAY_AHEAD_ONLY:
            return least, least
        if not self._is_enough:
            return (UNKNOWN_SPREAD * np.abs(ahead.at_gate) + least,) * 2
        periods, own = self._periods, self._is_training
        losses = (periods.short - periods.day_ahead)[own], (periods.day_ahead - periods.long)[own]
        is_its_side = self._error_mw[own] <= 0, self._error_mw[own] >= 0
        below, above = (
            loss[side].sum() / self._scale[own][side].sum() if side.any() else UNKNOWN_SPREAD
            for loss, side in zip(losses, is_its_side)
        )
        scale = scale_of(ahead.at_gate, self._floor)
        return np.maximum(below * scale, least), np.maximum(above * scale, least)
