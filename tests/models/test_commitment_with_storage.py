"""Batteries, look-ahead and start costs in the MILP, and the starts in the dispatch."""

from dataclasses import replace

import numpy as np
import pytest
from builders import batteries_at, model_of, network_of, system_of
from commitment_reference import least_cost_usd

from windkeep.grid.generators import Generators, Unit
from windkeep.grid.storage import Batteries
from windkeep.models.commitment import commit_units
from windkeep.models.commitment_storage import StoragePlan
from windkeep.models.components.generators import Generation
from windkeep.models.components.storage import Storage
from windkeep.readers import pglib, rts_gmlc
from windkeep.study.grid.running import run_foresight

HOURS = 7
TIERS = {
    "start_cost_usd": 900.0,
    "hot_start_usd": 100.0,
    "hot_within_hours": 2,
    "warm_start_usd": 400.0,
    "warm_within_hours": 4,
}


def random_case(seed):
    """Four units and two batteries on a congested triangle, after four known hours."""
    rng, units = np.random.default_rng(seed), []
    for number in range(4):
        output_mw, cold_usd = np.array([rng.uniform(8, 20), 50]), rng.uniform(200, 900)
        unit = Unit(
            f"unit{number}",
            number % 3 + 1,
            output_mw,
            rng.uniform(50, 300) + rng.uniform(15, 45) * output_mw,
            min_up_hours=rng.choice([1, 2, 2.5]),
            min_down_hours=rng.choice([1, 2]),
            start_cost_usd=cold_usd,
            hot_start_usd=0.1 * cold_usd,
            hot_within_hours=rng.choice([2, 3]),
            warm_start_usd=0.5 * cold_usd,
            warm_within_hours=rng.choice([3.5, 5]),
        )
        units.append(unit)
    load_mw = np.outer([60, 100, 45, 40, 125, 50, 110], [0.2, 0.3, 0.5])
    load_mw *= rng.uniform(0.8, 1.2, load_mw.shape)
    system = system_of(network_of([1, 2, 3], [(1, 2), (2, 3), (3, 1)], 30.0), units, load_mw)
    earlier = np.array([[1, 1, 1, 1], [1, 1, 1, 1], [1, 0, 1, 0], [0, 0, 0, 0]], bool)
    earlier[2] = [True, True, seed % 2, False]
    return system, units, batteries_at([1, 3], 40.0, 15.0), earlier.T


def dispatched(system, batteries, is_on, earlier=None):
    model = model_of(system, batteries, Generation(is_on, pays_starts=True, earlier=earlier))
    return run_foresight(model, system.site_forecast_mw[None], "the test").isel(path=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_commitment_is_that_of_an_independent_milp(seed):
    system, units, fleet, earlier = random_case(seed)
    plan = StoragePlan(Storage(fleet), reserve_hours=[None, 1.5][seed // 4])
    found = commit_units(system, 12.0, 0.0, earlier=earlier, plan=plan)
    least_usd = least_cost_usd(system, units, fleet, 12.0, earlier, HOURS, plan.reserve_hours)
    assert found.cost_usd == pytest.approx(least_usd, rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_the_batteries_meet_their_targets_before_the_look_ahead_and_after_it(seed):
    """Units must run here, since in a look-ahead they may be partly on."""
    system, units, fleet, _ = random_case(seed)
    units, earlier = [replace(unit, must_run=True) for unit in units], np.ones((1, 4), bool)
    system, plan = replace(system, generators=Generators.of(units)), StoragePlan(Storage(fleet))
    found = commit_units(system, 12.0, 0.0, earlier=earlier, plan=plan, lookahead_hours=5)
    least_usd = least_cost_usd(system.extended(5), units, fleet, 12.0, earlier, HOURS, None)
    assert found.cost_usd == pytest.approx(least_usd, rel=1e-6) and len(found.is_on) == HOURS


@pytest.mark.parametrize("seed", range(8))
def test_with_certain_wind_planning_the_batteries_never_costs_more(seed):
    system, _, fleet, earlier = random_case(seed)
    costs_usd = []
    for plan in (None, StoragePlan(Storage(fleet))):
        found = commit_units(system, 0.0, 0.0, earlier=earlier, plan=plan)
        day = dispatched(system, fleet, found.is_on, earlier)
        assert day.fault_cost_usd < 1e-6 and day.fault_up_down_hours == 0
        costs_usd.append(float(day.total_cost_usd))
    assert costs_usd[1] <= costs_usd[0] + 1e-6
    assert costs_usd[1] <= found.cost_usd + 1e-6


def cycling_unit(load_mw, **traits):
    unit = Unit("only", 1, np.array([10.0, 50.0]), np.array([2000.0, 2400.0]), **TIERS | traits)
    return system_of(network_of([1], [], 0.0), [unit], np.array(load_mw, float)[:, None])


@pytest.mark.parametrize("down_hours, start_usd", [(1, 100), (2, 400), (3, 400), (4, 900)])
@pytest.mark.parametrize("hours_before", [0, 1, 2])
def test_a_start_costs_what_its_time_down_says(down_hours, start_usd, hours_before):
    """The stop falls within the day, on its edge, or before it."""
    is_on = np.array([True, *[False] * down_hours, True])[:, None]
    earlier, today = (is_on[:hours_before] if hours_before else None), is_on[hours_before:]
    system, running_usd = cycling_unit(10 * today[:, 0]), 2000 * today.sum()
    found = commit_units(system, 0.0, 0.0, earlier=earlier)
    assert (found.is_on == today).all() and found.cost_usd == pytest.approx(running_usd + start_usd)
    day = dispatched(system, Batteries.none(), today, earlier)
    assert day.total_start_cost_usd == start_usd and day.fault_cost_usd < 1e-6


def test_a_start_after_an_unknown_time_down_is_cold():
    is_on = np.array([[False], [True]])
    assert dispatched(cycling_unit([0, 10]), Batteries.none(), is_on).total_start_cost_usd == 900


def test_the_audit_finds_a_wrong_start_cost(monkeypatch):
    monkeypatch.setattr(Generators, "start_cost_after", lambda units, hours: units.hot_start_usd)
    is_on = np.array([[True], [False], [False], [True]])
    day = dispatched(cycling_unit([10, 0, 0, 10]), Batteries.none(), is_on)
    assert day.fault_cost_usd == pytest.approx(400 - 100)


@pytest.mark.parametrize("states, early_hours", [("1001", 1), ("0110", 2), ("10001111", 0)])
def test_the_audit_finds_a_switch_that_comes_too_early(states, early_hours):
    is_on = np.array([[state == "1"] for state in states])
    system = cycling_unit(10 * is_on[:, 0], min_up_hours=4, min_down_hours=3)
    assert dispatched(system, Batteries.none(), is_on).fault_up_down_hours == early_hours


@pytest.mark.parametrize(
    "power_mw, initial_mwh, held_mw", [(20.0, 90.0, 20.0), (50.0, 16.0, 0.81 * (16 - 10) / 2)]
)
def test_reserve_is_limited_by_power_and_by_energy(power_mw, initial_mwh, held_mw):
    """The unit is at full load, so all of the reserve that the battery lacks pays $2,000/MWh."""
    system, fleet = cycling_unit([50]), batteries_at([1], 100.0, power_mw, cycling_cost=1e4)
    fleet = replace(fleet, initial_mwh=np.array([initial_mwh]), end_target_mwh=np.zeros(1))
    found = commit_units(system, 30.0, 0.0, plan=StoragePlan(Storage(fleet), reserve_hours=2))
    assert found.cost_usd == pytest.approx(2400 + 2000 * (30 - held_mw))


def test_the_look_ahead_repeats_the_last_day_and_holds_the_wind():
    system = cycling_unit(np.arange(30))
    system = replace(system, site_forecast_mw=100.0 + np.arange(30)[:, None])
    ahead = system.extended(3)
    assert ahead.load_mw[:, 0].tolist() == [*range(30), 6, 7, 8]
    assert ahead.site_forecast_mw[29:, 0].tolist() == [129] * 4
    assert (np.diff(ahead.time) == np.timedelta64(1, "h")).all()


@pytest.mark.parametrize("down_hours", [8, 11, 12, 59, 60, 100])
def test_both_readers_of_rts_gmlc_agree_on_its_start_costs(down_hours):
    own = rts_gmlc.read_generators()
    other = pglib.read_fleet(pglib.packaged_fleet("rts_gmlc/2020-01-27")).generators
    costs_usd = [
        dict(zip(units.generator, units.start_cost_after(units.min_down_hours.clip(down_hours))))
        for units in (own, other)
    ]
    for name in own.generator[~own.must_run]:
        assert costs_usd[0][name] == pytest.approx(costs_usd[1][name], rel=1e-3), name
