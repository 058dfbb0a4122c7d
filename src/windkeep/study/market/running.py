"""Compute a case's bids, and run and settle the days of one of its policies."""

from dataclasses import replace

import numpy as np
import xarray as xr

from windkeep.evaluation.settlement import days_record, settled_steps
from windkeep.evaluation.summary import FORESIGHT
from windkeep.grid.site import Bids, Site
from windkeep.grid.storage import Batteries
from windkeep.lp.solver import Backend
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import Backtest, Horizon
from windkeep.study.market.bidding import Position, has_choices, plain_bids, plan_bids
from windkeep.study.market.calendar import Calendar, steps_of
from windkeep.study.market.controllers import Effort
from windkeep.study.market.forms import Forms, chains_of
from windkeep.study.market.trading import Trader

GATE_HOUR = 12  # where bids bind the batteries, and the study names no other


class Trading(Section):
    """The settings of a site's days and bids. Without a backtest, the horizon is its one day."""

    horizon: Horizon
    backtest: Backtest | None
    position: Position
    bid_lead_minutes: int

    @classmethod
    def of(cls, case: Case) -> "Trading":
        assert case.market is not None
        return cls(
            horizon=case.horizon,
            backtest=case.backtest,
            position=case.market.position,
            bid_lead_minutes=case.market.bid_lead_minutes,
        )

    def on_horizon(self) -> "Trading":
        return self.model_copy(update={"backtest": None})

    def calendar(self, site: Site) -> Calendar:
        """Return the trading days. A future horizon is traded as if its forecasts were exact."""
        if self.backtest:
            return Calendar.of_backtest(site, self.backtest, self.horizon)
        calendar = Calendar.of_horizon(site, self.horizon)
        is_own = np.zeros(len(site.time), bool)
        is_own[calendar.days[0].steps] = True

        def completed(name: str, expected: np.ndarray) -> np.ndarray:
            own = getattr(site, name)
            return np.where(is_own & np.isnan(own), expected, own)

        day_ahead = completed("day_ahead", site.at_gate)
        short, long = completed("short", day_ahead), completed("long", day_ahead)
        output_mw = completed("output_mw", site.forecast_mw)
        site = replace(site, day_ahead=day_ahead, short=short, long=long, output_mw=output_mw)
        return replace(calendar, site=site)

    def bids(self, site: Site, batteries: Batteries) -> Bids:
        return plan_bids(
            self.calendar(site), batteries, self.position, None if self.backtest else batteries
        )

    def trader(self, site: Site, batteries: Batteries, bids: Bids) -> Trader:
        gate_hour = GATE_HOUR if has_choices(site, self.position, batteries) else 24
        if self.backtest and self.backtest.tomorrow_from_hour is not None:
            gate_hour = self.backtest.tomorrow_from_hour
        return Trader(
            site,
            batteries,
            bids,
            gate_hour,
            lead_steps=-(-self.bid_lead_minutes // site.step_minutes),
            keeps_targets=self.backtest is None,
            settlement_usd_per_mwh=self.backtest.settlement_usd_per_mwh if self.backtest else None,
        )


class PolicyTask(Section):
    policy: str
    seed: int
    solver: Backend
    iterations: int

    @classmethod
    def of(cls, case: Case, policy: str, seed: int) -> "PolicyTask":
        """Return a policy's task. Only SDDP samples, so the others are the same for every seed."""
        is_sddp = policy == "sddp"
        iterations = case.training.stop.iterations if is_sddp else 0
        return cls(
            policy=policy, seed=seed * is_sddp, solver=case.training.solver, iterations=iterations
        )

    @property
    def effort(self) -> Effort:
        return Effort(self.solver, self.iterations, self.seed)


def run_days(
    trading: Trading,
    task: PolicyTask,
    site: Site,
    batteries: Batteries,
    bids: Bids | None,
    forms: Forms | None,
) -> xr.Dataset:
    """Return the record of a policy's days. Perfect foresight needs no `bids`."""
    calendar = trading.calendar(site)
    site = calendar.site
    plain = plain_bids(site, trading.position)
    trader, parts = trading.trader(site, batteries, bids or plain), []
    for stretch in calendar.stretches:
        steps = steps_of(stretch)
        if task.policy == FORESIGHT:
            traded, sold = trader.by_foresight(stretch, trading.position), None
        else:
            traded = trader.by_policy(stretch, task.policy, chains_of(calendar, forms), task.effort)
            sold = trader.bids.during(steps)
        price = trader.settlement(stretch)
        parts.append(settled_steps(trader.model, site.during(steps), *traded, sold, price))
    run = np.concatenate([np.arange(day.steps.start, day.steps.stop) for day in calendar.days])
    firsts = np.searchsorted(run, [day.steps.start for day in calendar.days])
    weeks = [day.week for day in calendar.days]
    record = days_record(xr.concat(parts, "time"), trader.model, site.during(run), firsts, weeks)
    return record.assign(
        skipped_days=((), calendar.skipped_days, {"units": "1"}),
        settlement_usd_per_mwh=((), price, {"units": "USD/MWh"}),
    )
