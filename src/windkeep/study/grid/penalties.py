"""Keep a case's penalties above its prices: raise the defaults, and warn of given values."""

import math
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from windkeep.settings.files import PriceData
from windkeep.settings.grid import Case, Study
from windkeep.settings.section import Section
from windkeep.settings.storage import BatteryTraits, StorageSettings
from windkeep.settings.system import Backtest, Horizon, Intertie
from windkeep.study.grid.backtest.calendar import blocks_of
from windkeep.study.grid.grids import Grid, with_settings
from windkeep.study.grid.market import read_price_file

Settings = TypeVar("Settings", bound=Section)
Traits = TypeVar("Traits", bound=BatteryTraits)

ORDINARY_LOAD_SHARE = 0.7  # of the grid's demand
END_MARGIN = 1.1
SHORTAGE_MARGIN = 2.0
OVERLOAD_PER_SHORTAGE = 2.5  # as between the two defaults


class PriceLevel(NamedTuple):
    """The price level of a case. `usual` is the highest cost per MWh in normal operation."""

    usual: float
    most_expensive_unit: float

    @classmethod
    def of(cls, case: Case, grid: Grid) -> "PriceLevel":
        """Take the markets' highest price, or the units' marginal cost by merit order.

        A grid's few peakers may cost more than the default end penalty, and a battery should then
        run down. So the peak's cost counts only where an ordinary load costs that much, too.
        """
        units = with_settings(grid.generators, case.generators)
        is_offered = units.segment_mw > 0
        by_cost = np.argsort(units.segment_cost_usd_per_mwh[is_offered])
        costs = units.segment_cost_usd_per_mwh[is_offered][by_cost]
        widths_mw = units.segment_mw[is_offered][by_cost]
        cheaper_mw = units.min_mw.sum() + np.cumsum(widths_mw) - widths_mw
        ordinary, at_peak = (
            costs[cheaper_mw < share * grid.network.demand_mw.sum()].max(initial=0)
            for share in (ORDINARY_LOAD_SHARE, 1.0)
        )
        of_units = at_peak if ordinary > BatteryTraits().end_shortfall_usd_per_mwh else ordinary
        at_markets = [_highest_price(tie, case) for tie in case.generators.interties]
        if market := case.market:  # only its horizon has end targets
            prices = market.day_ahead_forecast or market.day_ahead
            at_markets.append(_highest_in(prices, case.horizon, None))
        return cls(float(max([of_units, *at_markets])), float(costs.max(initial=0)))

    def to_refill(self, battery: BatteryTraits) -> float:
        """Return the maximum cost of buying one MWh of stored energy."""
        return (self.usual + battery.cycling_cost_usd_per_mwh) / battery.charge_efficiency


def with_defaults_above_prices(study: Study, read: Callable[[Case], Grid]) -> Study:
    """Return the study with default penalties raised where they would distort the dispatch.

    A paper's study keeps the penalties with which the paper's model was tested.
    """
    if study.paper:
        return study
    cases = {name: raised(case, read(case)) for name, case in study.cases.items()}
    before, after = (next(iter(own.values())) for own in (study.cases, cases))
    shared = [
        key for key in ("storage", "penalties") if getattr(study, key) == getattr(before, key)
    ]
    return study.model_copy(update={"cases": cases} | {key: getattr(after, key) for key in shared})


def raised(case: Case, grid: Grid) -> Case:
    level, storage = PriceLevel.of(case, grid), case.storage
    batteries = [with_end_penalty(battery, level) for battery in storage.batteries]
    placement = storage.placement and with_end_penalty(storage.placement, level)
    storage = storage.model_copy(update={"batteries": batteries, "placement": placement})
    # Shedding load must not be cheaper than buying energy, nor a way to meet a raised end target.
    to_keep = [
        after.end_shortfall_usd_per_mwh / after.discharge_efficiency
        for before, after in zip(_traits(case.storage), _traits(storage))
        if before != after
    ]
    penalties, needed = case.penalties, max([level.usual, *to_keep])
    if needed >= penalties.shortage_usd_per_mwh:
        shortage = _rounded_up(SHORTAGE_MARGIN * max(needed, level.most_expensive_unit))
        penalties = _unless_given(penalties, shortage_usd_per_mwh=shortage)
    if level.usual >= penalties.overload_usd_per_mwh or penalties != case.penalties:
        overload = OVERLOAD_PER_SHORTAGE * max(penalties.shortage_usd_per_mwh, level.usual)
        penalties = _unless_given(penalties, overload_usd_per_mwh=overload)
    if not penalties.spill_usd_per_mwh and (case.ramp_limits or grid.series):
        penalties = _unless_given(penalties, dump_usd_per_mwh=penalties.shortage_usd_per_mwh)
    return case.model_copy(update={"storage": storage, "penalties": penalties})


def undercut_penalties(case: Case, grid: Grid) -> list[str]:
    """Warn of each penalty that is cheaper to pay than the energy that would avoid it."""
    level = PriceLevel.of(case, grid)
    prices = f"the study's prices reach {level.usual:,.0f} per MWh"
    return _on_end_targets(case.storage, level, prices) + _on_load_and_lines(
        case, grid, level, prices
    )


def _on_end_targets(storage: StorageSettings, level: PriceLevel, prices: str) -> list[str]:
    for battery in _traits(storage):
        penalty, opening = battery.end_shortfall_usd_per_mwh, battery.initial_share
        is_wanted = penalty > 0 or opening > battery.min_share
        worth = penalty + battery.end_value_usd_per_mwh
        is_valued = battery.end_value_usd_per_mwh > 0 and not penalty
        if is_wanted and not is_valued and worth < level.usual * battery.discharge_efficiency:
            return [
                f"end_shortfall_usd_per_mwh is {penalty:,.10g}, and {prices}. A battery may then "
                "use up its initial energy, and count that as a saving. Raise it, or set "
                "end_value_usd_per_mwh."
            ]
    return []


def _on_load_and_lines(case: Case, grid: Grid, level: PriceLevel, prices: str) -> list[str]:
    penalties, found = case.penalties, []
    if level.most_expensive_unit > level.usual:
        prices = f"the most expensive unit costs {level.most_expensive_unit:,.0f} per MWh"
    has_load = bool(case.load.data or grid.network.demand_mw.any())
    if has_load and penalties.shortage_usd_per_mwh < max(level):
        found.append(
            f"penalties.shortage_usd_per_mwh is {penalties.shortage_usd_per_mwh:,.10g}, and "
            f"{prices}. Load is then shed although it could be served. Raise it."
        )
    if len(grid.network.lines.line) and penalties.overload_usd_per_mwh < level.usual:
        found.append(
            f"penalties.overload_usd_per_mwh is {penalties.overload_usd_per_mwh:,.10g}, and "
            f"{prices}. Lines may then be overloaded to save money. Raise it."
        )
    return found


def _highest_price(tie: Intertie, case: Case) -> float:
    """Return the highest price of a trade, on the study's own days."""
    fee = (tie.buy_usd_per_mwh if tie.may_buy else tie.sell_usd_per_mwh) or 0.0
    return fee + (_highest_in(tie.prices, case.horizon, case.backtest) if tie.prices else 0.0)


def _highest_in(prices: PriceData, horizon: Horizon, backtest: Backtest | None) -> float:
    price = read_price_file(prices).prices.price
    step, spans = (
        price.index[1] - price.index[0],
        [(horizon.start, horizon.start + horizon.duration)],
    )
    if backtest:
        blocks = blocks_of(backtest, horizon)
        spans += [(block.midnights[0], block.midnights[-1]) for block in blocks]
    instant = timedelta(seconds=1)
    own = pd.concat([price[first - step + instant : end - instant] for first, end in spans])
    return float(np.nan_to_num(own.max()))


def _traits(storage: StorageSettings) -> list[BatteryTraits]:
    return [*storage.batteries, *filter(None, [storage.placement])]


def with_end_penalty(battery: Traits, level: PriceLevel) -> Traits:
    """Return a battery whose default end penalty is above what it may cost to refill."""
    if level.to_refill(battery) <= battery.end_shortfall_usd_per_mwh:
        return battery
    penalty = _rounded_up(END_MARGIN * level.to_refill(battery))
    return _unless_given(battery, end_shortfall_usd_per_mwh=penalty)


def _unless_given(settings: Settings, **defaults: float) -> Settings:
    unset = {key: value for key, value in defaults.items() if key not in settings.model_fields_set}
    return settings.model_copy(update=unset)


def _rounded_up(price: float) -> float:
    """Round up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(price)) - 1)
    return math.ceil(price / unit) * unit
