"""Give a site's bids, plan and price-quantity curves for one day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, cast

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.evaluation.settlement import settled_steps
from windkeep.grid.site import Bids, Site
from windkeep.grid.storage import Batteries
from windkeep.lp.solver import Backend
from windkeep.models.site import SiteModel
from windkeep.netcdf import Variable
from windkeep.study.market.calendar import TradingDay
from windkeep.study.market.controllers import Effort
from windkeep.study.market.forms import chains_of, choose_forms
from windkeep.study.market.running import PolicyTask, Trading
from windkeep.study.market.trading import CONTROLLERS, MEMORY_DAYS, Trader
from windkeep.study.market.window import Controller, Window
from windkeep.uncertainty.deviations import Deviations

CURVE_PRICES = 400


@dataclass(frozen=True)
class Training:
    """These settings train a saved policy. Training is so fast that it is done on loading."""

    PREFIX = "policy_"

    name: Annotated[str, Variable()]
    solver: Annotated[str, Variable()]
    iterations: Annotated[int, Variable("", "1")]
    seed: Annotated[int, Variable("", "1")]
    first_step: Annotated[int, Variable("", "1")]  # the site's earlier ones are history


@dataclass(frozen=True)
class MarketPolicy:
    """A trained policy for one site at a market, over one horizon.

    Get one from `load_policy`, or from `Day.train` for a case with a `market`.

    Examples
    --------
    >>> policy = load_policy("results/study/policy.nc")
    >>> policy.bids.position_mw
    >>> policy.bid_curve(0, policy.initial_energy_mwh)
    """

    _site: Site
    _batteries: Batteries
    _bids: Bids
    _chain: Deviations
    _training: Training

    @classmethod
    def of(
        cls, trading: Trading, task: PolicyTask, site: Site, batteries: Batteries
    ) -> "MarketPolicy":
        """Bid for the horizon, and fit the Markov chain on all earlier data.

        This is windkeep's internal constructor. Use `Day.train` instead.
        """
        trading = trading.on_horizon()
        calendar = trading.calendar(site)
        (day,), is_random = calendar.days, task.policy != "forecast_only"
        forms = choose_forms(calendar, batteries, trading.position) if is_random else None
        first = max(day.steps.start - MEMORY_DAYS * 1440 // site.step_minutes, 0)
        kept = slice(first, day.steps.stop)
        return cls(
            calendar.site.during(kept),
            batteries,
            trading.bids(site, batteries).during(kept),
            chains_of(calendar, forms)(day.week),
            Training(task.policy, task.solver, task.iterations, task.seed, day.steps.start - first),
        )

    @classmethod
    def load(cls, path: Path) -> "MarketPolicy":
        """Open a saved market policy. `load_policy` does this for either kind of policy.

        Parameters
        ----------
        path : Path
            A file that `save` or a market study wrote.

        Returns
        -------
        MarketPolicy
            The saved policy.
        """
        with netcdf.open_dataset(path) as dataset:
            held = partial(netcdf.held_in, dataset=dataset, path=path)
            return cls(held(Site), held(Batteries), held(Bids), held(Deviations), held(Training))

    def save(self, path: Path) -> None:
        """Save the policy as a netCDF file, which `load_policy` can open.

        Parameters
        ----------
        path : Path
            The file to write. An existing file is replaced.
        """
        records = self._site, self._batteries, self._bids, self._chain, self._training
        netcdf.save(netcdf.to_dataset(*records), path)

    @property
    def initial_energy_mwh(self) -> pd.Series:
        """The stored energy at the start of the horizon, by battery."""
        return pd.Series(self._batteries.initial_mwh, self._batteries.battery)

    @property
    def bids(self) -> pd.DataFrame:
        """The day-ahead position and each reserve offer in MW, by each step's start in UTC."""
        site, own = self._site, self._bids.during(self._steps)
        offers = {f"{name}_mw": mw for name, mw in zip(site.products.reserve, own.offered_mw.T)}
        table = pd.DataFrame(offers, pd.DatetimeIndex(site.time[self._steps], name="time"))
        table.insert(0, "position_mw", own.position_mw, allow_duplicates=True)
        return table.round(6) + 0.0

    def bid_curve(
        self,
        step: int,
        energy_mwh: float | Sequence[float] | pd.Series,
        recent_prices: Sequence[float] = (),
        output_mw: float | None = None,
    ) -> pd.DataFrame:
        """Return a step's bid curve: the batteries' net discharge at each real-time price.

        Parameters
        ----------
        step : int
            The step of the horizon, counted from 0.
        energy_mwh : float, sequence of float or pandas.Series
            The stored energy of each battery at the start of that step.
        recent_prices : sequence of float, optional
            The real-time prices of the preceding steps, with the latest last. Earlier steps keep
            the prices in the study's files, or else their day-ahead prices.
        output_mw : float, optional
            The farm's output in that step. By default, its forecast.

        Returns
        -------
        pandas.DataFrame
            `net_discharge_mw` applies from each `price` up to the next. Charging is negative.

        Examples
        --------
        >>> policy.bid_curve(18, energy_mwh=42, recent_prices=[61.0, 118.5])
        """
        count = self._steps.stop - self._steps.start
        if not 0 <= step < count:
            raise InputError(f"step must be from 0 to {count - 1}; it is {step}.")
        now, short = self._steps.start + step, self._site.short.copy()
        recent = np.asarray(recent_prices, float)[-now:] if now else np.zeros(0)
        short[now - len(recent) : now] = recent
        long = np.where(short == self._site.short, self._site.long, short)
        site = replace(self._site, short=short, long=long)
        window = self._window(site, lead_steps=1)
        decide, state = self._controller(window), self._state(energy_mwh)
        output = site.forecast_mw[now] if output_mw is None else output_mw
        reach = window.penalty * np.sinh(np.linspace(-5, 5, CURVE_PRICES)) / np.sinh(5)
        prices, net_mw = (site.known_price[now] + reach).round(2), []
        for price in prices:
            (decision,), _ = decide(step, state, np.array([[price, price, output]]))
            out_mw, in_mw = (
                decision[window.model.columns(name)] for name in ("discharge_mw", "charge_mw")
            )
            net_mw.append(out_mw.sum() - in_mw.sum())
        curve = pd.DataFrame(
            {"price": prices, "net_discharge_mw": np.maximum.accumulate(net_mw).round(6) + 0.0}
        )
        curve.loc[0, "price"] = -np.inf
        return curve.drop_duplicates("net_discharge_mw", ignore_index=True)

    def plan(self) -> xr.Dataset:
        """Return the dispatch over the horizon, if prices and output match their forecasts.

        Returns
        -------
        xarray.Dataset
            The results by step, such as `charge_mw`, `discharge_mw` and `energy_mwh` for each
            battery, and the expected day-ahead price in `price_usd_per_mwh`.

        Examples
        --------
        >>> policy.plan().energy_mwh.to_pandas()
        """
        site, is_ahead = self._site, np.arange(len(self._site.time)) >= self._steps.start
        day_ahead, short, long = np.where(
            is_ahead, site.at_gate, [site.day_ahead, site.short, site.long]
        )
        output_mw = np.where(is_ahead, site.forecast_mw, site.output_mw)
        site = replace(site, day_ahead=day_ahead, short=short, long=long, output_mw=output_mw)
        window = self._window(site, lead_steps=0)
        traded = self._controller(window)(0, window.state, window.seen)
        own = site.during(self._steps)
        steps = settled_steps(window.model, own, *traded, self._bids.during(self._steps), 0.0)
        return steps.assign(price_usd_per_mwh=("time", own.at_gate, {"units": "USD/MWh"}))

    @property
    def _steps(self) -> slice:
        return slice(self._training.first_step, len(self._site.time))

    def _window(self, site: Site, lead_steps: int) -> Window:
        trader = Trader(
            site, self._batteries, self._bids, lead_steps=lead_steps, keeps_targets=True
        )
        day, state = TradingDay(self._steps, 1), trader.model.initial_state
        return trader.window([day], self._steps, self._steps.stop, self._chain, state)

    def _controller(self, window: Window) -> Controller:
        own = self._training
        effort = Effort(cast(Backend, own.solver), own.iterations, own.seed)
        return CONTROLLERS[own.name](window, effort)

    def _state(self, energy_mwh: float | Sequence[float] | pd.Series) -> Floats:
        fleet, model = self._batteries, SiteModel(self._site, self._batteries)
        if isinstance(energy_mwh, pd.Series | dict):
            energy_mwh = pd.Series(energy_mwh).reindex(fleet.battery)
        levels = np.ravel(np.asarray(energy_mwh, float))
        is_within = (
            len(levels) == len(fleet)
            and ((fleet.min_mwh - 1e-6 <= levels) & (levels <= fleet.capacity_mwh + 1e-6)).all()
        )
        if not is_within:
            raise InputError(
                f"energy_mwh must give each of {', '.join(fleet.battery)} a level between its "
                "minimum and its capacity."
            )
        state = model.initial_state.copy()
        model.energy_mwh(state)[:] = levels.clip(fleet.min_mwh, fleet.capacity_mwh)
        return state
