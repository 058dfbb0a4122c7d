"""Trade one market case in memory."""

import logging
from functools import cached_property

import xarray as xr

from windkeep.errors import InputError
from windkeep.evaluation.summary import FORESIGHT
from windkeep.grid.site import Site
from windkeep.grid.storage import Batteries
from windkeep.settings.grid import Case
from windkeep.settings.section import not_among
from windkeep.study.grid.specs import spec_of
from windkeep.study.market.controllers import SDP_NEEDS_ONE_BATTERY, is_one_state
from windkeep.study.market.forms import choose_forms
from windkeep.study.market.policy import MarketPolicy
from windkeep.study.market.running import PolicyTask, Trading, run_days
from windkeep.study.market.site import SiteSettings, build_site
from windkeep.study.market.trading import POLICIES, WITH_CHAIN

logger = logging.getLogger(__name__)


class MarketInputs:
    """This class holds the inputs of a market case, except its batteries."""

    def __init__(self, case: Case) -> None:
        self._case, self._trading = case, Trading.of(case)

    @cached_property
    def site(self) -> Site:
        site, warnings = build_site(SiteSettings.of(self._case))
        for warning in warnings:
            logger.warning("Warning: %s", warning)
        return site

    def train(self, policy: str, batteries: Batteries, seed: int) -> MarketPolicy:
        task = self._task(policy, batteries, seed)
        if not spec_of(policy).runs_batteries:
            raise InputError(f"{policy} cannot be trained. Give its name to `test`.")
        return MarketPolicy.of(self._trading, task, self.site, batteries)

    def test(self, policy: object, batteries: Batteries, seed: int) -> xr.Dataset:
        if not isinstance(policy, str):
            raise InputError("At a market, a test retrains for each day. Give the policy's name.")
        task, trading, site = self._task(policy, batteries, seed), self._trading, self.site
        forms = None
        if policy in WITH_CHAIN:
            forms = choose_forms(
                trading.calendar(site),
                batteries if spec_of(policy).has_storage else None,
                trading.position,
            )
        batteries = batteries if spec_of(policy).has_storage else Batteries.none()
        bids = None if policy == FORESIGHT else trading.bids(site, batteries)
        return run_days(trading, task, site, batteries, bids, forms)

    def _task(self, policy: str, batteries: Batteries, seed: int) -> PolicyTask:
        if policy not in POLICIES:
            raise InputError(f"At a market, the policy {not_among(policy, POLICIES)}")
        if policy == "sdp" and not is_one_state(batteries):
            raise InputError(SDP_NEEDS_ONE_BATTERY)
        return PolicyTask.of(self._case, policy, seed)
