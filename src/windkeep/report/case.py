"""One case's results on one test, in one form for backtest days and for sample paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.evaluation.days import BUS_LABELS
from windkeep.evaluation.statistics import Interval, block_interval, mean_interval
from windkeep.evaluation.summary import BACKTEST, BASELINE, FORESIGHT, saved_cases
from windkeep.models.components import CostPart, cost_parts, penalty_totals
from windkeep.settings.system import SINGLE_BUS, CommitmentSettings
from windkeep.study.grid.specs import has_real_days, lead_candidates, lead_policy, most_real_test

COST = "total_cost_usd"
PAID = "total_paid_usd"  # the cash cost, which excludes penalties
DAYS_PER_YEAR = 365
MIN_DAYS_OF_A_YEAR = 350  # a few may have gaps
NEGLIGIBLE_USD = 1.0  # in a day, or over a horizon


@dataclass(frozen=True)
class CaseResult:
    """A *sample* is a backtest day or a path. Amounts are per `period`: a year or the horizon."""

    name: str
    settings: Mapping[str, Any]
    test_set: str
    runs: xr.Dataset  # by policy, seed and sample
    lead_policy: str
    currency: str

    @classmethod
    def of(
        cls, name: str, summary: xr.Dataset, days: xr.Dataset | None, on_paths: bool = False
    ) -> "CaseResult":
        """Load the case's most realistic test. With `on_paths`, a backtest is not considered."""
        settings = saved_cases(summary)[name]
        has_backtest = has_real_days(settings) and not on_paths
        test_set = most_real_test(has_backtest, settings["testing"]["test_sets"])
        own = {"case": name, "policy": settings["policies"], "seed": settings["seeds"]}
        if days is not None and has_backtest:
            runs = days.sel(own).rename(day="sample")
        else:
            runs = summary.sel(own | {"test_set": test_set}).rename(path="sample")
        runs = runs.dropna("sample", how="all", subset=[COST]).reset_coords(drop=True)
        runs[PAID] = runs[COST] - sum(runs[total] for total in penalty_totals())
        lead = lead_policy(summary, name)
        return cls(name, settings, test_set, runs, lead, summary.attrs["currency"])

    @property
    def policies(self) -> list[str]:
        return self.settings["policies"]

    @property
    def has_baseline(self) -> bool:
        return BASELINE in self.policies

    @property
    def has_saving(self) -> bool:
        return self.has_baseline and self.lead_policy != BASELINE

    @property
    def compared(self) -> list[str]:
        """The lead policy, after the baseline if there is one."""
        return [BASELINE, self.lead_policy] if self.has_saving else [self.lead_policy]

    @cached_property
    def ranking(self) -> list[str]:
        """The policies that can run the batteries, from the cheapest."""
        return sorted(lead_candidates(self.policies), key=lambda name: round(self.mean(name), 2))

    @property
    def is_yearly(self) -> bool:
        return self.test_set == BACKTEST

    @property
    def period(self) -> str:
        return "a year" if self.is_yearly else "over the horizon"

    @property
    def samples_per_period(self) -> int:
        return DAYS_PER_YEAR if self.is_yearly else 1

    @property
    def hours(self) -> float:
        """The total length of the backtest's days, or the length of the horizon."""
        if self.is_yearly:
            return float(self.of_policy(self.lead_policy).hours.sum())
        return self._minutes / 60

    @property
    def covers_a_year(self) -> bool:
        return self.hours >= 24 * MIN_DAYS_OF_A_YEAR

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.runs["sample"])

    @property
    def has_prices(self) -> bool:
        return any(tie["prices"] for tie in self.settings["generators"]["interties"])

    @cached_property
    def commitment(self) -> CommitmentSettings:
        return CommitmentSettings.model_validate(self.settings["commitment"])

    @property
    def earns(self) -> bool:
        """True if it sells more at a market than it spends, so that it has a revenue."""
        return self.has_prices and self.mean(self.lead_policy) <= 0

    @property
    def is_merchant(self) -> bool:
        """True for a single bus at a market, and for any grid that earns more than it spends."""
        return self.earns or (self.has_prices and self.settings["network"]["case"] == SINGLE_BUS)

    def of_policy(self, policy: str) -> xr.Dataset:
        """Return a policy's totals for each sample, averaged over the seeds."""
        return self._over_seeds.sel(policy=policy, drop=True)

    def by_seed(self, policy: str, total: str = COST) -> xr.DataArray:
        """Return a total for each seed and sample, as if that sample lasted the whole period."""
        return self.samples_per_period * self.runs[total].sel(policy=policy, drop=True)

    def amount(self, policy: str, total: str = COST) -> xr.DataArray:
        """Return the same total for each sample, averaged over the seeds."""
        return self.by_seed(policy, total).mean("seed")

    def mean(self, policy: str, total: str = COST) -> float:
        return float(self.amount(policy, total).mean())

    def part_usd(self, policy: str, part: CostPart) -> float:
        """Return the mean of a cost part alone, without the parts that are recorded within it."""
        within = [other for other in cost_parts() if other.saved_within == part]
        return self.mean(policy, part.total) - sum(self.mean(policy, one.total) for one in within)

    def saved(self, policy: str, total: str = COST) -> xr.DataArray:
        return self.amount(BASELINE, total) - self.amount(policy, total)

    def penalties_saved_usd(self, policy: str) -> float:
        return sum(float(self.saved(policy, total).mean()) for total in penalty_totals())

    def saving(self, policy: str, total: str = COST) -> Interval:
        """Return the mean saving against no storage."""
        return self.interval(self.by_seed(BASELINE, total) - self.by_seed(policy, total))

    def interval(self, amounts: xr.DataArray) -> Interval:
        """Return the mean of amounts by seed and sample, with its confidence interval.

        On paths, it covers the seeds too. In a backtest it is over the weeks, or one week's days.
        """
        if not self.is_yearly:
            by_path = amounts.rename(sample="path").assign_coords(test_set=self.test_set)
            return mean_interval(by_path)
        by_day = amounts.mean("seed").to_numpy()
        return block_interval(
            by_day, self._block if self.block_count > 1 else np.arange(len(by_day))
        )

    @property
    def block_count(self) -> int:
        return len(np.unique(self._block)) if self.is_yearly else 0

    def makes_a_difference(self, policy: str) -> bool:
        negligible_usd = NEGLIGIBLE_USD * self.samples_per_period
        return self.has_saving and float(abs(self.saved(policy)).max()) > negligible_usd

    def share_of_foresight(self, policy: str) -> float:
        """Return a policy's share of the perfect-foresight saving on the same samples.

        It is NaN if perfect foresight was not run, or saves nothing.
        """
        if not (self.has_saving and FORESIGHT in self.policies):
            return np.nan
        cost = self.runs[COST].where(self.runs[COST].sel(policy=FORESIGHT, drop=True).notnull())
        saved = (cost.sel(policy=BASELINE, drop=True) - cost).mean(["seed", "sample"])
        foreseen_usd = float(saved.sel(policy=FORESIGHT))
        if foreseen_usd <= NEGLIGIBLE_USD:
            return np.nan
        return float(saved.sel(policy=policy)) / foreseen_usd

    def is_like(self, other: "CaseResult") -> bool:
        """True if both were tested in the same way, and for as long."""
        is_as_long = self.is_yearly or self._minutes == other._minutes
        return self.test_set == other.test_set and is_as_long

    def pairs_with(self, other: "CaseResult") -> bool:
        return self.is_like(other) and np.array_equal(self.runs["sample"], other.runs["sample"])

    @cached_property
    def _over_seeds(self) -> xr.Dataset:
        labels = [name for name in BUS_LABELS if name in self.runs]
        texts = {name: self.runs[name].isel(seed=0, drop=True) for name in labels}
        return self.runs.drop_vars(labels).mean("seed").assign(texts)

    @property
    def _block(self) -> np.ndarray:
        return self.of_policy(self.lead_policy).block.to_numpy().astype(int)

    @property
    def _minutes(self) -> int:
        return self.settings["horizon"]["steps"] * self.settings["horizon"]["step_minutes"]
