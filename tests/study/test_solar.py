"""Solar farms, and backtests in which solar and load miss their forecasts too."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from own_study import run_jobs, write_study

from windkeep import InputError, netcdf
from windkeep.evaluation.audit import TOLERANCES
from windkeep.grid.system import System
from windkeep.pipeline.studies import job_graph_of
from windkeep.readers import rts_gmlc
from windkeep.study.grid.backtest.block import Block

TIME = pd.date_range("2023-01-08", periods=96, freq="h", name="time")
SUN_MW = 50 * np.sin((np.asarray(TIME.hour) - 6) * np.pi / 12).clip(0)
LOAD_MW = 600 + 150 * np.sin(np.arange(96) / 4)
DAY = slice(24, 48)
POLICIES = ["rolling", "sddp_crossing", "sddp_online", "adp"]


def one_day(folder, uncertain, surprise_mw=0.0):
    """The sun gives half of its forecast, and the load tops its own by the surprise."""
    write_study(
        folder,
        backtest={"start": "2023-01-09", "days": 1, "uncertain": uncertain},
        horizon={"step_minutes": 60},
        load={"data": {"file": "series.csv"}},
        solar={
            "data": {"file": "series.csv", "capacity_mw": 50},
            "farms": [{"bus": 7, "capacity_mw": 100}],
        },
        commitment={"gap": 0},
        policies=[*POLICIES, "perfect_foresight"],
        training={"stop": {"iterations": 3}, "survey_levels": 2},
        testing={},
    )
    columns = {"solar forecast": SUN_MW, "solar actual": SUN_MW / 2}
    columns |= {"load forecast": LOAD_MW, "load actual": LOAD_MW + surprise_mw}
    pd.DataFrame(columns, TIME).to_csv(folder / "series.csv")
    return folder


def block_of(folder):
    wildcards = {"case": "base", "block": "2023-01-09"}
    return netcdf.load(Block, run_jobs(folder, [("prepare_block", wildcards)])[0])


def run_of(folder, policy):
    wildcards = {"case": "base", "policy": policy, "seed": 1, "block": "2023-01-09"}
    return xr.load_dataset(run_jobs(folder, [("run_block", wildcards)])[0])


def test_solar_is_scaled_to_its_farms_and_is_known_by_default(tmp_path):
    block = block_of(one_day(tmp_path, [], 30.0))
    assert block.system.renewable_mw[:, 6] == pytest.approx(SUN_MW[DAY])
    assert block.system.load_mw.sum(axis=1) == pytest.approx(LOAD_MW[DAY] + 30)
    assert (block.actual_load_mw == block.system.load_mw).all()


def test_units_are_committed_on_the_forecast(tmp_path):
    block = block_of(one_day(tmp_path / "a", ["load", "solar"], -350.0))
    assert block.system.renewable_mw.sum(axis=1) == pytest.approx(2 * SUN_MW[DAY])
    assert block.actual_renewable_mw.sum(axis=1) == pytest.approx(SUN_MW[DAY])
    assert (
        block.is_on.tolist()
        == block_of(one_day(tmp_path / "b", ["load", "solar"], 5.0)).is_on.tolist()
    )
    assert block.is_on.sum() > block_of(one_day(tmp_path / "c", [], -350.0)).is_on.sum()


@pytest.mark.parametrize("policy", POLICIES)
def test_a_surprise_is_met_when_it_comes_and_not_before(tmp_path, policy):
    evening_mw = 120.0 * (TIME.hour >= 18)
    usual = run_of(one_day(tmp_path / "a", ["load", "solar"], evening_mw / 1000), policy)
    surprised = run_of(one_day(tmp_path / "b", ["load", "solar"], evening_mw), policy)
    assert surprised.energy_mwh[:18].values == pytest.approx(usual.energy_mwh[:18].values)
    supply_mw = surprised.generation_mw + surprised.wind_mw + surprised.shortage_mw
    supply_mw += (surprised.discharge_mw - surprised.charge_mw).sum("battery") - surprised.spill_mw
    assert supply_mw.values == pytest.approx((LOAD_MW + evening_mw - SUN_MW)[DAY])
    for name, tolerance in TOLERANCES.items():
        assert surprised[f"fault_{name}"].max() < tolerance
    assert run_of(tmp_path / "b", "perfect_foresight").total_cost_usd < surprised.total_cost_usd


def test_a_series_without_a_forecast_cannot_be_uncertain(tmp_path):
    one_day(tmp_path, ["load"])
    table = pd.read_csv(tmp_path / "series.csv")
    table.drop(columns="load forecast").to_csv(tmp_path / "series.csv", index=False)
    with pytest.raises(InputError, match="no column is clearly the load's forecast"):
        job_graph_of(tmp_path / "study.yaml")


def test_the_forecasts_take_over_where_the_actuals_end(tmp_path):
    table = pd.read_csv(one_day(tmp_path, [], 30.0) / "series.csv")
    table.loc[36:, ["load actual", "solar actual"]] = np.nan
    table.to_csv(tmp_path / "series.csv", index=False)
    system = netcdf.load(System, run_jobs(tmp_path, [("prepare_system", {"case": "base"})])[0])
    is_past = np.arange(24) < 12
    assert system.load_mw.sum(axis=1) == pytest.approx(LOAD_MW[DAY] + 30 * is_past)
    assert system.renewable_mw.sum(axis=1) == pytest.approx(SUN_MW[DAY] * (2 - is_past))
    assert not block_of(tmp_path).is_whole.any()


def test_the_built_in_forecasts_follow_their_actuals():
    for read in (rts_gmlc.read_load, rts_gmlc.read_renewables):
        actual, forecast = read().sum(axis=1), read(True).sum(axis=1)
        assert 0.001 < (forecast - actual).abs().mean() / actual.mean() < 0.1
