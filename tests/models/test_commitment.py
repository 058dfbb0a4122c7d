import itertools
from dataclasses import replace

import numpy as np
import pytest
from builders import network_of, system_of

from windkeep.evaluation.commitment import check_commitment
from windkeep.grid.generators import Unit, UnitCommitment
from windkeep.models import commitment
from windkeep.models.commitment import commit_units


def unit(name, price, bus=1, **traits):
    """From 10 to 50 MW, with a no-load cost of $100/h."""
    return Unit(name, bus, np.array([10.0, 50.0]), 100 + price * np.array([10.0, 50.0]), **traits)


def one_bus(units, load_mw):
    return system_of(network_of([1], [], 0.0), units, np.array(load_mw)[:, None])


def cost_by_hand(units, prices, load_mw, is_on, reserve_mw):
    """A schedule's cost by merit order; infinite if it breaks a rule."""
    for traits, states in zip(units, is_on.T):
        runs = [(state, len(list(run))) for state, run in itertools.groupby(states)]
        for state, hours in runs[1:-1]:
            if hours < (traits.min_up_hours if state else traits.min_down_hours):
                return np.inf
    starts = is_on & ~np.vstack([is_on[:1], is_on[:-1]])
    cost = starts.sum(axis=0) @ [traits.start_cost_usd for traits in units]
    for load, on, starting in zip(load_mw, is_on, starts):
        room, rest = 40 * (on & ~starting), load - 10 * on.sum()
        if room.sum() < rest + reserve_mw:
            return np.inf
        cost += on @ (100 + 10 * prices) + 5 * max(-rest, 0)
        cost += prices @ np.clip(rest - (room.cumsum() - room), 0, room)
    return cost


@pytest.mark.parametrize("seed", range(4))
def test_the_schedule_is_the_best_of_all(seed):
    rng, prices = np.random.default_rng(seed), np.array([20.0, 30.0, 45.0])
    units = [
        unit(
            f"unit{k}",
            price,
            min_up_hours=rng.integers(1, 4),
            min_down_hours=rng.integers(1, 4),
            start_cost_usd=rng.uniform(0, 150),
        )
        for k, price in enumerate(prices)
    ]
    load_mw = np.array([20, 55, 110, 30, 60]) * rng.uniform(0.8, 1.2, 5)
    schedules = np.array(list(itertools.product([False, True], repeat=15))).reshape(-1, 5, 3)
    schedules = schedules[(50 * schedules.sum(axis=2) >= load_mw).all(axis=1)]
    best = min(cost_by_hand(units, prices, load_mw, is_on, 8.0) for is_on in schedules)
    found = commit_units(one_bus(units, load_mw), reserve_mw=8.0, gap=0.0)
    assert found.cost_usd == pytest.approx(best)
    assert cost_by_hand(units, prices, load_mw, found.is_on, 8.0) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_day_goes_on_from_the_hours_before_it(seed):
    rng, prices = np.random.default_rng(seed), np.array([20.0, 30.0, 45.0])
    units = [
        unit(
            f"unit{k}", price, min_up_hours=3, min_down_hours=3, start_cost_usd=rng.uniform(0, 150)
        )
        for k, price in enumerate(prices)
    ]
    # The first has run all along, the second has just stopped, and the dearest has just started.
    earlier = np.array([[1, 1, 0], [1, 1 - seed % 2, 0], [1, 0, 1]], bool)
    load_mw = np.array([20, 20, 20, 20, 40, 60, 110]) * rng.uniform(0.8, 1.2, 7)
    schedules = np.array(list(itertools.product([False, True], repeat=12))).reshape(-1, 4, 3)
    best = min(
        cost_by_hand(units, prices, load_mw, np.vstack([earlier, each]), 0) for each in schedules
    )
    found = commit_units(one_bus(units, load_mw[3:]), 0.0, 0.0, earlier=earlier)
    assert found.cost_usd == pytest.approx(
        best - cost_by_hand(units, prices, load_mw[:3], earlier, 0)
    )
    assert found.cost_usd > commit_units(one_bus(units, load_mw[3:]), 0.0, 0.0).cost_usd + 1


def test_the_marginal_cost_follows_the_merit_order():
    system = one_bus([unit("costly", 40), unit("cheap", 20), unit("off", 30)], [0])
    is_on = np.array([True, True, False])
    prices = [system.marginal_cost_usd_per_mwh(0, is_on, mw) for mw in (15, 59, 61, 500)]
    assert prices == [0, 20, 40, 40]


def test_a_slow_unit_needs_help_on_a_ramp():
    units, load_mw = [unit("cheap", 20), unit("dear", 40)], [15, 15, 45]
    assert not commit_units(one_bus(units, load_mw), 0.0, 0.0).is_on[:, 1].any()
    units[0] = replace(units[0], ramp_up_mw_per_hour=10.0)
    assert commit_units(one_bus(units, load_mw), 0.0, 0.0).is_on[:, 1].any()


def test_a_must_run_unit_runs():
    units = [unit("cheap", 20), unit("dear", 40, must_run=True)]
    assert commit_units(one_bus(units, [15, 15]), 0.0, 0.0).is_on[:, 1].all()


def two_buses(rating_mw):
    units = [unit("far", 20, bus=1), unit("near", 40, bus=2)]
    return system_of(network_of([1, 2], [(1, 2)], rating_mw), units, [[0, 40]] * 2)


def test_congestion_commits_the_unit_behind_it():
    assert commit_units(two_buses(100.0), 0.0, 0.0).is_on.tolist() == [[True, False]] * 2
    assert commit_units(two_buses(30.0), 0.0, 0.0).is_on.tolist() == [[True, True]] * 2


def test_what_a_schedule_leaves_unmet_is_reported():
    is_on = np.array([[True, False], [False, False]])
    system = two_buses(30.0)
    units = UnitCommitment(system.time, system.generators.generator, is_on, np.nan)
    found = check_commitment(system, units, reserve_mw=0.0)
    assert found.overload_mw == pytest.approx([10, 0])
    assert found.shortage_mw == pytest.approx([0, 40])
    assert "shortage in 1 of 2 steps (at most 40.0 MW)" in found.verdict


def test_without_time_for_any_schedule_all_units_are_on_and_the_gap_is_told(caplog):
    system = two_buses(100.0)
    best, found = commit_units(system, 0.0, 0.0), commit_units(system, 0.0, 0.0, seconds=1e-9)
    assert found.is_on.all() and found.cost_usd == pytest.approx(2 * (200 + 30 * 20 + 10 * 40))
    assert found.gap >= 1 - best.cost_usd / found.cost_usd > 0.2
    assert caplog.text.count("stopped at its limit") == 1 and f"{found.gap:.2%}" in caplog.text
    units = UnitCommitment(system.time, system.generators.generator, found.is_on, found.gap)
    assert f"within {found.gap:.2%}" in check_commitment(system, units, 0.0).verdict


def test_a_search_that_is_cut_short_keeps_its_schedule(monkeypatch, caplog):
    choose = commitment._Search.choose_units

    def cut_short(search, seconds):
        assert 0 < seconds <= 60
        return choose(search, seconds)._replace(is_finished=False, bound_usd=-np.inf)

    monkeypatch.setattr(commitment._Search, "choose_units", cut_short)
    monkeypatch.setattr(commitment._Search, "round", lambda search, seconds: np.ones((2, 2), bool))
    found = commit_units(two_buses(100.0), 0.0, 0.0, seconds=60)
    assert found.is_on.tolist() == [[True, False]] * 2 and 0 <= found.gap < 0.1
    assert "stopped at its limit of 60 s" in caplog.text


@pytest.mark.parametrize("seed", range(6))
def test_a_schedule_that_is_found_early_is_within_the_gap_that_it_states(seed):
    rng = np.random.default_rng(seed)
    units = [
        unit(f"unit{k}", price, min_up_hours=3, min_down_hours=2, start_cost_usd=400.0)
        for k, price in enumerate(rng.uniform(15, 60, 8))
    ]
    system = one_bus(units, rng.uniform(80, 260, 10))
    best, found = commit_units(system, 10.0, 0.0), commit_units(system, 10.0, 0.05)
    assert -1e-9 <= 1 - best.cost_usd / found.cost_usd <= found.gap + 1e-9 <= 0.05


@pytest.mark.parametrize(
    "options", [{}, {"seconds": 1e-9}, {"earlier": np.array([[False, True], [True, True]])}]
)
def test_an_outage_shorter_than_the_least_time_down_leaves_a_schedule(options):
    units = [unit("cheap", 20, min_up_hours=6, min_down_hours=4), unit("dear", 60)]
    available_mw = np.array([[50.0], [50], [0], [50], [50], [50]])
    system = replace(
        one_bus(units, [25.0] * 6), limited_unit=np.array([0]), available_mw=available_mw
    )
    found = commit_units(system, reserve_mw=0.0, gap=0.001, **options)
    assert found.is_on[:, 0].tolist() == [True, True, False, True, True, True]
