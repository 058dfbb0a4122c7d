"""A farm and a battery at a market's prices, and limits on wear."""

import numpy as np
import pandas as pd
import pytest
from market_study import BATTERY, DAY, LOSSLESS, study
from own_study import run_job, run_jobs, write_study
from pypdf import PdfReader
from scipy import stats

import windkeep
from windkeep.evaluation.audit import TOLERANCES
from windkeep.models.components.market import Trade
from windkeep.pipeline.studies import job_graph_of
from windkeep.study.grid.running import run_policy
from windkeep.uncertainty.process import Chain, Outcomes


@pytest.mark.parametrize(
    ("battery", "tie", "revenue"),
    [
        ({}, {}, 20 * 340 + 20 * 60),
        ({"cycles_per_day": 1.5}, {}, 20 * 340 + 10 * 60),
        ({"cycle_life": 2000, "replacement_usd_per_kwh": 140}, {}, 20 * (340 - 70)),
        ({}, {"buy_usd_per_mwh": 25}, 20 * 315 + 20 * 35),
        ({}, {"may_buy": False}, 0),
    ],
)
def test_revenue_by_hand(tmp_path, battery, tie, revenue):
    day = windkeep.build_day(study(tmp_path, LOSSLESS | battery, tie=tie))
    for policy in ("sddp", "perfect_foresight"):
        run = day.test(policy, "model")
        assert -run.total_cost_usd[0] == pytest.approx(revenue, abs=1e-4)
        assert all(run[f"fault_{name}"].max() < most for name, most in TOLERANCES.items())
    assert day.test("no_storage", "model").total_cost_usd[0] == 0  # no shortage is sold at 300


def test_a_random_price_gives_the_known_optimum(tmp_path):
    """A full battery sells once in three hours, at 10 or 30. It waits for 30, and earns 27.5."""
    battery = LOSSLESS | {"power_mw": 20, "initial_share": 1, "end_target_share": 0}
    horizon = {"start": "2015-07-01", "steps": 3, "step_minutes": 60}
    changes = {"horizon": horizon, "training": {"stop": {"iterations": 10}}}
    day = windkeep.build_day(study(tmp_path, battery, tie={"may_buy": False}, **changes))
    prices = Outcomes.independent(np.array([[10.0], [30.0]]), np.full(2, 0.5))
    model = day._model.with_changed(Trade, price_process=Chain([prices] * 3))
    trained = day._inputs.train("sddp", model, seed=1)
    assert trained.training.first_stage_value == pytest.approx(-20 * 27.5)

    run = run_policy(trained.policy, np.zeros((20, 3, 1)), "sddp")
    best_price = run.price_usd_per_mwh.max(["time", "market"])
    assert set(best_price.values) == {10, 30}
    assert run.total_trade_usd.values == pytest.approx(-20 * best_price.values)
    assert all(run[f"fault_{name}"].max() < most for name, most in TOLERANCES.items())


@pytest.mark.parametrize("solver", ["kernel", "highs"])
@pytest.mark.parametrize(("size", "money"), [(1e-5, 1), (1, 1e-7), (1e5, 1e5)])
def test_revenue_scales_with_the_size_and_the_currency(tmp_path, size, money, solver):
    battery = LOSSLESS | {"capacity_mwh": 20 * size, "power_mw": 10 * size}
    prices = ["shortage", "spill", "overload", "beyond_threshold"]
    changes = {
        "penalties": {f"{name}_usd_per_mwh": 1000 * money for name in prices},
        "training": {"stop": {"iterations": 3}, "solver": solver},
    }
    path = study(tmp_path, battery, DAY * money, tie={"capacity_mw": 50 * size}, **changes)
    cost = windkeep.build_day(path).test("sddp", "model").total_cost_usd[0]
    assert -cost / size / money == pytest.approx(20 * 340 + 20 * 60, rel=1e-6)


def test_cycles_count_anew_each_day_of_a_backtest(tmp_path):
    days = {"start": "2015-07-01", "days": 3, "tomorrow_from_hour": 9}
    changes = {"backtest": days, "horizon": {"step_minutes": 60}, "testing": {}}
    study(tmp_path, LOSSLESS | {"cycles_per_day": 1.5}, np.tile(DAY, 3), **changes)
    run_jobs(tmp_path, [("write_summary", {})])
    results = windkeep.open_results(tmp_path)
    assert results.days.discharge_mwh[3:].tolist() == pytest.approx([30] * 6)
    assert results.summary.cycles_mean[1:].tolist() == pytest.approx([1.5, 1.5])


def test_a_backtest_runs_past_new_year_on_the_built_in_wind(tmp_path):
    days = {"start": "2015-12-31", "days": 4}
    changes = {"backtest": days, "horizon": {"step_minutes": 60}, "testing": {}}
    study(tmp_path, LOSSLESS, np.tile(DAY, 190), policies=["no_storage", "rolling"], **changes)
    run_jobs(tmp_path, [("write_summary", {})])
    assert windkeep.open_results(tmp_path).days.saving[4:].tolist() == pytest.approx([8000] * 4)


def test_the_ranking_names_the_cases_that_it_leaves_out(tmp_path):
    cases = {"a": {}, "b": {"storage": {"batteries": [BATTERY | {"capacity_mwh": 40}]}}}
    cases |= {"c": {"policies": ["sddp"]}, "d": {"horizon": {"steps": 24}}}
    study(tmp_path, {}, cases=cases, policies=["no_storage", "sddp"])
    run_jobs(tmp_path, [("write_report", {})])
    page = PdfReader(windkeep.open_results(tmp_path).report).pages[0].extract_text()
    page = " ".join(page.split())
    assert "Of 2 cases, b saves most" in page and "Not ranked: c, d." in page
    assert "is penalties" not in page


def test_a_farm_s_report_gives_revenue_and_says_what_became_of_missing_prices(tmp_path):
    prices = np.tile(DAY, 4)
    prices[[3, 30]], prices[50:56] = np.nan, np.nan
    study(
        tmp_path,
        {},
        prices,
        backtest={"start": "2015-07-01", "days": 4},
        horizon={"step_minutes": 60},
        wind={"farms": {"capacity_mw": 60}, "model": {"levels": 10}},
        testing={},
    )
    report = job_graph_of(tmp_path / "study.yaml").job("write_report")
    for need in report.needs:
        run_job(tmp_path, need)
    (tmp_path / "prices.csv").unlink()  # the report reads saved results alone
    run_job(tmp_path, report)
    results = windkeep.open_results(tmp_path)
    runs = results.summary.set_index("policy")
    assert runs.trade_mean.tolist() == pytest.approx(runs.fuel_mean.tolist())
    assert runs.overlap_mean.sddp == 0 < runs.overlap_mean.perfect_foresight
    page = " ".join(PdfReader(results.report).pages[0].extract_text().split())
    for words in (
        f"the revenue is EUR {-365 * runs.cost_mean.sddp / 1e6:.2f} million a year",
        f"with no battery EUR {-365 * runs.cost_mean.no_storage / 1e6:.2f} million",
        "known a day ahead",
        "Of 96 prices, 8 are missing.",
        "which leaves 6.",
        "backtest of 3 historical days",
    ):
        assert words in page
    assert "$" not in page


def test_a_changed_price_file_reruns_the_system(tmp_path):
    before = job_graph_of(study(tmp_path, {})).call("prepare_system", case="base").as_parameter()
    assert (
        job_graph_of(study(tmp_path, {}, DAY + 1))
        .call("prepare_system", case="base")
        .as_parameter()
        != before
    )


def test_several_cases_lead_with_their_ranking(tmp_path):
    sizes = {"a_small": 20, "large": 200, "middle": 80}
    cases = {
        name: {"storage": {"batteries": [{"bus": 5, "capacity_mwh": mwh, "power_mw": mwh / 2}]}}
        for name, mwh in sizes.items()
    }
    storage = cases["middle"]["storage"]
    write_study(
        tmp_path,
        cases=cases,
        storage=storage,
        policies=["no_storage", "sddp"],
        load={"profile": "constant", "scale": 3.3},
    )
    run_jobs(tmp_path, [("write_report", {})])
    results = windkeep.open_results(tmp_path)
    saved = results.summary[results.summary.policy == "sddp"].set_index("case").saving_mean
    best, second, third = saved.sort_values(ascending=False).index
    page = " ".join(PdfReader(results.report).pages[0].extract_text().split())
    assert best != "a_small" and f"Of 3 cases, {best} saves most: ${saved[best]:,.0f}" in page
    own = results.summary[results.summary.case == best].set_index("policy")
    penalties = own[["shortage_cost_mean", "spill_cost_mean", "overload_cost_mean"]].sum(axis=1)
    assert f"Of that, ${penalties.no_storage - penalties.sddp:,.0f} is penalties" in page
    rows = [page.index(f"{name} {sizes[name]} MWh and") for name in (best, second, third)]
    assert rows == sorted(rows) and f"{saved[best] - saved[third]:,.0f} ±" in page


def test_the_ranking_counts_the_spread_between_seeds(tmp_path):
    cases = {
        "base": {},
        "no_threshold": {"penalties": {"threshold_mwh": 0}},
        "other_seed": {"seeds": [4]},
    }
    write_study(
        tmp_path,
        cases=cases,
        seeds=[1, 2, 3],
        policies=["no_storage", "sddp"],
        load={"profile": "constant", "scale": 3.3},
    )
    run_jobs(tmp_path, [("write_report", {})])
    results = windkeep.open_results(tmp_path)
    runs = results.summary[results.summary.policy == "sddp"]
    saved = runs.pivot(index="seed", columns="case", values="saving_mean")
    page = " ".join(PdfReader(results.report).pages[0].extract_text().split())
    by_seed = saved.base.dropna()
    reach = stats.t.ppf(0.975, 2) * by_seed.sem()
    assert f"{by_seed.mean():,.0f} ± {reach:,.0f}" in page
    means = saved.mean()
    assert all(f"{means.max() - mean:,.0f} ±" in page for mean in means.nsmallest(2))


def test_a_case_without_fast_starts_is_ranked_but_is_not_the_answer(tmp_path):
    cases = {"fixed": {}, "flexible": {"generators": {"fast_start": True}}}
    write_study(tmp_path, cases=cases, lead_case="flexible", policies=["no_storage", "sddp"])
    run_jobs(tmp_path, [("write_report", {})])
    report = windkeep.open_results(tmp_path).report
    answer = report.with_suffix(".txt").read_text("utf-8")
    assert answer.startswith("In the case flexible") and "saves most" not in answer
    last_pages = " ".join(page.extract_text() for page in PdfReader(report).pages[-2:])
    assert "In the case flexible, all units are on throughout." in " ".join(last_pages.split())
    assert any("Of 2 cases" in page.extract_text() for page in PdfReader(report).pages)


def test_a_grid_s_report_shows_all_money_in_the_currency_of_its_prices(tmp_path):
    time = pd.date_range("2023-01-01", periods=30 * 24, freq="h", name="time")
    pd.Series(np.resize(DAY, len(time)), time, name="EUR/MWh").to_csv(tmp_path / "prices.csv")
    market = {"bus": 4, "capacity_mw": 50, "prices": {"file": "prices.csv"}}
    write_study(tmp_path, generators={"interties": [market]}, policies=["no_storage", "sddp"])
    report, *_ = run_jobs(tmp_path, [("write_report", {})])
    text = " ".join(page.extract_text() for page in PdfReader(report).pages)
    assert "Lower bound (EUR" in text and "$" not in text
