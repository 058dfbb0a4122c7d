"""The policies that savings are measured against."""

import numpy as np
import pytest
import yaml
from builders import followed
from oracles import extensive_form
from own_study import OWN_STUDY, trained, write_own_study

import windkeep
from windkeep import netcdf
from windkeep.evaluation.training import Training
from windkeep.grid.storage import Batteries
from windkeep.models.components.storage import Storage
from windkeep.pipeline.studies import job_graph_of
from windkeep.study.grid.policies import GridPolicy
from windkeep.uncertainty.process import Chain

BATTERY = {"name": "north", "bus": 5, "capacity_mwh": 100, "power_mw": 25}
BURDENS = {
    "end target": {"initial_share": 0, "end_target_share": 0.9},
    "leak": {"self_discharge_per_hour": 0.05, "end_value_usd_per_mwh": 30},
}
NO_THRESHOLD = {"beyond_threshold_usd_per_mwh": 0}


@pytest.mark.parametrize("burden", BURDENS.values(), ids=BURDENS)
def test_no_storage_costs_what_the_grid_does_without_a_battery(tmp_path, burden):
    storage = {"batteries": [BATTERY | burden]}
    saved = GridPolicy.load(
        trained(tmp_path, "no_storage", storage=storage, penalties=NO_THRESHOLD)
    )
    bare = saved.model.with_changed(Storage, batteries=Batteries.none())
    wind_mw = np.random.default_rng(0).uniform(0, 300, (8, 1))
    expected = extensive_form(bare, Chain.certain(wind_mw))
    assert followed(saved, wind_mw[None]).costs.sum() == pytest.approx(expected, rel=1e-7)


def test_no_storage_leaves_idle_the_batteries_that_it_is_given(tmp_path):
    policy = windkeep.load_policy(trained(tmp_path, "no_storage"))
    bare, named = policy.step(0, 90, policy.initial_energy_mwh), policy.step(0, 90, {"north": 40})
    assert named.cost_usd == bare.cost_usd and named.energy_mwh["north"] == 40
    assert named.charge_mw["north"] == named.discharge_mw["north"] == 0


def test_cases_that_differ_only_in_storage_share_one_no_storage(tmp_path):
    write_own_study(tmp_path)
    cases = {
        name.replace(" ", "_"): {"storage": {"batteries": [BATTERY | burden]}}
        for name, burden in BURDENS.items()
    }
    cases["dearer"] = {"penalties": {"shortage_usd_per_mwh": 900}}
    study = yaml.safe_load(OWN_STUDY) | {"policies": ["no_storage"], "cases": cases}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    files = job_graph_of(tmp_path / "study.yaml").call("write_summary").files["policies"]
    assert len(files) == 3 and len(set(files)) == 2


def test_forecast_only_is_the_optimum_when_the_forecast_comes_true(tmp_path):
    changes = {
        "horizon": {"start": "2023-01-10", "steps": 24, "step_minutes": 60},
        "load": {"scale": 2.5},
        "storage": {"placement": {"count": 9, "capacity_mwh": [10, 90]}},
    }
    path = trained(tmp_path, "forecast_only", **changes)
    saved = GridPolicy.load(path)
    forecast_mw = saved.model.system.site_forecast_mw
    optimum = extensive_form(saved.model, Chain.certain(forecast_mw))
    assert netcdf.load(Training, path).first_stage_value == pytest.approx(optimum, rel=1e-7)
    assert followed(saved, forecast_mw[None]).costs.sum() == pytest.approx(optimum, rel=1e-7)
