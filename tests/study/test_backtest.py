"""Real days on a small grid of the user's own, run in this process."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import extensive_form
from own_study import run_jobs, wind_by, write_study
from pypdf import PdfReader

import windkeep
from windkeep import netcdf
from windkeep.evaluation.audit import TOLERANCES
from windkeep.grid.storage import Batteries
from windkeep.pipeline.studies import job_graph_of
from windkeep.study.grid import wind as wind_models
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.model import DispatchRules
from windkeep.uncertainty.process import Chain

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


def block_of(folder, policy, block="2023-01-09"):
    wildcards = {"case": "base", "policy": policy, "seed": 1, "block": block}
    return xr.load_dataset(run_jobs(folder, [("run_block", wildcards)])[0])


def two_days(**backtest):
    return NINE_DAYS | {"backtest": {"start": "2023-01-09", "days": 2, **backtest}}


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


@pytest.mark.parametrize("hour", [None, 12])
def test_units_ramp_over_midnight_as_at_any_other_time(tmp_path, hour):
    """The wind dies at midnight, and the units of 820 MW can add only 2% of that in an hour."""

    def lull(table):
        table.loc[:"09.01.2023 23:00"], table.loc["10.01.2023 00:00":"10.01.2023 09:00"] = (
            900.0,
            0.0,
        )
        return table

    slow = {
        "generators": {"ramp_share_per_hour": 0.02},
        "load": {"profile": "constant", "scale": 1.5},
    }
    write_study(tmp_path, **two_days(tomorrow_from_hour=hour) | slow)
    with_wind(tmp_path, lull)
    for policy in ("rolling", "perfect_foresight"):
        run = block_of(tmp_path, policy)
        assert abs(run.generation_mw.diff("time")).max() <= 16.4 + 1e-6
        assert run.generation_mw[24] - run.generation_mw[23] == pytest.approx(16.4)
        assert run.fault_ramp_mw.max() < 1e-6


@pytest.mark.parametrize("hour", [None, 12])
def test_changing_the_wind_after_a_step_changes_no_decision_before_it(tmp_path, hour):
    def calm(table):
        table.loc["09.01.2023 18:00":"10.01.2023 23:00", "Ist (MW)"] = 0.0
        return table

    for name, change in (("real", lambda table: table), ("calm", calm)):
        write_study(tmp_path / name, **two_days(tomorrow_from_hour=hour))
        with_wind(tmp_path / name, change)
    for policy in ("rolling", "sddp_crossing", "sddp_online", "perfect_foresight"):
        real, changed = (block_of(tmp_path / name, policy) for name in ("real", "calm"))
        moved = abs(real.energy_mwh - changed.energy_mwh).sum("battery") > 0
        moved |= real.generation_mw != changed.generation_mw
        assert moved[18:].any() and moved[:18].any() == (policy == "perfect_foresight"), policy


def test_tomorrow_s_forecast_counts_only_from_its_hour(tmp_path):
    def windless(table):
        table.loc["10.01.2023 00:00":"10.01.2023 23:00", "Prognose (MW)"] = 0.0
        return table

    for name, change in (("real", lambda table: table), ("windless", windless)):
        write_study(tmp_path / name, **two_days(tomorrow_from_hour=12, settlement_usd_per_mwh=30))
        with_wind(tmp_path / name, change)
    real, changed = (block_of(tmp_path / name, "rolling") for name in ("real", "windless"))
    moved = abs(real.energy_mwh - changed.energy_mwh).sum("battery") > 0
    assert moved[12:24].any() and not moved[:12].any()


@pytest.mark.parametrize(("fit", "days_seen"), [("other_weeks", [14, 15]), ("past", [8, 15])])
def test_no_day_meets_a_model_that_was_fitted_on_it(tmp_path, monkeypatch, fit, days_seen):
    seen, fitted = [], wind_models.fitted

    def spy(process, history, settings):
        seen.append(pd.DatetimeIndex(history.time[np.isfinite(history.training_errors[:, 0])]))
        return fitted(process, history, settings)

    monkeypatch.setattr(wind_models, "fitted", spy)
    backtest = {"backtest": {"start": "2023-01-09", "days": 8, "fit": fit}, "ramp_limits": False}
    write_study(tmp_path, **NINE_DAYS | backtest)
    for block in ("2023-01-09", "2023-01-16"):
        times = block_of(tmp_path, "no_storage", block).time.to_index()
        assert times.intersection(seen[-1]).empty
        assert (seen[-1].max() < times[0]) == (fit == "past")
    assert [round(len(times) / 24) for times in seen] == pytest.approx(days_seen, abs=1)


def test_foresight_over_two_days_costs_what_the_bus_angle_model_does(tmp_path):
    penalties = {"penalties": {"beyond_threshold_usd_per_mwh": 0}}
    study = write_study(tmp_path, **two_days(settlement_usd_per_mwh=37) | penalties)
    found = block_of(tmp_path, "perfect_foresight")
    block = netcdf.load(Block, tmp_path / "resources/study/base/blocks/2023-01-09.nc")
    fleet = replace(
        netcdf.load(Batteries, tmp_path / "resources/study/shared/storage.nc"),
        end_shortfall_usd_per_mwh=np.zeros(2),
        end_value_usd_per_mwh=np.full(2, 37.0),
    )
    model = DispatchRules.of(job_graph_of(study).study).model(block.system, fleet, block.is_on)
    optimum = extensive_form(model, Chain.certain(block.wind_mw))
    assert float(found.total_cost_usd.sum()) == pytest.approx(optimum, rel=1e-8)


def test_each_day_has_a_threshold_of_its_own(tmp_path):
    short = {"load": {"profile": "constant", "scale": 3.2}, "ramp_limits": False}
    write_study(tmp_path, **two_days(tomorrow_from_hour=12) | short)
    for policy in ("rolling", "perfect_foresight"):
        run = block_of(tmp_path, policy)
        shortage_mwh = run.total_shortage_mwh.to_numpy()
        assert shortage_mwh.min() > 10 and run.fault_battery_mwh.max() < 1e-6
        expected_usd = 200 * shortage_mwh + 960 * (shortage_mwh - 10)
        assert run.total_shortage_penalty_usd.to_numpy() == pytest.approx(expected_usd)


def test_more_days_or_another_horizon_rerun_no_finished_block(tmp_path):
    def calls(days, start):
        backtest = {"start": "2023-01-09", "days": days}
        horizon = NINE_DAYS["horizon"] | {"start": start, "steps": 24}
        graph = job_graph_of(
            write_study(tmp_path, **NINE_DAYS | {"backtest": backtest, "horizon": horizon})
        )
        block = {"case": "base", "block": "2023-01-09"}
        return [
            graph.call("prepare_block", **block),
            graph.call("prepare_history", case="shared"),
            graph.call("place_storage", case="shared"),
            *(graph.call("run_block", policy=name, seed=1, **block) for name in POLICIES),
        ]

    assert calls(9, "2023-01-09") == calls(20, "2023-01-29") != calls(6, "2023-01-09")
    assert not calls(9, "2023-01-09")[2].files


@pytest.mark.parametrize(
    ("zone", "first", "hours"),
    [
        ("Europe/Dublin", date(2023, 10, 28), [24, 25, 24]),
        ("America/Sao_Paulo", date(2017, 10, 14), [24, 23, 24]),  # its midnight is skipped
        ("Asia/Kolkata", date(2023, 3, 25), [24, 24, 24]),
    ],
)
def test_days_follow_the_local_clock(zone, first, hours):
    dates = Dates(first=first, count=3, timezone=zone, step_minutes=30)
    assert np.diff(dates.steps_to_midnights).tolist() == [2 * each for each in hours]
    assert dates.horizon.start == pd.Timestamp(first, tz=zone).tz_convert(None)


def test_the_shape_of_a_load_keeps_its_seasons(tmp_path):
    def peak_mw(start):
        wind = {"farms": {"capacity_mw": 300}}
        write_study(tmp_path, **NINE_DAYS | {"backtest": {"start": start, "days": 1}, "wind": wind})
        (file,) = run_jobs(tmp_path, [("prepare_block", {"case": "base", "block": start})])
        return netcdf.load(Block, file).system.load_mw.sum(axis=1).max()

    assert peak_mw("2020-04-01") < 0.7 * peak_mw("2020-07-25") <= 0.7 * 3.2 * 315


def first_block(folder, **changes):
    write_study(folder, **two_days() | changes)
    (file,) = run_jobs(folder, [("prepare_block", {"case": "base", "block": "2023-01-09"})])
    return netcdf.load(Block, file)


@pytest.mark.parametrize(("horizon_start", "day_read"), [("2023-01-09", 20), ("2023-01-29", 9)])
def test_a_stand_in_for_the_horizon_s_load_moves_the_backtest_s_only_from_within(
    tmp_path, horizon_start, day_read
):
    times = pd.date_range("2023-01-01", "2023-01-25", freq="h", name="time")
    pd.DataFrame({"load": 300 + times.day}, times).to_csv(tmp_path / "load.csv")
    block = first_block(
        tmp_path,
        horizon={"start": horizon_start, "steps": 24, "step_minutes": 60},
        load={"data": {"file": "load.csv", "start": "2023-01-20"}},
    )
    assert block.system.load_mw.sum(axis=1)[[0, 24]] == pytest.approx(
        [300 + day_read, 301 + day_read]
    )


def test_beside_own_wind_the_built_in_load_peaks_in_the_local_evening(tmp_path):
    block = first_block(tmp_path, horizon={"step_minutes": 60, "timezone": "Australia/Sydney"})
    assert block.system.load_mw.sum(axis=1)[:24].argmax() == 18


def test_a_gap_in_the_day_that_stands_for_the_horizon_is_named(tmp_path):
    study = write_study(tmp_path, **NINE_DAYS)
    with_wind(tmp_path, lambda table: table.drop("09.01.2023 05:00"))
    with pytest.raises(windkeep.InputError, match=r"backtest\.start: .* missing .* a day later"):
        job_graph_of(study)


FAULTS = {
    r"backtest.days: the wind's .* Give at most 22 days": {
        "backtest": {"start": "2023-01-09", "days": 40}
    },
    "backtest.start: the wind's .* Begin within them": {
        "backtest": {"start": "2024-01-09", "days": 4}
    },
    "backtest.start: must be a day": {"backtest": {"start": "9 January", "days": 4}},
    "backtest.fit: .* Or begin the backtest later": {
        "backtest": {"start": "2023-01-02", "days": 4, "fit": "past"}
    },
    "backtest.start: the built-in data .* Start a day later": {
        "backtest": {"start": "2020-01-01", "days": 4},
        "wind": {"farms": {"capacity_mw": 300}},
    },
    "wind.process: .* too few farms": {
        "backtest": {"start": "2020-02-01", "days": 4},
        "wind": {"process": "var", "farms": {"capacity_mw": 300, "count": 6}},
    },
    "horizon.step_minutes: must divide": {"horizon": {"step_minutes": 45}},
    "horizon.timezone: must be a time zone": {"horizon": {"timezone": "Europe/Atlantis"}},
    "wind.process: gives each farm its own error": {"wind": wind_by("var"), "policies": ["sddp"]},
    "commitment.schedule: covers one horizon": {"commitment": {"schedule": "wind.csv"}},
    "testing.test_sets: needs": {
        "backtest": None,
        "horizon": {"start": "2023-01-09"},
        "testing": {"test_sets": ["backtest"]},
    },
}


@pytest.mark.parametrize(("message", "changes"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_backtest_that_cannot_run_is_refused_with_a_hint(tmp_path, message, changes):
    with pytest.raises(windkeep.InputError, match=message):
        job_graph_of(write_study(tmp_path, **NINE_DAYS | changes))


def test_page_one_gives_the_year_s_saving_and_names_the_cheapest_policy(built):
    runs = built.summary.set_index("policy")
    best = runs.cost_mean[POLICIES[1:4]].idxmin()
    yearly_usd = 365 * runs.saving_mean[best]
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(built.report).pages]
    for words in (
        f"Use {best}.",
        f"${yearly_usd:,.0f} a year",
        f"${yearly_usd / 60_000:,.2f}/kW-year",
        "8 historical days",
        "1 day with a gap",
    ):
        assert words in pages[0].replace("kW- ", "kW-")  # a line may break there
    assert "=a $b" in "".join(pages)


def test_batteries_that_stay_idle_get_plain_words_and_no_empty_panel(tmp_path):
    battery = {"bus": 5, "capacity_mwh": 10, "power_mw": 5, "cycling_cost_usd_per_mwh": 5000}
    idle = {"storage": {"batteries": [battery]}, "policies": ["no_storage", "forecast_only"]}
    write_study(tmp_path, **two_days() | idle | {"ramp_limits": False})
    (report,) = run_jobs(tmp_path, [("write_report", {})])
    text = " ".join("".join(page.extract_text() for page in PdfReader(report).pages).split())
    assert "storage saves nothing" in text and "leaves the batteries idle" in text
    assert "Cumulative saving" not in text and "Net discharge" not in text
