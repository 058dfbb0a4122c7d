"""Choose the form of a site's Markov chain by what it would have earned on training days."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Annotated

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.evaluation.settlement import revenue_usd
from windkeep.grid.site import DAY_AHEAD_ONLY, Site
from windkeep.grid.storage import Batteries
from windkeep.netcdf import Variable
from windkeep.study.market.bidding import Position, plain_bids
from windkeep.study.market.calendar import Calendar, TradingDay, steps_of
from windkeep.study.market.controllers import Effort
from windkeep.study.market.trading import Trader, observed
from windkeep.uncertainty.deviations import Deviations, Form

MEMORY_HOURS = (1.0, 0.0, 4.0)
MIN_DAYS_TO_CHOOSE = 56
HELD_BACK_SHARE, MAX_DAYS_HELD_BACK = 1 / 3, 365
GROWTH_TO_CHOOSE_AGAIN = 2  # of the training days

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Forms:
    """The form of each week's chain."""

    week: Annotated[Ints, Variable("week")]
    is_relative: Annotated[Bools, Variable("week")]
    memory_hours: Annotated[Floats, Variable("week", "h")]
    follows_output: Annotated[Bools, Variable("week")]

    def of(self, week: int) -> Form:
        place = self.week.tolist().index(week)
        return Form(
            bool(self.is_relative[place]),
            float(self.memory_hours[place]),
            bool(self.follows_output[place]),
        )


def chains_of(calendar: Calendar, forms: Forms | None) -> Callable[[int], Deviations]:
    """Return a function that fits a week's chain. Without forms, none expects any deviation."""
    seen = observed(calendar.site)

    @lru_cache(maxsize=1)
    def fitted(week: int) -> Deviations:
        if forms is None:
            return Deviations.certain()
        return Deviations.fit(seen, calendar.training(week), forms.of(week))

    return fitted


def choose_forms(calendar: Calendar, batteries: Batteries | None, position: Position) -> Forms:
    """Choose again whenever the history has doubled, or once for each set of alternate weeks.

    Without batteries the choice makes no difference, and the first form is used.
    """
    site, weeks = calendar.site, list(dict.fromkeys(day.week for day in calendar.days))
    bids = plain_bids(site, position)
    midnights = np.flatnonzero(site.begins_day).tolist()
    all_days = [TradingDay(steps, 1) for steps in map(slice, midnights, midnights[1:])]
    chosen, forms = dict[int, tuple[int, Form]](), []
    for week in weeks:
        is_training = calendar.training(week)
        days = [day for day in all_days if is_training[day.steps].all()]
        candidates = _candidates(site, is_training)
        if len(days) < MIN_DAYS_TO_CHOOSE or len(candidates) == 1 or not batteries:
            forms.append(candidates[0])
            continue
        fold = 0 if calendar.learns_from_past else days[0].steps.start
        if len(days) >= GROWTH_TO_CHOOSE_AGAIN * chosen.get(fold, (0,))[0]:
            count = min(int(HELD_BACK_SHARE * len(days)), MAX_DAYS_HELD_BACK)
            trader, held_back = (
                Trader(site, _as_one(batteries), bids),
                replace(calendar, days=days[-count:]),
            )
            earned_usd = [_earned_usd(trader, held_back, is_training, form) for form in candidates]
            chosen[fold] = len(days), candidates[int(np.argmax(earned_usd))]
        forms.append(chosen[fold][1])
    return Forms(np.array(weeks), *map(np.array, zip(*forms)))


def _earned_usd(trader: Trader, held_back: Calendar, is_training: Bools, form: Form) -> float:
    """Fit a chain on the training steps before some days, and trade those days with it."""
    is_earlier = np.arange(len(is_training)) < held_back.days[0].steps.start
    chain, total_usd = Deviations.fit(observed(trader.site), is_training & is_earlier, form), 0.0
    for stretch in held_back.stretches:
        traded = trader.by_policy(stretch, "sdp", lambda week: chain, Effort())
        site = trader.site.during(steps_of(stretch))
        total_usd += revenue_usd(trader.model, site, *traded, trader.settlement(stretch))
    logger.info("On %d training days, %s earns %.0f.", len(held_back.days), form, total_usd)
    return total_usd


def _candidates(site: Site, is_training: Bools) -> list[Form]:
    """Return the forms that the site's data can tell apart. The first is the default."""
    has_errors = bool((site.output_mw - site.forecast_mw)[is_training].any())
    if site.settlement == DAY_AHEAD_ONLY:
        return [Form(False, 0.0, has_errors)]
    of_prices = [Form(*own, False) for own in product((True, False), MEMORY_HOURS)]
    with_output = [Form(is_relative, 0.0, True) for is_relative in (True, False)]
    return with_output * has_errors + of_prices


def _as_one(batteries: Batteries) -> Batteries:
    """Return one battery of the fleet's size, with the largest one's losses and no cycle limit."""
    largest = [batteries.capacity_mwh.argmax()]
    sizes = ("capacity_mwh", "min_mwh", "initial_mwh", "power_mw")
    own = {name: values[largest] for name, values in vars(batteries).items()}
    own |= {name: getattr(batteries, name).sum(keepdims=True) for name in sizes}
    return replace(Batteries(**own), cycles_per_day=np.zeros(1))
