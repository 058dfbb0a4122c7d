"""Each case's most real test, in one form for real days and for paths over one horizon."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import yaml

from windkeep.arrays import Ints
from windkeep.evaluation.statistics import Interval, block_interval
from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES
from windkeep.report.backtest.results import DAYS_PER_YEAR, FORESIGHT, Backtests
from windkeep.study.grid.specs import lead_policy

TOTALS = ["total_cost_usd", *COST_PARTS.values(), "total_discharge_mwh", "storage_capacity_mwh"]


@dataclass(frozen=True)
class Trial:
    """`totals` are by policy and sample, averaged over the seeds."""

    case: str
    settings: Mapping[str, Any]
    test_set: str
    totals: xr.Dataset
    block: Ints

    @property
    def is_yearly(self) -> bool:
        return self.test_set == "backtest"

    @property
    def period(self) -> str:
        return "a year" if self.is_yearly else "over the horizon"

    @property
    def has_baseline(self) -> bool:
        return BASELINE in self.settings["policies"]

    @cached_property
    def best_policy(self) -> str:
        """The cheapest that can run the batteries, if there is one."""
        listed = self.settings["policies"]
        real = [name for name in listed if name not in (BASELINE, FORESIGHT)]
        names = real or [name for name in listed if name != BASELINE] or listed
        lead_first = [lead_policy(names), *names]  # so that it wins a tie
        return min(lead_first, key=lambda name: round(float(self.cost(name).mean()), 2))

    def cost(self, policy: str, part: str = "total_cost_usd") -> xr.DataArray:
        """By sample, and for real days, as if each lasted a year."""
        factor = DAYS_PER_YEAR if self.is_yearly else 1
        return factor * self.totals[part].sel(policy=policy, drop=True)

    def saving(self, policy: str, part: str = "total_cost_usd") -> xr.DataArray:
        return self.cost(BASELINE, part) - self.cost(policy, part)

    def penalties_saved_usd(self, policy: str) -> float:
        return sum(float(self.saving(policy, COST_PARTS[name]).mean()) for name in PENALTIES)

    def interval(self, by_sample: xr.DataArray) -> Interval:
        return block_interval(by_sample.to_numpy(), self.block)

    @property
    def minutes(self) -> int:
        horizon = self.settings["horizon"]
        return horizon["steps"] * horizon["step_minutes"]

    def is_like(self, other: "Trial") -> bool:
        return self.test_set == other.test_set and (self.is_yearly or self.minutes == other.minutes)

    def pairs_with(self, other: "Trial") -> bool:
        return self.is_like(other) and np.array_equal(self.totals["sample"], other.totals["sample"])


def trials_of(summary: xr.Dataset, backtests: Backtests | None) -> list[Trial]:
    """The lead case comes first."""
    real = {case.name: case for case in backtests.cases} if backtests else {}
    trials = []
    for name, settings in yaml.safe_load(summary.attrs["settings"])["cases"].items():
        if name in real:
            test_set, days = "backtest", real[name].days
            totals = days[TOTALS].rename(day="sample")
            block = days.block.isel(policy=0).to_numpy().astype(int)
        else:
            test_set = "historical" if "historical" in settings["testing"]["test_sets"] else "model"
            runs = summary[TOTALS].sel(case=name, test_set=test_set, policy=settings["policies"])
            totals = runs.mean("seed").dropna("path", how="all", subset=TOTALS[:1])
            totals = totals.rename(path="sample").reset_coords(drop=True)
            block = np.arange(totals.sizes["sample"])
        if len(np.unique(block)) == 1:  # within one week, the interval is over its days
            block = np.arange(totals.sizes["sample"])
        trials.append(Trial(name, settings, test_set, totals, block))
    return trials
