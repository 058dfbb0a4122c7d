"""Real days on a small grid of the user's own, run in this process."""

import pandas as pd
import pytest
import xarray as xr
from own_study import run_jobs, write_study
from pypdf import PdfReader

import windkeep
from windkeep.evaluation.audit import TOLERANCES

POLICIES = ["no_storage", "rolling", "sddp_crossing", "sddp_online", "perfect_foresight"]
PARTS = ["fuel", "cycling", "shortage_cost", "spill_cost", "overload_cost", "end_cost"]
GAP = "12.01.2023 05:00"
NINE_DAYS = {
    "backtest": {"start": "2023-01-09", "days": 9},
    "horizon": {"step_minutes": 60, "timezone": "Europe/Berlin"},
    "load": {"scale": 3.2},
    "generators": {"ramp_share_per_hour": 0.25},
    "ramp_limits": True,
    "policies": POLICIES,
    "training": {"stop": {"iterations": 4}, "survey_levels": 2},
    "testing": {},
}


def with_wind(folder, change):
    table = pd.read_csv(folder / "wind.csv", sep=";", decimal=",", index_col=0)
    change(table).to_csv(folder / "wind.csv", sep=";", decimal=",")


def first_block(folder, policy):
    wildcards = {"case": "base", "policy": policy, "seed": 1, "block": "2023-01-09"}
    return xr.load_dataset(run_jobs(folder, [("run_block", wildcards)])[0])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    write_study(folder, **NINE_DAYS)
    with_wind(folder, lambda table: table.drop(GAP))
    run_jobs(folder, [("write_claims", {}), ("write_report", {})])
    return windkeep.open_results(folder)


def test_a_day_with_a_gap_is_skipped_and_counted(built):
    assert built.days.day.dt.day.unique().tolist() == [9, 10, 11, 13, 14, 15, 16, 17]
    assert built.summary.policy.tolist() == POLICIES
    assert set(zip(built.summary.test_set, built.summary.paths, built.summary.skipped_days)) == {
        ("backtest", 8, 1)
    }


def test_energy_carries_over_midnight_and_each_block_begins_afresh(built):
    days = built.days[built.days.policy != "no_storage"]
    assert days.end_mwh.std() > 5
    for _, block in days.groupby(["policy", "block"]):
        assert block.start_mwh.tolist() == pytest.approx([70, *block.end_mwh[:-1]], abs=1e-6)


def test_no_policy_beats_perfect_foresight_on_any_block_or_fails_the_audit(built):
    costs = built.days.groupby(["block", "policy"]).cost.sum().unstack()
    assert (costs.drop(columns="perfect_foresight").min(axis=1) > costs.perfect_foresight).all()
    for name, tolerance in TOLERANCES.items():
        assert built.dataset[f"fault_{name}"].count() == 5 * 8
        assert built.dataset[f"fault_{name}"].max() < tolerance
    assert not built.summary.overlap_mean[:4].any()


def test_only_real_costs_count_and_energy_is_settled_at_one_price(built):
    days = built.days
    assert days[PARTS].sum(axis=1).tolist() == pytest.approx(days.cost)
    for number, block in days.groupby("block"):
        file = sorted(built.folder.glob("backtests/base/rolling/*.nc"))[number - 1]
        price = float(xr.load_dataset(file).settlement_usd_per_mwh)
        assert price > 1
        assert block.end_cost.tolist() == pytest.approx(
            price * (block.start_mwh - block.end_mwh), abs=1e-6
        )
    costs, summary = (
        days.pivot(index="day", columns="policy").cost,
        built.summary.set_index("policy"),
    )
    assert summary.cost_mean.to_dict() == pytest.approx(costs.mean().to_dict())
    assert summary.saving_median["rolling"] == pytest.approx(
        (costs.no_storage - costs["rolling"]).median()
    )


def test_ramps_hold_over_midnight(built):
    """The three units of 820 MW in all move by at most a quarter of that in an hour."""
    for file in built.folder.glob("backtests/base/*/*.nc"):
        output_mw = xr.load_dataset(file).generation_mw.to_series().asfreq("h")
        assert output_mw.diff().abs().max() <= 205 + 1e-6


def test_page_one_gives_the_year_s_saving_and_names_the_cheapest_policy(built):
    runs = built.summary.set_index("policy")
    best = runs.cost_mean[POLICIES[1:4]].idxmin()
    yearly_usd = 365 * runs.saving_mean[best]
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(built.report).pages]
    for words in (
        f"Use {best}.",
        f"${yearly_usd / 1e6:.2f} million a year",
        f"${yearly_usd / 60_000:,.1f}/kW-year",
        "8 real days",
        "1 day with a gap",
    ):
        assert words in pages[0]
    assert "=a $b" in "".join(pages) and "branch" in "".join(pages)
