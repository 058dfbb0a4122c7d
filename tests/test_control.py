"""A saved policy, put to work."""

import numpy as np
import pandas as pd
import pytest
from builders import followed
from own_study import trained, wind_by

import windkeep
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.wind import outlook_of

RAMPS = {"ramp_limits": True, "generators": {"ramp_share_per_hour": 0.1}}
SLOW = {
    "slow": True,
    "interties": [{"bus": 4, "capacity_mw": 200, "buy_usd_per_mwh": 90, "sell_usd_per_mwh": 2}],
}
KINDS = {
    "crossing": ("sddp_crossing", {}),
    "crossing with ramps": ("sddp_crossing", RAMPS),
    "adp on regimes": ("adp", {"wind": wind_by("markov", regimes=3)}),
    "lagged farms": ("sddp", {"wind": wind_by("var", order=2, outcomes=5), **RAMPS}),
    "two scales": ("sdlp", {"wind": wind_by("lattice"), "generators": SLOW}),
    "myopic": ("myopic", {}),
    "rolling": ("rolling", RAMPS),
    "rolling on two scales": ("rolling", {"wind": wind_by("lattice"), "generators": SLOW}),
    "online": ("sddp_online", {"wind": wind_by("conditional", scores=7)}),
    "online on two scales": ("sddp_online", {"wind": wind_by("lattice"), "generators": SLOW}),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("crossing"), "sddp_crossing")


@pytest.mark.parametrize(("name", "changes"), KINDS.values(), ids=KINDS)
def test_stepping_gives_the_simulator_s_decisions(tmp_path, name, changes):
    path = trained(tmp_path, name, **changes)
    simulator, policy = GridPolicy.load(path), windkeep.load_policy(path)
    model = simulator.model
    shares = np.random.default_rng(0).uniform(-0.1, 1.1, (6, *model.system.site_forecast_mw.shape))
    paths = shares.clip(0, 1) * model.system.farms.site_capacity_mw
    expected = followed(simulator, paths)
    for number, path in enumerate(paths):
        energy = policy.initial_energy_mwh
        for step, wind_mw in enumerate(path):
            decision = policy.step(step, wind_mw, energy)
            energy, same = decision.energy_mwh, model.stages[step].results.named["generation_mw"]
            assert energy.to_numpy() == pytest.approx(expected.states[number, step, :2], abs=1e-7)
            assert decision.generation_mw.to_numpy() == pytest.approx(
                same.at(np.append(expected.decisions[step][number], 1.0)[None])[0], abs=1e-7
            )
            assert decision.cost_usd == pytest.approx(expected.costs[number, step])


def test_an_online_policy_trains_for_the_time_that_it_is_given(tmp_path):
    barely = {"stop": {"iterations": 1}, "survey_levels": 0}
    online, ahead = (
        windkeep.load_policy(trained(tmp_path / name, name, training=barely))
        for name in ("sddp_online", "sddp_crossing")
    )

    def values(policy, **budget):
        return policy.step(0, 20.0, [5, 5], **budget).energy_value_usd_per_mwh.tolist()

    assert values(online, seconds=0.05) != values(ahead)
    assert values(online, seconds=0) == values(ahead, seconds=5)  # a new day forgets the last
    with pytest.raises(windkeep.InputError, match="seconds must be a finite number"):
        values(online, seconds=np.nan)


def test_a_battery_that_is_free_to_move_values_energy_at_its_bus_s_price(file):
    policy, seen = windkeep.load_policy(file), 0
    for wind_mw in np.linspace(0, 300, 61):
        found = policy.step(0, wind_mw, [60, 45])
        for name, bus, power_mw in zip(found.energy_mwh.index, (5, 9), (40, 20)):
            if 1e-3 < found.discharge_mw[name] < power_mw - 1e-3:
                earned = 0.92 * (found.price_usd_per_mwh[bus] - 1)
                assert found.energy_value_usd_per_mwh[name] == pytest.approx(earned, rel=1e-6)
                seen += 1
    assert seen


def test_the_chance_that_a_deficit_lasts_is_that_of_the_model_s_own_paths(file):
    policy, saved = windkeep.load_policy(file), GridPolicy.load(file)
    errors = saved.wind.sample_errors(600, 8, np.random.default_rng(0))
    wind_mw = outlook_of(saved.model.system).paths(errors)[:, :, 0]
    is_deficit, chances = wind_mw <= policy.wind_forecast_mw.to_numpy(), []
    for path in wind_mw:
        policy.step(0, path[0], [40, 30])
        chances.append(policy.step(1, path[1], [40, 30]).deficit_chance)
    assert not np.any(chances, where=~is_deficit[:, 1])
    # An hour is two more steps of 45 minutes.
    assert np.mean(chances) == pytest.approx(is_deficit[:, 1:4].all(axis=1).mean(), abs=0.04)


def test_unseen_wind_a_late_start_and_named_values_are_accepted(file):
    policy = windkeep.load_policy(file, network=file.parents[5] / "my grid.m")
    at_capacity = policy.step(5, 300, [10, 50])
    beyond = policy.step(5, {"farm2": 4000, "farm1": 0}, pd.Series({"<b>../c": 50, "=a $b": 10}))
    assert beyond.energy_mwh.tolist() == pytest.approx(at_capacity.energy_mwh.tolist())
    assert 0 < policy.step(6, -3, [0, 60]).deficit_chance <= 1


MISUSES = {
    "no step 8": (8, 100, [1, 1]),
    "has 3 values, and the policy needs 2": (0, 100, [1, 1, 1]),
    "no step 2023-01-10": (pd.Timestamp("2023-01-10"), 100, [1, 1]),
    "has no value for =a": (0, 100, {"other": 1, "<b>../c": 1}),
    "is 61, outside 0 to 60": (0, 100, [1, 61]),
    "wind_mw is not a finite": (0, np.nan, [1, 1]),
}


@pytest.mark.parametrize("message", MISUSES)
def test_misuse_is_named(file, message):
    with pytest.raises(windkeep.InputError, match=message):
        windkeep.load_policy(file).step(*MISUSES[message])


def test_another_grid_and_a_truncated_file_are_refused(file, tmp_path):
    with pytest.raises(windkeep.InputError, match=r"another grid .* 9 buses and 9 lines, not 14"):
        windkeep.load_policy(file, network="pglib_opf_case14_ieee")
    text = (file.parents[5] / "my grid.m").read_text() + "mpc.branch(2, 4) = 0.2;\n"
    (tmp_path / "alike.m").write_text(text)
    with pytest.raises(windkeep.InputError, match="the reactances differ"):
        windkeep.load_policy(file, network=tmp_path / "alike.m")
    (tmp_path / "cut.nc").write_bytes(file.read_bytes()[:-5000])
    with pytest.raises(windkeep.InputError, match=r"cut\.nc: .* truncated"):
        windkeep.load_policy(tmp_path / "cut.nc")
    with pytest.raises(windkeep.InputError, match="no such file"):
        windkeep.load_policy(tmp_path / "absent.nc")
