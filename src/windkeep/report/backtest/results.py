"""A study's real days, as its report sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkeep.evaluation.days import BUS_LABELS
from windkeep.evaluation.statistics import Interval, block_interval
from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES

FORESIGHT = "perfect_foresight"
DAYS_PER_YEAR = 365
NEGLIGIBLE_USD = 1.0  # in a day


class Saved(NamedTuple):
    """On the mean day. The first three sum to the saving."""

    fuel_usd: float  # less the energy taken from store, which only stands in for fuel
    penalties_usd: float
    cycling_usd: float
    shortage_usd: float  # a part of the penalties


@dataclass(frozen=True)
class CaseDays:
    """One case, averaged over its seeds."""

    name: str
    days: xr.Dataset
    settings: Mapping[str, Any]

    @property
    def policies(self) -> list[str]:
        return self.settings["policies"]

    @property
    def with_storage(self) -> list[str]:
        return [name for name in self.policies if name != BASELINE]

    @cached_property
    def ranking(self) -> list[str]:
        """The policies that can run the batteries, from the cheapest."""
        names = [name for name in self.with_storage if name != FORESIGHT]
        return sorted(names, key=lambda name: float(self.of(name).total_cost_usd.mean()))

    @property
    def lead_policy(self) -> str:
        return [*self.ranking, *self.with_storage, BASELINE][0]

    @property
    def has_saving(self) -> bool:
        return BASELINE in self.policies and len(self.policies) > 1

    @property
    def block_count(self) -> int:
        return len(np.unique(self.of(self.lead_policy).block))

    @property
    def fleet(self) -> xr.Dataset:
        return self.of(self.lead_policy).dropna("battery", subset=["battery_power_mw"])

    def of(self, policy: str) -> xr.Dataset:
        return self.days.sel(policy=policy)

    def interval(self, by_day: xr.DataArray) -> Interval:
        """Of the mean day, over the blocks. In a single block, over its days."""
        block = self.of(self.lead_policy).block.to_numpy().astype(int)
        return block_interval(
            by_day.to_numpy(), block if self.block_count > 1 else np.arange(len(block))
        )

    def saving(self, policy: str) -> Interval:
        return self.interval(self.of(policy).saving_usd)

    def makes_a_difference(self, policy: str) -> bool:
        return self.has_saving and float(abs(self.of(policy).saving_usd).max()) > NEGLIGIBLE_USD

    def saved_by_kind(self, policy: str) -> Saved:
        def saved_usd(*names: str) -> float:
            totals = self.days[[COST_PARTS[name] for name in names]].to_dataarray().sum("variable")
            return float((totals.sel(policy=BASELINE) - totals.sel(policy=policy)).mean())

        return Saved(
            fuel_usd=saved_usd("fuel_mean", "end_cost_mean"),
            penalties_usd=saved_usd(*PENALTIES),
            cycling_usd=saved_usd("cycling_mean"),
            shortage_usd=saved_usd("shortage_cost_mean"),
        )

    def share_of_foresight(self, policy: str) -> float:
        """NaN unless perfect foresight is run, and saves something."""
        if not (
            self.has_saving
            and FORESIGHT in self.policies
            and self.saving(FORESIGHT).mean > NEGLIGIBLE_USD
        ):
            return np.nan
        return self.saving(policy).mean / self.saving(FORESIGHT).mean

    def usd_per_kw_year(self, usd_per_day: float) -> float:
        return usd_per_day * DAYS_PER_YEAR / (1000 * float(self.fleet.battery_power_mw.sum()))


@dataclass(frozen=True)
class Backtests:
    """The first case is shown in detail."""

    days: xr.Dataset
    case_settings: Mapping[str, Mapping[str, Any]]

    @cached_property
    def cases(self) -> list[CaseDays]:
        return [self._case(name) for name in self.days.case.values.tolist()]

    @property
    def lead(self) -> CaseDays:
        return self.cases[0]

    def _case(self, name: str) -> CaseDays:
        settings = self.case_settings[name]
        own = self.days.sel(case=name, policy=settings["policies"], seed=settings["seeds"])
        means = own.mean("seed").assign(own[list(BUS_LABELS)].isel(seed=0, drop=True))
        return CaseDays(name, means.dropna("day", subset=["total_cost_usd"]), settings)
