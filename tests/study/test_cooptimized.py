"""Studies whose commitment plans the batteries, against answers by hand."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from own_study import run_jobs
from pypdf import PdfReader

import windkeep
from windkeep import netcdf
from windkeep.errors import InputError
from windkeep.evaluation.sizing import CHOSEN, Choice
from windkeep.grid.generators import UnitCommitment
from windkeep.readers.commitment import read_commitment
from windkeep.study.grid.backtest.block import Block

IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost_usd_per_mwh": 0}
PEAKER = "=peaker"
# The peak needs the peaker, which starts and then idles for three hours at 20 MW. That costs $900
# an hour, where the base unit would make those 20 MW for $400.
START_USD, MINIMUM_LOAD_USD = 700, 3 * (900 - 400)
EVENING_PEAK = [60] * 18 + [110] + [60] * 5


def unit(points, min_up_hours, startup):
    return {
        "piecewise_production": [{"mw": mw, "cost": usd} for mw, usd in points],
        "ramp_up_limit": 1000,
        "ramp_down_limit": 1000,
        "time_up_minimum": min_up_hours,
        "time_down_minimum": 1,
        "startup": [{"lag": lag, "cost": usd} for lag, usd in startup],
        "must_run": 0,
    }


def two_units(folder, load_mw=EVENING_PEAK, commitment=None, **changes):
    """Write a study of a base unit, a peaker and an ideal battery, without wind or congestion."""
    units = {
        "base": unit([(10, 200), (100, 2000)], 1, [(1, 5000)]),
        PEAKER: unit([(20, 900), (50, 2100)], 3, [(1, 300), (30, START_USD)]),
    }
    folder.mkdir(exist_ok=True)
    (folder / "fleet.json").write_text(json.dumps({"thermal_generators": units, "demand": [1]}))
    time = pd.date_range("2020-03-02", periods=len(load_mw), freq="h", name="time")
    pd.DataFrame({"load_mw": load_mw}, time).to_csv(folder / "load.csv")
    study = {
        "horizon": {"start": "2020-03-02", "steps": 24, "step_minutes": 60},
        "network": {"case": "wscc9", "fleet": "fleet.json", "rating_scale": 10},
        "load": {"data": {"file": "load.csv"}},
        "wind": {"farms": {"capacity_mw": 0}},
        "storage": {"batteries": [{"bus": 5, "capacity_mwh": 40, "power_mw": 10} | IDEAL]},
        "commitment": {"with_storage": True, "gap": 0} | (commitment or {}),
        "policies": ["no_storage", "forecast_only", "perfect_foresight"],
        "training": {"solver": "highs"},
        "testing": {"test_sets": ["model"], "model_paths": 2},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | changes))
    return folder / "study.yaml"


def summary_of(folder):
    run_jobs(folder, [("write_summary", {})])
    return pd.read_csv(folder / "results/study/summary.csv").set_index("policy")


def report_of(folder):
    (report,) = run_jobs(folder, [("write_report", {})])
    return " ".join(" ".join(page.extract_text() for page in PdfReader(report).pages).split())


def backtest(days):
    return {
        "backtest": {"start": "2020-03-02", "days": days, "tomorrow_from_hour": 12},
        "testing": {"test_sets": ["backtest"]},
    }


def test_the_saving_is_the_start_and_the_hours_at_minimum_load(tmp_path):
    path = two_units(tmp_path)
    table = summary_of(tmp_path)
    assert table.start_cost_mean.tolist() == [START_USD, 0, 0]
    assert table.fuel_mean.no_storage - table.fuel_mean.forecast_only == pytest.approx(
        MINIMUM_LOAD_USD
    )
    assert table.saving_mean.forecast_only == pytest.approx(START_USD + MINIMUM_LOAD_USD)
    assert table.planning_saving_mean.forecast_only == pytest.approx(START_USD + MINIMUM_LOAD_USD)

    day = windkeep.build_day(path)
    for policy in table.index:
        assert day.test(policy, "model").total_cost_usd[0] == pytest.approx(table.cost_mean[policy])
    too_weak = day.with_battery("battery1", power_mw=5).test("forecast_only", "model")
    assert too_weak.total_start_cost_usd[0] == START_USD

    text = report_of(tmp_path)
    assert "storage saves $2,200 over the horizon." in text
    assert "real-time decisions save $0" in text and "with the batteries adds $2,200" in text
    assert "Both commitments are optimal" in text and "minimum up and down times hold" in text


def test_grouped_seeds_give_no_storage_its_own_commitment_too(tmp_path):
    testing = {"test_sets": ["model"], "model_paths": 2, "seeds_with_files": 1}
    two_units(tmp_path, seeds=[1, 2], testing=testing)
    savings_usd = summary_of(tmp_path).saving_mean.forecast_only
    assert savings_usd.tolist() == pytest.approx([START_USD + MINIMUM_LOAD_USD] * 2)


def test_by_default_starts_are_not_paid_and_the_schedule_lists_the_units(tmp_path):
    two_units(tmp_path, commitment={"with_storage": False})
    table = summary_of(tmp_path)
    assert not table.start_cost_mean.any() and table.saving_mean.abs().max() < 1e-6

    text, written = report_of(tmp_path), tmp_path / "results/study/commitment.csv"
    assert written.read_text().startswith(f"time,base,'{PEAKER}\n")
    is_on = read_commitment(written, np.array(["base", PEAKER]), np.arange(24))
    start, *_, last = np.flatnonzero(is_on[:, 1])
    assert is_on[18].all() and is_on[:, 1].sum() == 3
    assert f"{start}:00 to {last + 1}:00 {PEAKER}" in text


@pytest.mark.parametrize(
    "start_costs, starts_usd",
    [("cold", [700, 700]), ("by_downtime", [700, 300]), ("hot", [300, 300])],
)
def test_a_backtest_prices_each_start_by_the_days_before(tmp_path, start_costs, starts_usd):
    two_units(tmp_path, EVENING_PEAK * 2, {"start_costs": start_costs}, **backtest(2))
    table = summary_of(tmp_path)
    days = pd.read_csv(tmp_path / "results/study/days.csv").set_index("policy")
    assert days.start_cost.no_storage.tolist() == starts_usd
    saving_usd = np.mean(starts_usd) + MINIMUM_LOAD_USD
    assert table.saving_mean.forecast_only == pytest.approx(saving_usd)
    assert days.planning_saving.forecast_only.mean() == pytest.approx(saving_usd)
    assert days.commitment_gap.max() < 0.01


def test_a_year_from_a_few_days_says_so_in_the_terminal(tmp_path):
    two_units(tmp_path, EVENING_PEAK * 2, **backtest(2))
    assert f"Starts the units' start costs {365 * START_USD:,} 0" in report_of(tmp_path)
    assert "scaled up from 2 days" in (tmp_path / "results/study/report.txt").read_text()


def test_looking_ahead_keeps_a_unit_on_for_the_hour_after_midnight(tmp_path):
    load_mw, ends = [130] + [60] * 22 + [60], []
    for hours in (0, 6):
        folder = tmp_path / str(hours)
        two_units(folder, load_mw, {"with_storage": False, "lookahead_hours": hours})
        (path,) = run_jobs(folder, [("commit_units", {"case": "base"})])
        ends.append(netcdf.load(UnitCommitment, path).is_on[-1, 1])
    assert ends == [False, True]  # in its first hour the peaker makes only 20 MW


def test_a_day_s_commitment_does_not_depend_on_the_next_day(tmp_path):
    blocks = []
    for name, tomorrow_mw in (("calm", [60] * 24), ("busy", [145] * 24)):
        two_units(
            tmp_path / name, EVENING_PEAK + tomorrow_mw, {"lookahead_hours": 12}, **backtest(2)
        )
        job = ("prepare_block", {"case": "base", "block": "2020-03-02"})
        blocks.append(netcdf.load(Block, *run_jobs(tmp_path / name, [job])).is_on)
    assert (blocks[0][:24] == blocks[1][:24]).all() and (blocks[0][24:] != blocks[1][24:]).any()


def test_each_side_can_have_its_own_reserve(tmp_path):
    two_units(tmp_path, [60] * 24, {"no_storage_reserve_mw": 50})
    assert summary_of(tmp_path).saving_mean.forecast_only == pytest.approx(24 * (900 - 400))


def test_a_unit_that_costs_nothing_to_keep_on_stays_on(tmp_path):
    two_units(tmp_path, network={"case": "pglib_opf_case118_ieee"})
    (path,) = run_jobs(tmp_path, [("commit_units", {"case": "base"})])
    assert netcdf.load(UnitCommitment, path).is_on.all()


@pytest.mark.parametrize("with_storage", [False, True])
def test_a_sizing_credits_the_start_that_a_battery_spares(tmp_path, with_storage):
    """Each MW of the peak's last 10 spares a part of the peaker, and then nothing more."""
    sizing = IDEAL | {"buses": [5], "energy_usd_per_kwh": 10, "power_usd_per_kw": 10, "hours": 2}
    two_units(tmp_path, commitment={"with_storage": with_storage}, sizing=sizing, storage={})
    (path,) = run_jobs(tmp_path, [("choose_sizes", {"case": "base"})])
    choice = netcdf.load(Choice, path)
    assert choice.power_mw[CHOSEN].sum() == pytest.approx(10 * with_storage, abs=0.1)
    assert (choice.first_usd_per_kw_year.max() > 1) == with_storage
    if with_storage:
        run_jobs(tmp_path, [("write_sizing", {})])
        confirmed_usd = pd.read_csv(tmp_path / "results/study/sizing.csv").fleet_saving_usd_per_year
        assert confirmed_usd[0] == pytest.approx(365 * (START_USD + MINIMUM_LOAD_USD))
        assert 0 < choice.promised_usd[CHOSEN] <= confirmed_usd[0]


@pytest.mark.parametrize("usd_per_kwh, saving_usd", [(10, START_USD + MINIMUM_LOAD_USD), (1e5, 0)])
def test_a_backtest_confirms_the_start_that_a_new_battery_spares(tmp_path, usd_per_kwh, saving_usd):
    sizing = {"buses": [5], "energy_usd_per_kwh": usd_per_kwh, "power_usd_per_kw": 10, "hours": 2}
    changes = {"sizing": IDEAL | sizing | {"days": 1}, "storage": {}} | backtest(3)
    two_units(tmp_path, EVENING_PEAK * 3, **changes)
    run_jobs(tmp_path, [("write_sizing", {})])
    confirmed_usd = pd.read_csv(tmp_path / "results/study/sizing.csv").fleet_saving_usd_per_year
    assert confirmed_usd[0] == pytest.approx(365 * saving_usd, abs=1)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"commitment": {"all_on": True}}, "all_on leaves no unit to commit"),
        ({"commitment": {"with_storage": False, "storage_reserve_hours": 1}}, "needs with_storage"),
        ({"cases": {"a": {}, "a-unplanned": {}}}, "a name that the commitment of a needs"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        windkeep.build_day(two_units(tmp_path, **changes))
