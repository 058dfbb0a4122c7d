"""A day in memory, against the same day through files."""

import pytest
import xarray as xr
from own_study import run_jobs, wind_by, write_study

import windkeep

NAME = "=a $b"
TESTING = {"testing": {"model_paths": 6, "historical_days": 5}}
RUNS = [
    ("sddp_crossing", "historical", {}),
    ("no_storage", "model", {}),
    ("perfect_foresight", "historical", {}),
    ("adp", "model", {"wind": wind_by("markov", regimes=3)}),
]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return windkeep.build_day(write_study(tmp_path_factory.mktemp("day"), **TESTING))


@pytest.mark.parametrize(("policy", "test_set", "changes"), RUNS)
def test_it_writes_nothing_and_equals_the_workflow(
    tmp_path, monkeypatch, policy, test_set, changes
):
    study = write_study(tmp_path, policies=[policy], **TESTING, **changes)
    monkeypatch.chdir(tmp_path)
    files = set(tmp_path.rglob("*"))
    found = windkeep.build_day(study).test(policy, test_set, seed=2)
    assert set(tmp_path.rglob("*")) == files
    run = {"case": "base", "policy": policy, "seed": 2, "test_set": test_set}
    (path,) = run_jobs(tmp_path, [("simulate_policy", run)])
    xr.testing.assert_allclose(found, xr.load_dataset(path), atol=1e-6)


def test_a_sizing_and_a_backtest_in_memory_equal_the_workflow_s(tmp_path):
    sizing = {"buses": [7], "days": 1, "rounds": 8, "max_power_mw": 30}
    study = write_study(
        tmp_path,
        backtest={"start": "2023-01-09", "days": 3},
        horizon={"step_minutes": 60},
        load={"scale": 5.5},
        sizing=sizing | {"energy_usd_per_kwh": 1, "power_usd_per_kw": 1},
        policies=["no_storage", "sddp_crossing", "perfect_foresight"],
        training={"stop": {"iterations": 3}},
        testing={},
    )
    files = set(tmp_path.rglob("*"))
    sized = windkeep.build_day(study).sized()
    policies = ("no_storage", "sddp_crossing", "perfect_foresight")
    cost_usd = {policy: sized.test(policy, "backtest").total_cost_usd for policy in policies}
    assert set(tmp_path.rglob("*")) == files

    run_jobs(tmp_path, [("write_sizing", {}), ("write_summary", {})])
    results = windkeep.open_results(tmp_path)
    (new_mwh,) = results.sizing.capacity_mwh
    assert sized.batteries.capacity_mwh.tolist() == pytest.approx([80, 60, new_mwh])
    for policy, days in results.days.groupby("policy"):
        assert days.cost.tolist() == pytest.approx(cost_usd[policy].values.tolist(), abs=0.01)


def test_a_changed_battery_is_as_if_the_study_had_said_so(day, tmp_path):
    changed = day.with_battery(NAME, capacity_mwh=300).with_battery(
        "new", bus=7, capacity_mwh=20, power_mw=20
    )
    assert day.batteries.capacity_mwh.tolist() == [80, 60]
    assert changed.batteries.capacity_mwh.tolist() == [300, 60, 20]
    listed = changed.batteries.reset_index()[["name", "bus", "capacity_mwh", "power_mw"]]
    storage = {"batteries": listed.to_dict("records")}
    written = windkeep.build_day(write_study(tmp_path, storage=storage, **TESTING))
    found = changed.test("perfect_foresight")
    xr.testing.assert_equal(found, written.test("perfect_foresight"))
    assert found.storage_capacity_mwh == 380


def test_a_trained_policy_steps_and_is_tested_on_its_own_day_only(day):
    policy = day.train("sddp_crossing")
    tested = day.test(policy).isel(path=0, time=0)
    decision = policy.step(0, float(tested.wind_mw), policy.initial_energy_mwh)
    assert decision.energy_mwh[NAME] == pytest.approx(float(tested.energy_mwh.sel(battery=NAME)))
    with pytest.raises(windkeep.InputError, match="other batteries"):
        day.with_battery(NAME, power_mw=1).test(policy)


MISUSES = {
    "has no bus 55": lambda day: day.with_battery(NAME, bus=55),
    "Did you mean power_mw": lambda day: day.with_battery(NAME, power=5),
    "The battery other: bus: is required": lambda day: day.with_battery("other", power_mw=5),
    "it is 'ssdp'": lambda day: day.train("ssdp"),
    "no `backtest` section": lambda day: day.test("myopic", "backtest"),
    "no `sizing` section": lambda day: day.sized(),
    "cannot be trained": lambda day: day.train("perfect_foresight"),
    "must be 'model', 'historical' or 'backtest'": lambda day: day.test("myopic", "real"),
}


@pytest.mark.parametrize("message", MISUSES)
def test_misuse_is_named(day, message):
    with pytest.raises(windkeep.InputError, match=message):
        MISUSES[message](day)
