"""Chosen sizes, against brute force, an LP of its own, and answers by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import yaml
from builders import persistent_errors, random_model
from oracles import extensive_form
from own_study import run_jobs, write_study
from pypdf import PdfReader

import windkeep
from windkeep import netcdf
from windkeep.evaluation.sizing import CHOSEN, FORESIGHT, Choice
from windkeep.grid.storage import Batteries
from windkeep.models.components.storage import Storage
from windkeep.models.dispatch import DispatchModel
from windkeep.pipeline.studies import job_graph_of
from windkeep.settings.own_files import read_rows
from windkeep.settings.sizing import Sizing
from windkeep.settings.storage import Battery
from windkeep.study.grid.context import bare_forecast
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.sizing.candidates import Candidates, Sizes
from windkeep.study.grid.sizing.choice import SampleDay, choose
from windkeep.study.grid.storage import fleet_of
from windkeep.uncertainty.crossing_fit import fit_crossing

NO_DATES = np.zeros(0, "datetime64[s]")
PER_YEAR = 8760 / 1.5  # three half hours


def bare_grid():
    model = random_model(5, 3, rating_mw=20.0, load_mw=30.0)
    return model.with_changed(Storage, batteries=Batteries.none())


def chosen(model, wind, **settings):
    own = Sizing(**{"energy_usd_per_kwh": 900, "power_usd_per_kw": 600} | settings)
    day = SampleDay(model, model.forecast_paths())
    return choose([day], NO_DATES, wind, own, "kernel", 1), own


def yearly_usd(model: DispatchModel, wind, choice, own, sizes):
    """Capital, and the exact expected cost under the best policy."""
    candidates = Candidates(choice.site, own, choice.most_mw, choice.shortfall_usd_per_mwh)
    with_them = model.with_changed(
        Storage, batteries=model.batteries + fleet_of(candidates.batteries(sizes))
    )
    running_usd = extensive_form(with_them, with_wind(with_them, wind).process.chain)
    return PER_YEAR * running_usd + own.yearly_share * candidates.capital_usd(sizes).sum()


def sizes_of(choice):
    return Sizes(choice.capacity_mwh[CHOSEN], choice.power_mw[CHOSEN], choice.start_mwh[CHOSEN])


def test_the_choice_is_within_a_percent_of_the_best_by_brute_force():
    model = bare_grid()
    wind = fit_crossing(persistent_errors(0), wind_levels=3, duration_bins=1, error_bins=1)
    choice, own = chosen(model, wind, buses=[5], hours=1, energy_usd_per_kwh=16_000)
    nothing_usd = yearly_usd(model, wind, choice, own, sizes_of(choice).scaled(0))
    benefits = {}
    for mw, share in product(range(10, 100, 10), [0.75, 1]):
        sizes = Sizes(*np.array([[mw], [mw], [share * mw]], float))
        benefits[mw, share] = nothing_usd - yearly_usd(model, wind, choice, own, sizes)
    best_mw, _ = max(benefits, key=benefits.get)
    benefit = nothing_usd - yearly_usd(model, wind, choice, own, sizes_of(choice))
    assert 10 < best_mw < 90 and benefit >= 0.99 * max(benefits.values()) > 0
    promised = choice.promised_usd[CHOSEN] - choice.yearly_capital_usd()
    assert promised == pytest.approx(benefit, rel=0.01)


@pytest.mark.parametrize(
    "usd_per_kwh, rounds, builds, warns",
    [(30_000, 4, False, True), (30_000, 40, True, False), (90_000, 4, False, False)],
)
def test_a_search_that_ends_too_early_to_build_warns(usd_per_kwh, rounds, builds, warns, caplog):
    wind = fit_crossing(persistent_errors(0), wind_levels=3, duration_bins=1, error_bins=1)
    choice, _ = chosen(
        bare_grid(), wind, buses="all", energy_usd_per_kwh=usd_per_kwh, rounds=rounds
    )
    assert choice.power_mw[CHOSEN].any() == builds
    assert ("Raise sizing.rounds" in caplog.text) == warns


def test_limits_on_sites_and_capital_hold_and_cost_something():
    model = bare_grid()
    wind, buses = bare_forecast(model), [3, 5, 90]

    def benefit(choice):
        return choice.promised_usd[CHOSEN] - choice.yearly_capital_usd()

    free, _ = chosen(model, wind, buses=buses)
    one, _ = chosen(model, wind, buses=buses, max_sites=1)
    alone = [benefit(chosen(model, wind, buses=[bus])[0]) for bus in buses]
    assert np.count_nonzero(free.power_mw[CHOSEN]) > np.count_nonzero(one.power_mw[CHOSEN]) == 1
    assert benefit(free) > benefit(one) == pytest.approx(max(alone), rel=1e-4)
    budget_usd = free.capital_usd[CHOSEN].sum() / 3
    poor, _ = chosen(model, wind, buses=buses, budget_usd=budget_usd)
    assert poor.capital_usd[CHOSEN].sum() == pytest.approx(budget_usd)


def market_study(folder, prices, backtest=None, **sizing):
    """A line of 10 MW to a market, and nothing else."""
    folder.mkdir(exist_ok=True)
    time = pd.date_range("2021-03-01", periods=len(prices), freq="h", name="time")
    pd.Series(prices, time, name="price").to_csv(folder / "prices.csv")
    settings = {
        "horizon": {"start": "2021-03-01", "steps": 24, "step_minutes": 60},
        "network": {"case": "single_bus"},
        "generators": {
            "interties": [{"bus": 1, "capacity_mw": 10, "prices": {"file": "prices.csv"}}]
        },
        "sizing": {"buses": [1], "power_usd_per_kw": 100, "life_years": 10, "discount_rate": 0}
        | {"charge_efficiency": 0.8, "discharge_efficiency": 1, "cycling_cost_usd_per_mwh": 0}
        | sizing,
        "policies": ["no_storage", "sddp"],
        "training": {"stop": {"iterations": 2}},
        "testing": {"model_paths": 2, "historical_days": 2},
    }
    if backtest:
        settings["backtest"] = backtest
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    run_jobs(folder, [("write_sizing", {}), ("write_report", {})])
    results = windkeep.open_results(folder)
    return results, " ".join(PdfReader(results.report).pages[0].extract_text().split())


TWO_PRICES = [20] * 6 + [100] * 18
# A MWh of capacity earns 100 − 20 / 0.8 a day, which pays for $273.75/kWh over ten years.
YEARLY_USD_PER_MWH = 365 * 75


def test_two_prices_give_the_size_by_hand(tmp_path):
    results, page = market_study(tmp_path, TWO_PRICES, energy_usd_per_kwh=200)
    (row,) = results.sizing.itertuples()
    assert (row.capacity_mwh, row.power_mw) == pytest.approx((6 * 10 * 0.8, 10))
    assert row.fleet_saving_usd_per_year == pytest.approx(48 * YEARLY_USD_PER_MWH)
    assert row.capital_usd_per_year == pytest.approx((48 * 200 + 10 * 100) * 1000 / 10)
    assert row.break_even_usd_per_kwh == pytest.approx(273.75)
    assert "Build 48.0 MWh and 10.0 MW, at bus 1" in page and "$254,000 a year" in page
    (battery,), _ = read_rows(results.folder / "batteries.csv", Battery)
    assert (battery.capacity_mwh, battery.initial_share) == pytest.approx((48, 0))


def test_dear_capital_builds_nothing_and_says_what_would_pay(tmp_path):
    results, page = market_study(tmp_path, TWO_PRICES, energy_usd_per_kwh=260)
    assert not results.sizing[["capacity_mwh", "power_mw", "fleet_saving_usd_per_year"]].any(
        axis=None
    )
    assert "Build nothing" in page and "pay below $274/kWh" in page


def test_a_limit_on_cycles_lowers_the_cost_at_which_it_would_pay(tmp_path):
    results, _ = market_study(tmp_path, TWO_PRICES, energy_usd_per_kwh=260, cycles_per_day=0.4)
    assert results.sizing.break_even_usd_per_kwh[0] == pytest.approx(0.4 * 273.75, rel=1e-3)


def test_a_site_of_next_to_nothing_is_not_built():
    sizes = Sizes(np.array([1200, 0.07, 8]), np.array([280, 0.02, 2]), np.zeros(3))
    assert sizes.without_rounding().power_mw.tolist() == [280, 0, 2]


def test_with_certain_wind_the_size_is_the_lp_s(tmp_path):
    prices = np.random.default_rng(0).uniform(10, 120, 24)
    results, _ = market_study(tmp_path, prices, energy_usd_per_kwh=300)
    lp, hours = pyo.ConcreteModel(), range(24)
    lp.mwh, lp.mw = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 10))
    lp.bought, lp.sold, lp.held = (pyo.Var(hours, bounds=(0, None)) for _ in range(3))
    lp.rules = pyo.ConstraintList()
    for h in hours:
        lp.rules.add(lp.held[h] == lp.held[(h - 1) % 24] + 0.8 * lp.bought[h] - lp.sold[h])
        lp.rules.add(lp.held[h] <= lp.mwh)
        lp.rules.add(lp.bought[h] + lp.sold[h] <= lp.mw)
    sales = 365 * sum(prices[h] * (lp.sold[h] - lp.bought[h]) for h in hours)
    lp.net = pyo.Objective(expr=sales - 30_000 * lp.mwh - 10_000 * lp.mw, sense=pyo.maximize)
    pyo.SolverFactory("appsi_highs").solve(lp)
    (row,) = results.sizing.itertuples()
    assert (row.capacity_mwh, row.power_mw) == pytest.approx((lp.mwh.value, lp.mw.value))
    assert row.fleet_net_usd_per_year == pytest.approx(pyo.value(lp.net), rel=1e-5)
    assert row.capacity_mwh > 1


def test_a_backtest_confirms_on_other_days_against_the_batteries_that_were_there(tmp_path):
    sizing = {"buses": "all", "shortlist": 2, "days": 2, "rounds": 4, "max_power_mw": 30}
    write_study(
        tmp_path,
        backtest={"start": "2023-01-09", "days": 5},
        horizon={"step_minutes": 60},
        load={"scale": 5.5},
        sizing=sizing | {"energy_usd_per_kwh": 1, "power_usd_per_kw": 1},
        policies=["no_storage", "rolling"],
        testing={},
    )
    run_jobs(tmp_path, [("write_sizing", {}), ("write_report", {})])
    results = windkeep.open_results(tmp_path)
    choice = netcdf.load(Choice, results.folder / "sizes/base/choice.nc")
    assert len(choice.screened) == 9 and choice.is_built(CHOSEN) and choice.is_built(FORESIGHT)
    with_both = results.days[results.days.policy == "rolling"].set_index("day").cost
    (before,) = results.folder.glob("backtests/base-before/rolling/*.nc")
    saved = (netcdf.read(before).total_cost_usd.to_pandas() - with_both).drop(choice.day)
    assert len(saved) == 3 and results.summary.case.unique().tolist() == ["base"]
    assert results.sizing.fleet_saving_usd_per_year[0] == pytest.approx(365 * saved.mean())
    assert results.summary.storage_capacity_mwh.max() == pytest.approx(
        140 + results.sizing.capacity_mwh.sum()
    )


def test_a_bus_that_the_network_lacks_is_refused(tmp_path):
    sizing = {"buses": [5, 77], "energy_usd_per_kwh": 1, "power_usd_per_kw": 1}
    with pytest.raises(windkeep.InputError, match=r"sizing.buses\[1\]: the network has no bus 77"):
        job_graph_of(write_study(tmp_path, sizing=sizing))


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        (1, "backtest.days: must be 2 or more"),
        (2, "Every day on which sizes were to be chosen has a gap"),
    ],
)
def test_a_backtest_without_a_day_to_choose_on_and_one_to_confirm_is_refused(tmp_path, days, cause):
    prices = [*TWO_PRICES, *[np.nan] * 24, *TWO_PRICES]
    with pytest.raises(windkeep.InputError, match=cause):
        market_study(tmp_path, prices, {"start": "2021-03-01", "days": days}, energy_usd_per_kwh=1)
