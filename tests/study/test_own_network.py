"""Studies on a PyPSA network, which brings its load, its storage and its wind."""

import numpy as np
import pandas as pd
import pytest
import yaml
from networks import changed, triangle, write_pypsa
from own_study import run_jobs, write_wind
from pypdf import PdfReader

import windkeep
from windkeep.evaluation.audit import TOLERANCES
from windkeep.pipeline.studies import inspect_study, job_graph_of

# Only the direct line joins the north, which so can send 40 MW.
TWO_HOURS = changed(
    triangle(),
    lines={"upper": {"active": False}},
    generators={
        "hill": {"bus": "North", "carrier": "onwind", "p_nom": 100.0, "p_max_pu": [0.7, 0.1]},
        "coast": {"bus": "City", "carrier": "offwind", "p_nom": 20.0, "p_max_pu": [0.5, 1.0]},
        "roofs": {"bus": "City", "carrier": "solar", "p_nom": 50.0, "p_max_pu": [0.0, 0.3]},
    },
    loads={"homes": {"p_set": [30, 100]}},
    storage_units={
        "lake": {"bus": "City", "p_nom": 15.0, "marginal_cost": 3.0, "efficiency_store": 0.8}
    },
)


def study_of(folder, network, hours=1.0, **changes):
    write_pypsa(folder / "grid", network, weight=hours, lasts=True)
    settings = {
        "network": {"case": "grid"},
        "horizon": {"start": "2023-01-09", "steps": 2, "step_minutes": 60},
        "penalties": {"spill_usd_per_mwh": 0},
        "wind": {"process": "forecast"},
        "testing": {"model_paths": 2, "historical_days": 20},
        "training": {"stop": {"iterations": 5}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(settings | changes))
    return folder / "study.yaml"


def test_perfect_foresight_costs_what_it_does_by_hand(tmp_path):
    """Spare wind stores 12 MWh. Then 35 MW are free, and the north sends 30 MW of coal."""
    day = windkeep.build_day(study_of(tmp_path, TWO_HOURS))
    cost_usd = 30 * 10 + 12 * 3 + (100 - 35 - 40 - 12) * 50
    assert day.test("perfect_foresight", "model").total_cost_usd[0] == pytest.approx(cost_usd)
    assert day.test("sddp", "model").total_cost_usd[0] == pytest.approx(cost_usd)
    assert day.test("no_storage", "model").total_cost_usd[0] == pytest.approx(cost_usd + 12 * 47)


def test_no_farm_passes_its_rating_when_the_wind_tops_its_forecast(tmp_path):
    policy = windkeep.build_day(study_of(tmp_path, TWO_HOURS)).train("myopic")
    decision = policy.step(1, 60.0, {"lake": 0.0})  # twice the forecast, of which 40 at the coast
    assert decision.spill_mw["City"] == pytest.approx(20)
    assert decision.generation_mw[["coal", "roofs", "gas"]].tolist() == pytest.approx([20, 15, 25])


def test_own_batteries_join_the_network_s_and_saved_settings_mean_the_same(tmp_path):
    storage = {"batteries": [{"bus": 7, "capacity_mwh": 5, "power_mw": 5}]}
    plan = job_graph_of(study_of(tmp_path, TWO_HOURS, storage=storage))
    assert plan.study.storage.names == ["battery1", "lake"]
    (tmp_path / "saved.yaml").write_text(yaml.safe_dump(plan.resolved))
    assert job_graph_of(tmp_path / "saved.yaml").study == plan.study
    assert len(plan.call("prepare_system", case="base").own_files) == 8


FAULTS = {
    "no bus Cty in service. The nearest is City": {
        "storage": {"batteries": [{"bus": "Cty", "capacity_mwh": 5, "power_mw": 5}]}
    },
    "a network's own farms move together": {"wind": {"process": "var"}},
    "storage: is required": {"storage": {"from_network": False}},
    "within the network's snapshots": {"horizon": {"start": "2020-01-01"}},
    "backtest: needs the farms' forecast and actual": {
        "backtest": {"start": "2023-01-09", "days": 1}
    },
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(tmp_path, message):
    with pytest.raises(windkeep.InputError, match=message):
        job_graph_of(study_of(tmp_path, TWO_HOURS, **FAULTS[message]))


@pytest.mark.parametrize("all_on", [False, True])
def test_a_unit_is_not_committed_while_it_is_unavailable(tmp_path, all_on):
    gas = {"committable": True, "p_min_pu": 0.1, "p_max_pu": [0.0, 1.0], "marginal_cost": 1.0}
    network = changed(TWO_HOURS, generators={"gas": gas})
    study = study_of(tmp_path, network, commitment={"all_on": all_on})
    policy = windkeep.build_day(study).train("myopic")
    assert policy.step(0, 0.0, {"lake": 0.0}).generation_mw["gas"] == 0
    assert policy.step(1, 0.0, {"lake": 0.0}).generation_mw["gas"] == pytest.approx(30)


def test_a_backtest_on_named_buses_runs_to_its_report(tmp_path):
    swing = np.sin(np.arange(48) / 4)
    network = changed(
        TWO_HOURS,
        generators={name: {"p_max_pu": 0.5 + swing / 3} for name in ("hill", "coast", "roofs")},
        loads={"homes": {"p_set": 100 - 60 * swing}},
    )
    write_wind(tmp_path / "wind.csv")
    study_of(
        tmp_path,
        network,
        backtest={"start": "2023-01-09", "days": 2},
        horizon={"step_minutes": 60},
        wind={"data": {"file": "wind.csv"}, "model": {"levels": 10}},
        policies=["no_storage", "rolling", "perfect_foresight"],
    )
    run_jobs(tmp_path, [("write_claims", {}), ("write_report", {})])
    results = windkeep.open_results(tmp_path)
    for name, tolerance in TOLERANCES.items():
        assert results.dataset[f"fault_{name}"].max() < tolerance
    assert "North to City" in "".join(
        page.extract_text() for page in PdfReader(results.report).pages
    )


def test_a_forecast_of_its_own_is_in_the_mw_of_the_network_s_farms(tmp_path):
    (tmp_path / "f.csv").write_text("time,forecast\n2023-01-09 00:00,60\n2023-01-09 01:00,30\n")
    study = study_of(tmp_path, TWO_HOURS, wind={"forecast": {"file": "f.csv"}})
    assert windkeep.build_day(study).train("myopic").wind_forecast_mw.tolist() == [60, 30]


def test_load_may_come_in_columns_named_by_bus(tmp_path):
    rows = "time,North,7,City\n2023-01-09 00:00,10,20,50\n2023-01-09 01:00,1,2,5\n"
    (tmp_path / "load.csv").write_text(rows)
    study = study_of(tmp_path, TWO_HOURS, load={"data": {"file": "load.csv"}})
    assert "peak 80 MW" in inspect_study(study)["load"]


def test_a_ramp_rate_for_all_spares_the_units_that_follow_the_weather(tmp_path):
    network = changed(TWO_HOURS, generators={"roofs": {"p_max_pu": [0.9, 0.0]}})
    ramps = {"ramp_limits": True, "generators": {"ramp_share_per_hour": 0.3}}
    day = windkeep.build_day(study_of(tmp_path, network, **ramps))
    assert day.test("myopic", "model").fault_generator_mw.max() < 1e-6


def foreseen(study):
    run = windkeep.build_day(study).test("perfect_foresight", "model")
    assert all(run[f"fault_{name}"].max() < most for name, most in TOLERANCES.items())
    return float(run.total_cost_usd[0])


@pytest.mark.parametrize("hours", [[3, 3], [2, 4]])
@pytest.mark.parametrize("minutes", [60, 30])
def test_a_snapshot_holds_for_its_weighting(tmp_path, hours, minutes):
    """The store fills from coal. It then loses 10% an hour over the second snapshot, up front."""
    lake = {"bus": "City", "p_nom": 30.0, "standing_loss": 0.1}
    network = changed(
        triangle(), loads={"homes": {"p_set": [20, 100]}}, storage_units={"lake": lake}
    )
    horizon = {"start": "2023-01-09", "steps": 360 // minutes, "step_minutes": minutes}
    wind = {"farms": {"capacity_mw": 0}}
    study = study_of(tmp_path, network, np.array(hours, float), horizon=horizon, wind=wind)
    first, second = hours
    cost_usd = 10 * (20 * first + 30 + 60 * second) + 50 * (40 * second - 30 * 0.9**second)
    assert foreseen(study) == pytest.approx(cost_usd)


def test_free_curtailment_lets_no_ramped_unit_dump_power(tmp_path):
    """Coal can rise by 15 MW from the first hour's 10, and may not run higher there to waste it."""
    network = changed(
        triangle(),
        generators={"coal": {"ramp_limit_up": 0.05}},
        loads={"homes": {"p_set": [10, 60]}},
        storage_units={"none": {"bus": "City", "p_nom": 1e-6}},
    )
    changes = {"ramp_limits": True, "wind": {"farms": {"capacity_mw": 0}}}
    assert foreseen(study_of(tmp_path, network, **changes)) == pytest.approx(10 * 35 + 50 * 35)
    free = {"spill_usd_per_mwh": 0, "dump_usd_per_mwh": 0}
    assert foreseen(study_of(tmp_path, network, penalties=free, **changes)) == pytest.approx(1050)


def test_a_backtest_on_own_series_may_leave_the_snapshots(tmp_path):
    sun = np.repeat([0.0, 0.4], 12)
    network = changed(
        triangle(),
        generators={"roofs": {"bus": "City", "p_nom": 50.0, "p_max_pu": sun}},
        storage_units={"lake": {"bus": "City", "p_nom": 15.0}},
    )
    time = pd.date_range("2031-06-01", periods=48, freq="h")
    pd.Series(50.0, time, name="load_mw").to_csv(tmp_path / "load.csv")
    changes = {"backtest": {"start": "2031-06-01", "days": 2}, "horizon": {"step_minutes": 60}}
    write_wind(tmp_path / "wind.csv")
    wind = (tmp_path / "wind.csv").read_text().replace("01.2023", "06.2031")
    (tmp_path / "wind.csv").write_text(wind)
    changes |= {"wind": {"data": {"file": "wind.csv"}, "farms": {"capacity_mw": 0}}, "testing": {}}
    with pytest.raises(windkeep.InputError, match=r"Or give load\.data"):
        windkeep.build_day(study_of(tmp_path, network, **changes))
    study = study_of(tmp_path, network, load={"data": {"file": "load.csv"}}, **changes)
    days = windkeep.build_day(study).test("no_storage", "backtest")
    assert days.total_cost_usd.values == pytest.approx([10 * (24 * 50 - 12 * 20)] * 2)
    assert any(
        "days repeat for the p_max_pu of roofs" in w for w in inspect_study(study)["warnings"]
    )


def test_a_stand_in_for_infinity_that_a_study_can_reach_is_a_warning(tmp_path):
    network = changed(TWO_HOURS, generators={"gas": {"p_nom": np.inf}})
    tie = {"bus": "City", "buy_usd_per_mwh": 70, "sell_usd_per_mwh": 60}
    for capacity_mw, warns in ((100, False), (1e6, True)):
        generators = {"interties": [tie | {"capacity_mw": capacity_mw}]}
        warnings = inspect_study(study_of(tmp_path, network, generators=generators))["warnings"]
        assert any("gas have an infinite limit" in warning for warning in warnings) == warns
