"""Tomorrow's schedule, from a forecast whose actuals have not come yet."""

import numpy as np
import pandas as pd
import pytest
from own_study import run_jobs, wind_by, write_study
from pypdf import PdfReader

import windkeep
from windkeep.pipeline.studies import job_graph_of
from windkeep.study.grid.series import read_wind

TOMORROW = {
    "start": "2023-01-31 00:00",
    "timezone": "Europe/Berlin",
    "steps": 24,
    "step_minutes": 60,
}
FORECAST_MW = 100.0 + 30 * np.arange(24)


def write_forecast(path, earlier=None):
    times = pd.date_range("2023-01-31", periods=24, freq="h").strftime("%d.%m.%Y %H:%M")
    table = pd.DataFrame({"Prognose (MW)": FORECAST_MW}, times.rename("Zeit"))
    pd.concat([earlier, table]).to_csv(path, sep=";", decimal=",")


def tomorrow_s_study(folder, way):
    wind = wind_by("crossing")
    wind["data"]["capacity_mw"] = 1000
    if way == "a file of its own":
        wind["forecast"] = {"file": "tomorrow.csv"}
    if way == "the file of all forecasts":
        wind["data"]["forecast_from"] = {"file": "tomorrow.csv", "timezone": "Europe/Berlin"}
    study = write_study(folder, horizon=TOMORROW, wind=wind, load={"scale": 2.5})
    past = pd.read_csv(folder / "wind.csv", sep=";", decimal=",", index_col=0)
    if way == "rows without actuals":
        write_forecast(folder / "wind.csv", past)
    else:
        write_forecast(folder / "tomorrow.csv", past.iloc[:, :1] if "all" in way else None)
    return study


@pytest.mark.parametrize(
    "way", ["a file of its own", "the file of all forecasts", "rows without actuals"]
)
def test_a_forecast_may_run_ahead_of_the_actuals(tmp_path, way):
    forecast_mw = (
        windkeep.build_day(tomorrow_s_study(tmp_path, way)).train("myopic").wind_forecast_mw
    )
    assert forecast_mw.index[0] == pd.Timestamp("2023-01-30 23:00", tz="UTC")
    assert forecast_mw.to_numpy() == pytest.approx(0.3 * FORECAST_MW)


def test_a_forecast_beyond_the_actuals_does_not_rescale_the_past(tmp_path):
    study = job_graph_of(tomorrow_s_study(tmp_path, "the file of all forecasts")).study
    with (tmp_path / "tomorrow.csv").open("a") as file:
        file.write("01.02.2023 00:00;1500,0\n")
    assert (
        read_wind(study.wind.data.model_copy(update={"capacity_mw": None}), 1).capacity_mw == 1000
    )


def test_the_schedule_is_what_the_policy_does_if_the_forecast_comes_true(tmp_path):
    study = tomorrow_s_study(tmp_path, "a file of its own")
    run_jobs(tmp_path, [("write_schedule", {}), ("write_summary", {})])
    results = windkeep.open_results(tmp_path)
    policy = windkeep.load_policy(results.folder / "policies/base/sddp_crossing/seed1.nc")
    schedule, energy_mwh = (
        results.schedule.set_index(["time", "battery"]),
        policy.initial_energy_mwh,
    )
    for step, (time, wind_mw) in enumerate(policy.wind_forecast_mw.items()):
        decision, rows = policy.step(step, wind_mw, energy_mwh), schedule.loc[time]
        energy_mwh = decision.energy_mwh
        for name in ("charge_mw", "discharge_mw", "energy_mwh"):
            assert rows[name].to_dict() == pytest.approx(
                getattr(decision, name).to_dict(), abs=1e-5
            )
        prices = decision.price_usd_per_mwh[[5, 9]].tolist()
        assert rows.price_usd_per_mwh.tolist() == pytest.approx(prices, abs=1e-5)
    assert schedule.discharge_mw.sum() > 10
    assert schedule.energy_mwh.between(schedule.energy_mwh_low, schedule.energy_mwh_high).all()
    assert (schedule.energy_mwh_high - schedule.energy_mwh_low).max() > 10
    text = (results.folder / "schedule.csv").read_text()
    assert "\n2023-01-31T00:00:00+01:00,'=a $b," in text
    assert job_graph_of(results.folder / "study.yaml").study == job_graph_of(study).study
    with pytest.raises(windkeep.InputError, match="no `backtest`"):
        _ = results.days


def test_the_schedule_follows_the_policy_that_the_report_recommends(tmp_path):
    changes = {"load": {"scale": 3.3}, "training": {"stop": {"iterations": 1}}}
    changes["wind"] = wind_by("markov", regimes=3)
    both = ["no_storage", "adp", "rolling"]
    write_study(tmp_path / "both", policies=both, **changes)
    run_jobs(tmp_path / "both", [("write_schedule", {}), ("write_report", {})])
    results = windkeep.open_results(tmp_path / "both")
    best = results.summary.set_index("policy").cost_mean.idxmin()
    assert best == "rolling"  # which is neither the first listed nor the usual choice
    assert f"Use {best}." in " ".join(PdfReader(results.report).pages[0].extract_text().split())

    write_study(tmp_path / "alone", policies=[best], **changes)
    run_jobs(tmp_path / "alone", [("write_schedule", {}), ("write_summary", {})])
    alone = windkeep.open_results(tmp_path / "alone")
    pd.testing.assert_frame_equal(results.schedule, alone.schedule)


def test_a_new_forecast_needs_no_new_fit_and_one_in_another_unit_is_refused(tmp_path):
    study = tomorrow_s_study(tmp_path, "a file of its own")
    own_files = job_graph_of(study).call("prepare_history", case="shared").own_files
    assert own_files == [str(tmp_path.resolve() / "wind.csv")]
    (tmp_path / "tomorrow.csv").write_text(
        "time,forecast\n2023-01-31 00:00,9e5\n2023-01-31 01:00,1\n"
    )
    with pytest.raises(
        windkeep.InputError, match=r"tomorrow\.csv: the forecast peaks at 900,000 MW"
    ):
        job_graph_of(study)
