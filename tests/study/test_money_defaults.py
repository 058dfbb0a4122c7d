"""No default decides what is bought, sold or shed, and energy in store is never free."""

import numpy as np
import pandas as pd
import pytest
from market_study import DAY, LOSSLESS, study
from networks import changed, triangle, write_pypsa
from own_study import run_jobs

import windkeep
from windkeep.pipeline.studies import inspect_study, job_graph_of

HALF_FULL = LOSSLESS | {"initial_share": 0.5}
IN_YEN = 100 * np.repeat([40.0, 300.0, 20.0, 80.0], 6)


def warnings_on(path):
    return " ".join(inspect_study(path)["warnings"])


def test_high_prices_do_not_sell_the_opening_energy(tmp_path):
    path = study(tmp_path, HALF_FULL, IN_YEN)
    run = windkeep.build_day(path).test("perfect_foresight", "model")
    assert -run.total_cost_usd[0] == pytest.approx(100 * (20 * 300 - 10 * 40 - 20 * 20 + 10 * 80))
    assert run.energy_mwh[0, -1, 0] == pytest.approx(10) and not warnings_on(path)


def test_a_battery_that_is_added_in_python_keeps_its_energy_too(tmp_path):
    day = windkeep.build_day(study(tmp_path, HALF_FULL, IN_YEN))
    day = day.with_battery("new", bus=1, capacity_mwh=8, power_mw=4)
    assert day.test("perfect_foresight", "model").total_end_cost_usd[0] == pytest.approx(
        0, abs=1e-6
    )


def test_high_prices_shed_no_load(tmp_path):
    time = pd.date_range("2015-07-01", periods=24, freq="h")
    pd.Series(20.0, time, name="load_mw").to_csv(tmp_path / "load.csv")
    load = {"data": {"file": "load.csv"}}
    run = windkeep.build_day(study(tmp_path, {}, IN_YEN, load=load)).test("no_storage", "model")
    assert run.total_cost_usd[0] == pytest.approx(20 * IN_YEN.sum())
    own = study(tmp_path, {}, IN_YEN, load=load, penalties={"shortage_usd_per_mwh": 5000})
    assert "penalties.shortage_usd_per_mwh is 5,000" in warnings_on(own)
    assert job_graph_of(own).study.penalties.shortage_usd_per_mwh == 5000


def test_expensive_generators_are_committed_and_shed_no_load(tmp_path):
    units = {"coal": {"marginal_cost": 12e3}, "gas": {"marginal_cost": 60e3, "committable": True}}
    units["gas"]["p_min_pu"] = 0.05
    write_pypsa(tmp_path / "grid", changed(triangle(), generators=units))
    changes = {"network": {"case": "grid"}, "generators": {}, "load": {"profile": "constant"}}
    horizon = {"start": "2020-07-01", "steps": 2, "step_minutes": 60}
    wind = {"farms": {"capacity_mw": 0}}
    path = study(tmp_path, {"bus": "City"}, horizon=horizon, wind=wind, **changes)
    run = windkeep.build_day(path).test("no_storage", "model")
    assert run.total_cost_usd[0] == pytest.approx(2 * (60 * 12e3 + 40 * 60e3))


def test_only_prices_on_the_study_s_own_days_raise_a_default(tmp_path):
    settings = job_graph_of(study(tmp_path, {}, np.append(DAY / 4, IN_YEN))).study
    assert settings.storage.batteries[0].end_shortfall_usd_per_mwh == 100
    assert settings.penalties.shortage_usd_per_mwh == 200


@pytest.mark.parametrize("penalty", [0, 50])
def test_an_own_end_penalty_that_is_undercut_is_kept_with_a_warning(run, tmp_path, penalty):
    path = study(tmp_path, HALF_FULL | {"end_shortfall_usd_per_mwh": penalty}, IN_YEN)
    assert f"end_shortfall_usd_per_mwh is {penalty}," in run("inspect", path)[1]


def test_opening_energy_that_is_sold_is_set_against_the_saving(tmp_path):
    battery = HALF_FULL | {"end_shortfall_usd_per_mwh": 0}
    study(tmp_path, battery, np.full(24, 70.0), policies=["no_storage", "forecast_only"])
    (report,) = run_jobs(tmp_path, [("write_report", {})])
    own = windkeep.open_results(tmp_path).summary.query("policy == 'forecast_only'").iloc[0]
    assert (own.saving_mean, own.stored_value_mean) == pytest.approx((700, -700))
    assert "Counting that, the uplift is EUR 0." in report.with_suffix(".txt").read_text("utf-8")


def test_a_round_trip_efficiency_holds_both_ways(tmp_path):
    battery = {"round_trip_efficiency": 0.81, "cycling_cost_usd_per_mwh": 0}
    day = windkeep.build_day(study(tmp_path, battery, np.repeat([10.0, 90.0], 12)))
    run = day.test("perfect_foresight", "model")
    assert -run.total_cost_usd[0] == pytest.approx(20 * 0.9 * 90 - 20 / 0.9 * 10)
    changed_day = day.with_battery("battery1", round_trip_efficiency=0.64)
    assert changed_day.batteries.discharge_efficiency.tolist() == pytest.approx([0.8])


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        ({"round_trip_efficiency": 0.8, "charge_efficiency": 0.9}, "and not both"),
        ({"round_trip_efficiency": 86}, "round_trip_efficiency: must be less than or equal to 1"),
        ({"efficiency": 0.8}, "Did you mean .*round_trip_efficiency"),
    ],
)
def test_an_unclear_efficiency_is_refused(tmp_path, battery, words):
    with pytest.raises(windkeep.InputError, match=words):
        job_graph_of(study(tmp_path, battery))


def test_all_unknown_keys_are_named_at_once(tmp_path):
    cases = {"a": {}, "b": {"seed": 1}}
    path = study(tmp_path, {"powr": 1}, penalty={}, commitment={"gaps": 0}, cases=cases)
    with pytest.raises(windkeep.InputError) as refused:
        job_graph_of(path)
    for key in ("batteries[0].powr", "penalty", "commitment.gaps", "cases.b.seed"):
        assert str(refused.value).count(f"{key}: is not a known key") == 1


def test_a_series_stands_in_for_a_file(tmp_path):
    path = study(tmp_path, LOSSLESS, policies=["no_storage", "forecast_only"])
    (tmp_path / "prices.csv").unlink()
    time = pd.date_range("2015-07-01 02:00", periods=24, freq="h", tz="Europe/Berlin")
    tables = {"prices.csv": pd.Series(DAY, time)}
    run = windkeep.build_day(path, tables=tables).test("perfect_foresight", "model")
    assert -run.total_cost_usd[0] == pytest.approx(8000)
    assert windkeep.run_study(
        path, cores=1, tables=tables
    ).summary.saving_mean.max() == pytest.approx(8000)
    with pytest.raises(windkeep.InputError, match=r"names no file price\.csv"):
        windkeep.build_day(path, tables={"price.csv": tables["prices.csv"]})


def test_shape_only_gives_the_scale_that_keeps_a_backtest_s_load(tmp_path):
    time = pd.date_range("2020-07-01", periods=48, freq="h")
    pd.Series(np.repeat([40.0, 100.0], 24), time, name="load_mw").to_csv(tmp_path / "load.csv")
    load = {"data": {"file": "load.csv", "shape_only": True}}
    changes = {
        "network": {"case": "wscc9"},
        "generators": {},
        "wind": {"farms": {"capacity_mw": 0}},
    }
    changes["horizon"] = {"start": "2020-07-01", "steps": 24, "step_minutes": 60}
    warnings = warnings_on(study(tmp_path, {}, load=load, **changes))
    assert "by +150%" in warnings and "load.scale by 0.4." in warnings
    kept = inspect_study(study(tmp_path, {}, load=load | {"scale": 0.4}, **changes))
    in_backtest = {"backtest": {"start": "2020-07-01", "days": 2}}
    assert (
        kept["load"]
        == inspect_study(study(tmp_path, {}, load=load, **changes, **in_backtest))["load"]
    )
    assert "shape_only" not in " ".join(kept["warnings"])
