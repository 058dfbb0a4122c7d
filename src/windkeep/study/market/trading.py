"""Run a policy or perfect foresight through a site's days, with the energy carried over."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.evaluation.summary import BASELINE, FORESIGHT
from windkeep.grid.site import DAY_AHEAD_ONLY, IMBALANCE, Bids, Site
from windkeep.grid.storage import Batteries
from windkeep.lp.extensive import ExtensiveForm
from windkeep.models.site import SiteModel
from windkeep.study.market import controllers
from windkeep.study.market.bidding import Position, tie_bids
from windkeep.study.market.calendar import TradingDay, steps_of
from windkeep.study.market.controllers import Effort
from windkeep.study.market.window import Controller, Window
from windkeep.uncertainty.deviations import Deviations, Observed

CONTROLLERS: dict[str, Callable[[Window, Effort], Controller]] = {
    BASELINE: controllers.without_battery,
    "forecast_only": controllers.by_rolling,
    "rolling": controllers.by_rolling,
    "sdp": controllers.by_dynamic_programming,
    "sddp": controllers.by_sddp,
}
POLICIES = [*CONTROLLERS, FORESIGHT]
WITH_CHAIN = (BASELINE, "rolling", "sdp", "sddp")  # the others expect no deviation

MIN_LOOKAHEAD_HOURS, MAX_LOOKAHEAD_HOURS, LOOKAHEAD_PER_DURATION = 12, 96, 3
SETTLEMENT_DAYS = 7
FORESEEN_STEPS = 2500  # in one LP, plus at least two look-ahead days that are solved again
MEMORY_DAYS = 2  # the past that a node can depend on


class Traded(NamedTuple):
    """One stretch, by step: the stage's decisions, and the states that they leave."""

    decisions: Floats
    states: Floats


def observed(site: Site) -> Observed:
    """Return the series from which a chain's nodes follow."""
    latest = np.arange(len(site.time))
    if site.settlement == IMBALANCE:
        latest = latest - site.local_minute % site.imbalance_minutes // site.step_minutes - 1
    short, long = site.short, site.long
    if site.settlement == DAY_AHEAD_ONLY:
        short = long = site.known_price
    error_mw = site.output_mw - site.forecast_mw
    return Observed(site.known_price, short, long, error_mw, site.hour, latest, site.step_minutes)


@dataclass(frozen=True)
class Trader:
    """From `gate_hour` on, tomorrow's bids and day-ahead prices are known.

    A stretch ends with the batteries' own targets if it `keeps_targets`, and else with the
    settlement of what they have gained.
    """

    site: Site
    batteries: Batteries
    bids: Bids
    gate_hour: int = 24
    lead_steps: int = 0
    keeps_targets: bool = False
    settlement_usd_per_mwh: float | None = None

    @cached_property
    def model(self) -> SiteModel:
        return SiteModel(self.site, self.batteries)

    def settlement(self, stretch: list[TradingDay]) -> float:
        """Return the price of what the batteries gain over a stretch: its last week's mean."""
        if self.settlement_usd_per_mwh is not None:
            return self.settlement_usd_per_mwh
        steps = steps_of(stretch[-SETTLEMENT_DAYS:])
        return float(self.site.known_price[steps].mean())

    def by_policy(
        self,
        stretch: list[TradingDay],
        policy: str,
        chain_of: Callable[[int], Deviations],
        effort: Effort,
    ) -> Traded:
        """`chain_of` gives the chain of a week, which must not have been fitted on it."""
        state, parts = self.model.initial_state, []
        for decided, planned_end, week in self._windows(stretch):
            window = self.window(stretch, decided, planned_end, chain_of(week), state)
            parts.append(CONTROLLERS[policy](window, effort)(0, state, window.seen))
            state = self._within_bounds(parts[-1][1][-1])
        return Traded(*map(np.concatenate, zip(*parts)))

    def by_foresight(self, stretch: list[TradingDay], position: Position) -> Traded:
        """Choose the bids too, but gain nothing by a deviation that is priced above day-ahead."""
        model, state, parts = self.model, self.model.initial_state, []
        kept_days = max(FORESEEN_STEPS * self.site.step_minutes // 1440, 1)
        more_days = 2 * -(-self._lookahead_steps * self.site.step_minutes // 1440)
        for first in range(0, len(stretch), kept_days):
            kept, planned = stretch[first:][:kept_days], stretch[first:][: kept_days + more_days]
            steps = steps_of(planned)
            site = self.site.during(steps)
            prices = site.day_ahead, site.short, site.long
            range_mw: tuple[Floats | float, Floats | float] = (self.bids.position_mw[steps],) * 2
            if site.settlement == IMBALANCE and position != "none":
                prices = site.day_ahead, np.maximum(*prices[:2]), np.minimum(*prices[::2])
                range_mw = -site.import_mw, site.export_mw
            prices = *prices[:2], np.minimum(*prices[1:])
            most_mw = np.where(site.reserve_price > 0, self.batteries.power_mw.sum(), 0.0)
            outcomes = model.outcomes(site.output_mw, prices, range_mw, site.reserve_price, most_mw)
            problem = model.problem(site.begins_day, state, self._at_end(stretch, steps.stop))
            program = ExtensiveForm(problem, outcomes[None])
            tie_bids(program, model, site)
            count = kept[-1].steps.stop - steps.start
            parts.append([own[0, :count] for own in program.solve()])
            state = self._within_bounds(parts[-1][1][-1])
        return Traded(*map(np.concatenate, zip(*parts)))

    def window(
        self,
        stretch: list[TradingDay],
        decided: slice,
        planned_end: int,
        chain: Deviations,
        state: Floats,
    ) -> Window:
        """Return a window. Past the known data the last day repeats, unless the stretch ends."""
        more = 0 if planned_end == stretch[-1].steps.stop else self._lookahead_steps
        site, steps = self.site.with_repeats(slice(decided.start, planned_end), more)
        earlier = min(decided.start, MEMORY_DAYS * 1440 // site.step_minutes)
        nodes = chain.nodes(
            observed(self.site.during(slice(decided.start - earlier, decided.stop)))
        )
        sent_at = (np.arange(earlier, len(nodes)) - self.lead_steps).clip(0)
        bids, at_end = self.bids.during(steps), self._at_end(stretch, planned_end)
        return Window(self.model, site, bids, chain, nodes[sent_at], self.lead_steps, state, at_end)

    def _windows(self, stretch: list[TradingDay]) -> Iterator[tuple[slice, int, int]]:
        """Yield the steps between two gates, the end of what is known in them, and their week.

        A new week begins a window too, as it has a chain of its own.
        """
        first = stretch[0].steps.start
        for day, following in zip(stretch, [*stretch[1:], None]):
            if following is None:
                yield slice(first, day.steps.stop), day.steps.stop, day.week
                return
            gate = day.steps.start + int(np.sum(self._hour[day.steps] < self.gate_hour))
            if first < gate:
                yield slice(first, gate), day.steps.stop, day.week
            first = gate
            if following.week != day.week and gate < day.steps.stop:
                yield slice(gate, day.steps.stop), following.steps.stop, day.week
                first = day.steps.stop

    def _at_end(self, stretch: list[TradingDay], end: int) -> Batteries:
        if end < stretch[-1].steps.stop:
            last_day = self.site.known_price[max(end - 1440 // self.site.step_minutes, 0) : end]
            return self.batteries.valued_at(float(np.nanmean(last_day)))
        return (
            self.batteries
            if self.keeps_targets
            else self.batteries.valued_at(self.settlement(stretch))
        )

    def _within_bounds(self, state: Floats) -> Floats:
        """Clip the state, so that rounding does not start the next window outside its bounds."""
        return state.clip(*self.model.dispatch.state_range)

    @cached_property
    def _hour(self) -> Ints:
        return self.site.hour

    @cached_property
    def _lookahead_steps(self) -> int:
        duration = (self.batteries.capacity_mwh / self.batteries.power_mw).max(initial=0)
        hours = np.clip(LOOKAHEAD_PER_DURATION * duration, MIN_LOOKAHEAD_HOURS, MAX_LOOKAHEAD_HOURS)
        return int(hours / self.site.step_hours)
