"""A power system over one horizon: all that is known a day ahead, except storage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from windkeep.arrays import Bools, Buses, Floats, Ints, Names, Times
from windkeep.grid.generators import Generators
from windkeep.grid.network import Network
from windkeep.grid.power_flow import PowerFlow
from windkeep.netcdf import Variable, none, zero_if_absent


@dataclass(frozen=True)
class Markets:
    """Each market is reached through a grid connection at one bus, and trades move no price.

    A purchase pays the price plus `buy_usd_per_mwh`, and a sale earns the price plus
    `sell_usd_per_mwh`. A market without a series of prices has a price of zero, so those two are
    then its whole tariff.
    """

    PREFIX: ClassVar[str] = "market_"

    market: Annotated[Names, Variable("market")]
    bus: Annotated[Buses, Variable("market")]
    import_limit_mw: Annotated[Floats, Variable("market", "MW")]
    export_limit_mw: Annotated[Floats, Variable("market", "MW")]
    buy_usd_per_mwh: Annotated[Floats, Variable("market", "USD/MWh")]
    sell_usd_per_mwh: Annotated[Floats, Variable("market", "USD/MWh")]
    price_usd_per_mwh: Annotated[Floats, Variable("time market", "USD/MWh")]
    has_prices: Annotated[Bools, Variable("market")]
    currency: Annotated[str, Variable()] = "$"  # what every `usd` of the study stands for
    note: Annotated[str, Variable()] = ""  # on how gaps in the prices were filled

    @classmethod
    def none(cls, steps: int) -> "Markets":
        nothing, no_prices = np.zeros(0), np.zeros((steps, 0))
        names, buses, flags = np.zeros(0, str), np.zeros(0, int), np.zeros(0, bool)
        return cls(names, buses, nothing, nothing, nothing, nothing, no_prices, flags)

    def __len__(self) -> int:
        return len(self.market)

    def during(self, steps: slice | Ints) -> "Markets":
        return replace(self, price_usd_per_mwh=self.price_usd_per_mwh[steps])


@dataclass(frozen=True)
class WindFarms:
    """A *site* is one random quantity. Its farms all produce the same share of their capacity."""

    PREFIX: ClassVar[str] = "farm_"

    farm: Annotated[Names, Variable("farm")]
    bus: Annotated[Buses, Variable("farm")]
    capacity_mw: Annotated[Floats, Variable("farm", "MW")]
    site: Annotated[Ints, Variable("farm")]

    @classmethod
    def none(cls) -> "WindFarms":
        return cls(np.zeros(0, str), np.zeros(0, int), np.zeros(0), np.zeros(0, int))

    @property
    def site_capacity_mw(self) -> Floats:
        return np.bincount(self.site, self.capacity_mw, minlength=1).astype(float)


@dataclass(frozen=True)
class System:
    """`renewable_mw` is solar and hydro output, which is known and is taken unless spilled.

    If the farms have forecasts of their own, a site's wind is shared in proportion to those.
    Each step begins with the batteries' self-discharge over `leak_hours`, by default its length.
    """

    network: Network
    generators: Generators
    farms: WindFarms
    time: Annotated[Times, Variable("time")]
    step_minutes: Annotated[int, Variable("", "min")]
    load_mw: Annotated[Floats, Variable("time bus", "MW")]
    renewable_mw: Annotated[Floats, Variable("time bus", "MW")]
    site_forecast_mw: Annotated[Floats, Variable("time site", "MW")]
    farm_forecast_mw: Annotated[Floats, Variable("time forecast_farm", "MW")] = field(
        default_factory=none
    )
    limited_unit: Annotated[Ints, Variable("limited_unit")] = field(
        default_factory=lambda: np.zeros(0, int)
    )
    available_mw: Annotated[Floats, Variable("time limited_unit", "MW")] = field(
        default_factory=none
    )
    markets: Markets = field(default_factory=lambda: Markets.none(0))
    leak_hours: Annotated[Floats, Variable("time", "h")] = field(default_factory=none)

    def __post_init__(self) -> None:
        if not self.leak_hours.size:
            object.__setattr__(self, "leak_hours", np.full(len(self.time), self.step_hours))
        zero_if_absent(self, (len(self.time), 0), "farm_forecast_mw", "available_mw")
        if not len(self.markets):
            object.__setattr__(self, "markets", Markets.none(len(self.time)))

    @property
    def wind_forecast_mw(self) -> Floats:
        return self.site_forecast_mw.sum(axis=1)

    @property
    def site_count(self) -> int:
        return len(self.farms.site_capacity_mw)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hour(self) -> Ints:
        """The hour of the horizon in which each step starts."""
        return np.arange(len(self.time)) * self.step_minutes // 60

    @cached_property
    def most_mw(self) -> Floats:
        """Each generator's maximum output when it is on, as (step, generator)."""
        most_mw = np.tile(self.generators.max_mw, (len(self.time), 1))
        most_mw[:, self.limited_unit] = self.available_mw
        return most_mw

    def mean_marginal_cost_usd_per_mwh(self, is_on: Bools, steps: Sequence[int]) -> float:
        """Return the mean merit-order price over `steps`, for the forecast net load."""
        load_mw = self.net_load_mw.sum(axis=1)
        prices = [
            self.marginal_cost_usd_per_mwh(step, is_on[step], load_mw[step]) for step in steps
        ]
        return float(np.mean(prices)) if prices else np.nan

    def marginal_cost_usd_per_mwh(self, step: int, is_on: Bools, load_mw: float) -> float:
        """Return the price of the marginal offer in the merit order, or 0 if there is a surplus.

        A market offers the sales that it can forgo, and then its imports.
        """
        units, markets, segment_mw = self.generators, self.markets, self.segment_mw(step)
        offered_mw = [segment_mw[is_on].ravel(), markets.export_limit_mw, markets.import_limit_mw]
        offered_at = [
            units.segment_cost_usd_per_mwh[is_on].ravel(),
            markets.price_usd_per_mwh[step] + markets.sell_usd_per_mwh,
            markets.price_usd_per_mwh[step] + markets.buy_usd_per_mwh,
        ]
        by_price = np.argsort(np.concatenate(offered_at))
        prices, widths_mw = (
            np.concatenate(offered_at)[by_price],
            np.concatenate(offered_mw)[by_price],
        )
        least_mw = units.min_mw @ is_on - markets.export_limit_mw.sum()
        is_needed = (least_mw + np.cumsum(widths_mw) - widths_mw < load_mw) & (widths_mw > 0)
        return float(prices[is_needed][-1]) if is_needed.any() else 0.0

    def segment_mw(self, step: int) -> Floats:
        """Return the available width of each segment, as (generator, segment)."""
        if not len(self.limited_unit):
            return self.generators.segment_mw
        return self.generators.segments_within_mw(self.most_mw[step])

    @cached_property
    def wind_capacity_mw(self) -> Floats:
        """The wind farms' capacity at each bus."""
        return self._share_by_capacity @ self.farms.site_capacity_mw

    def wind_share(self, step: int) -> Floats:
        """Return each bus's share of each site's wind, as (bus, site)."""
        if not self.farm_forecast_mw.size:
            return self._share_by_capacity
        forecast_mw = self.farm_forecast_mw[step]
        is_calm = np.bincount(self.farms.site, forecast_mw)[self.farms.site] == 0
        return self._share_by(np.where(is_calm, self.farms.capacity_mw, forecast_mw))

    @cached_property
    def _share_by_capacity(self) -> Floats:
        return self._share_by(self.farms.capacity_mw)

    def _share_by(self, farm_mw: Floats) -> Floats:
        site = self.farms.site
        site_mw = np.bincount(site, farm_mw, minlength=1)
        shares = np.eye(len(site_mw))[site] * (farm_mw / site_mw[site])[:, None]
        return self.network.placement(self.farms.bus) @ shares

    @property
    def net_load_mw(self) -> Floats:
        """The load less wind and renewables if the forecast comes true, as (step, bus)."""
        wind_mw = self.site_forecast_mw @ self._share_by_capacity.T
        if self.farm_forecast_mw.size:
            wind_mw = self.farm_forecast_mw @ self.network.placement(self.farms.bus).T
        return self.load_mw + self.network.shunt_mw - self.renewable_mw - wind_mw

    def during(self, steps: slice | Ints) -> "System":
        return replace(
            self,
            time=self.time[steps],
            load_mw=self.load_mw[steps],
            renewable_mw=self.renewable_mw[steps],
            site_forecast_mw=self.site_forecast_mw[steps],
            farm_forecast_mw=self.farm_forecast_mw[steps],
            available_mw=self.available_mw[steps],
            markets=self.markets.during(steps),
            leak_hours=self.leak_hours[steps],
        )

    def extended(self, hours: int) -> "System":
        """Return the system extended by `hours`, using only data from within its horizon.

        The last day's load, solar output, prices and availability repeat. The wind has no such
        daily pattern, and stays at its last forecast.
        """
        count, more = len(self.time), math.ceil(hours / self.step_hours)
        day = min(count, round(24 / self.step_hours))
        repeated = np.append(np.arange(count), count - day + np.arange(more) % day)
        held = np.minimum(np.arange(count + more), count - 1)
        return replace(
            self.during(repeated),
            time=self.time[0] + np.arange(count + more) * np.timedelta64(self.step_minutes, "m"),
            site_forecast_mw=self.site_forecast_mw[held],
            farm_forecast_mw=self.farm_forecast_mw[held],
        )

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.network)
