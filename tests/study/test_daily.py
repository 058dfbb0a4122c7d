from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml

import windkeep
from windkeep import InputError
from windkeep.pipeline.derived import study_of_day
from windkeep.study.daily import DayRequest, states_of_charge
from windkeep.study.grid.system import SystemSettings, build_system
from windkeep.study.load import load_study

NORTH = {"name": "north", "bus": 5, "capacity_mwh": 80, "power_mw": 40, "min_share": 0.1}
SOUTH = {"name": "south", "bus": 9, "capacity_mwh": 60, "power_mw": 20, "end_target_share": 0.8}
STUDY = {
    "horizon": {"start": "2020-01-10", "steps": 24, "step_minutes": 60},
    "network": {"case": "wscc9"},
    "wind": {"farms": {"capacity_mw": 100, "buses": [5]}},
    "storage": {"batteries": [NORTH, SOUTH]},
    "commitment": {"all_on": True},
}
REQUEST = DayRequest(date(2020, 7, 1), {"": 0.2})


@pytest.fixture
def derive(tmp_path):
    def derived(request=REQUEST, **keys):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY | keys))
        return study_of_day(tmp_path / "study.yaml", tmp_path, request)

    return derived


def load_mw(path):
    case = load_study(path).cases["base"]
    settings = SystemSettings.of(case)
    return build_system(settings, case.horizon, settings.wind.read()).load_mw.sum(axis=1)


def test_the_state_of_charge_changes_and_the_end_target_stays(derive):
    request = replace(REQUEST, shares=states_of_charge(["20%", "south=0.9"]))
    batteries = windkeep.build_day(derive(request)).batteries
    assert batteries.initial_share.tolist() == [0.2, 0.9]
    assert batteries.end_target_share.tolist() == [0.5, 0.8]


@pytest.mark.parametrize("backtest", [None, {"start": "2020-01-10", "days": 7}])
def test_the_load_keeps_the_scale_that_it_has_in_the_study(derive, tmp_path, backtest):
    same_day = derive(replace(REQUEST, day=date(2020, 1, 10)), backtest=backtest)
    assert load_mw(same_day) == pytest.approx(load_mw(tmp_path / "study.yaml"))
    assert load_mw(derive(backtest=backtest)).max() > 1.2 * load_mw(same_day).max()


def test_a_load_of_another_year_moves_with_the_date(derive, tmp_path):
    hours = pd.date_range("2018-01-01", periods=24 * 200, freq="h", name="time")
    pd.DataFrame({"load (MW)": 100.0 + hours.day_of_year}, hours).to_csv(tmp_path / "load.csv")
    day = derive(load={"data": {"file": "load.csv", "start": "2018-01-10 00:00"}})
    assert np.median(load_mw(day)) == pytest.approx(100 + 183)  # 2020 is a leap year


def test_a_day_runs_from_local_midnight_to_midnight(derive):
    horizon = STUDY["horizon"] | {"timezone": "Europe/Berlin", "step_minutes": 30}
    own = load_study(derive(replace(REQUEST, day=date(2020, 10, 25)), horizon=horizon)).horizon
    assert (own.start.isoformat(), own.steps) == ("2020-10-24T22:00:00", 50)


def test_batteries_that_are_placed_by_rule_stay_where_the_study_has_them(derive, tmp_path):
    day = derive(storage={"placement": {"count": 3, "capacity_mwh": [10, 30]}})
    before, after = (windkeep.build_day(one).batteries for one in (tmp_path / "study.yaml", day))
    assert after[["bus", "capacity_mwh"]].equals(before[["bus", "capacity_mwh"]])
    assert load_study(day).storage.placement is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shares": {"north": 0.5}}, "for south too"),
        ({"shares": {"": 0.5, "nort": 0.5}}, "north"),
        ({"shares": {"": 0.0}}, "north is 0, which is below its min_share"),
        ({"case": "other"}, "--case"),
        ({"policy": "perfect_foresight"}, "--policy"),
    ],
)
def test_a_request_that_does_not_fit_the_study_is_refused(derive, change, message):
    with pytest.raises(InputError, match=message):
        derive(replace(REQUEST, **change))


@pytest.mark.parametrize("given", [["40"], ["half"], ["nan"], ["a=-1"], ["0.1", "0.2"]])
def test_a_state_of_charge_that_is_no_share_is_refused(given):
    with pytest.raises(InputError, match="--state-of-charge is"):
        states_of_charge(given)
