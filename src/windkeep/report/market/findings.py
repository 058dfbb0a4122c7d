"""Gather the inputs of a market study's report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import BASELINE
from windkeep.grid.site import REAL_TIME, Site
from windkeep.models.components.reserves import RESERVE_SALES
from windkeep.models.components.settlement import DAY_AHEAD, DEVIATIONS
from windkeep.models.components.storage import CYCLING, END_COST
from windkeep.report import finance
from windkeep.report.case import COST, CaseResult
from windkeep.study.market.forms import Forms
from windkeep.study.market.policy import MarketPolicy
from windkeep.text import counted


@dataclass(frozen=True)
class Findings:
    """A market study's results. `policy` is the first case's, for its horizon."""

    cases: Sequence[CaseResult]
    site_of: Callable[[str], Site]
    forms_of: Callable[[str], Forms]
    policy: MarketPolicy

    @cached_property
    def by_npv(self) -> list[finance.Appraisal]:
        return finance.ranked(finance.appraisals(self.cases))

    @property
    def case(self) -> CaseResult:
        """The case that is shown in detail: the one with the highest NPV, or else the lead case."""
        return self.by_npv[0].case if self.by_npv else self.cases[0]

    @cached_property
    def site(self) -> Site:
        return self.site_of(self.case.name)

    @cached_property
    def plan(self) -> xr.Dataset:
        return self.policy.plan()

    @property
    def parts(self) -> dict[str, str]:
        """The totals that make up the revenue, with their labels."""
        deviations = (
            "Real-time market" if self.site.settlement == REAL_TIME else "Imbalance settlement"
        )
        parts = {DAY_AHEAD.total: DAY_AHEAD.label, DEVIATIONS.total: deviations}
        parts |= {RESERVE_SALES.total: RESERVE_SALES.label, CYCLING.total: "Degradation cost"}
        parts |= {END_COST.total: END_COST.label}
        return {
            total: label
            for total, label in parts.items()
            if abs(self.case.runs[total]).max() >= 0.005
        }

    @property
    def span(self) -> str:
        """The days that were traded, as they follow "over" in a sentence."""
        days, hours = self.case.days, self.case.hours
        if not self.case.settings["backtest"]:
            start = pd.Timestamp(self.case.settings["horizon"]["start"])
            return f"the {hours:g} hours from {start:%Y-%m-%d %H:%M}"
        return f"the {counted(len(days), 'day')} from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"


def by_day(case: CaseResult, policy: str, total: str = COST) -> pd.Series:
    return pd.Series(case.of_policy(policy)[total].to_numpy(), case.days)


def uplift_by_day(case: CaseResult, policy: str, total: str = COST) -> pd.Series:
    """Return what a policy earns above the site without batteries, if that was run."""
    without_usd = by_day(case, BASELINE, total) if case.has_baseline else 0.0
    return without_usd - by_day(case, policy, total)
