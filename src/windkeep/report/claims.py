"""The lead paper's claims, judged on our results by paired 95% intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
import xarray as xr

from windkeep.evaluation.statistics import Interval, independent_samples, mean_interval
from windkeep.report.style import TEST_SET_NAMES


class Claim(NamedTuple):
    claim: str
    paper: str
    here: str
    interval: str
    verdict: str


class Comparison(NamedTuple):
    """The claim that one policy has less of something than another."""

    claim: str
    quantity: str
    better: str
    worse: str
    paper: str


SHORTAGE, COST = "total_shortage_mwh", "total_cost_usd"

# The paper's figures are from its table, at a threshold of 10 MWh.
COMPARISONS = [
    Comparison(
        "Storage cuts shortages", SHORTAGE, "sddp_crossing", "no_storage", "43 vs 41,459 MWh"
    ),
    Comparison(
        "The crossing-state model gives less shortage than IID",
        SHORTAGE,
        "sddp_crossing",
        "sddp_iid",
        "43 vs 138 MWh",
    ),
    Comparison(
        "The crossing-state model costs less than IID",
        COST,
        "sddp_crossing",
        "sddp_iid",
        "$59,896k vs $60,026k",
    ),
]


def judge_claims(summary: xr.Dataset) -> pd.DataFrame:
    """Every claim that the study has the runs to test."""
    return pd.DataFrame(list(_comparisons(summary)), columns=Claim._fields)


def verdict(margin: Interval) -> str:
    """The verdict on a claim that the margin is positive."""
    return "holds" if margin.low > 0 else "fails" if margin.high < 0 else "inconclusive"


def amount(value: float, quantity: str) -> str:
    return (
        f"{value:,.1f} MWh" if quantity == SHORTAGE else f"${value / 1e3:,.1f}k".replace("$-", "-$")
    )


def _comparisons(summary: xr.Dataset) -> Iterator[Claim]:
    for claim, quantity, better, worse, paper in COMPARISONS:
        if not {better, worse} <= set(summary.policy.values):
            continue
        for case in summary.case.values:
            for test_set, paths in TEST_SET_NAMES.items():
                runs = summary[quantity].sel(case=case, test_set=test_set)
                first, second = (independent_samples(runs.sel(policy=p)) for p in (better, worse))
                if len(first) and len(second):
                    margin = mean_interval(second - first)
                    setting = f"{case}, " * (summary.sizes["case"] > 1) + paths.lower()
                    yield Claim(
                        f"{claim} ({setting})",
                        paper,
                        f"{amount(first.mean(), quantity)} vs {amount(second.mean(), quantity)}",
                        f"{amount(margin.low, quantity)} to {amount(margin.high, quantity)}",
                        verdict(margin),
                    )
