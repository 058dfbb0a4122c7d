import numpy as np
import pytest
import xarray as xr
from scipy import stats

from windkeep.evaluation.statistics import independent_samples, mean_interval
from windkeep.evaluation.summary import Run, summarize, summary_table
from windkeep.report.claims import judge_claims

LUCK = np.random.default_rng(0).uniform(0, 1000, 40)


def summary_of(shortages):
    names = ("cost_usd", "shortage_mwh", "spill_mwh", "overload_mwh", "overlap_mwh")
    totals = {
        Run("base", policy, seed, test_set): xr.Dataset(
            {f"total_{name}": ("path", mwh) for name in names}, {"path": np.arange(len(mwh))}
        )
        for policy, mwh in shortages.items()
        for seed in (2, 1)
        for test_set in ("model", "historical")
    }
    return summarize(totals, {})


@pytest.mark.parametrize(
    ("change", "verdict"), [(-1.0, "holds"), (1.0, "fails"), (0.0, "inconclusive")]
)
def test_pairing_finds_a_small_difference_under_large_luck(change, verdict):
    noise = np.resize([0.5, -0.5], 40)
    claims = judge_claims(summary_of({"no_storage": LUCK, "sddp_crossing": LUCK + change + noise}))
    assert claims.verdict.tolist() == [verdict] * 2


def test_days_that_all_seeds_share_count_once():
    costs = summary_of({"myopic": LUCK}).total_cost_usd.sel(case="base", policy="myopic")
    assert [len(independent_samples(costs.sel(test_set=s))) for s in ("model", "historical")] == [
        80,
        40,
    ]


def test_the_interval_is_student_s():
    assert mean_interval(LUCK)[1:] == pytest.approx(
        stats.ttest_1samp(LUCK, 0).confidence_interval()
    )


def test_the_table_keeps_the_study_s_order_and_leaves_missing_bounds_empty():
    table = summary_table(summary_of({"no_storage": LUCK, "myopic": LUCK[:10]}))
    assert table.policy.tolist() == ["no_storage"] * 4 + ["myopic"] * 4
    assert table.cost_worst.tolist() == [LUCK.max()] * 4 + [LUCK[:10].max()] * 4
    assert table.lower_bound.isna().all()
