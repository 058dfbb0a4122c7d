"""The fast form against the bus-angle model, and the kernel against HiGHS, on grid stages."""

from dataclasses import replace

import numpy as np
import pytest
from builders import (
    batteries_at,
    model_of,
    network_of,
    random_model,
    system_of,
    two_markets,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import reference_stage

from windkeep.grid.generators import Unit
from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.models.components.generators import Generation
from windkeep.models.components.storage import Storage

stages = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**32),
        "step": st.integers(0, 2),
        "degenerate": st.booleans(),
        "rating_mw": st.sampled_from([2.0, 20.0, np.inf]),  # overloaded, congested, free
        "load_mw": st.sampled_from([3.0, 25.0, 70.0]),  # spilling, balanced, short
        "charge": st.sampled_from([0.0, 1.0, None]),  # empty, full, anywhere
        "has_fast_starts": st.booleans(),
        "has_series": st.booleans(),
    }
)


def with_series(model, rng):
    """Farms with own forecasts, units whose limits move, markets, a toll and a cost of wear."""
    system, links = model.system, model.system.network.links
    links = replace(links, cost_usd_per_mwh=np.array([4.0]), fixed_usd_per_hour=np.array([9.0]))
    system = replace(
        system,
        network=replace(system.network, links=links),
        farm_forecast_mw=rng.uniform(0, 50, (3, 2)),
        limited_unit=np.array([0, 3]),
        available_mw=rng.uniform(0, 30, (3, 2)),
        markets=two_markets(rng.uniform(-20, 90, (3, 2))),
    )
    batteries = replace(model.batteries, discharge_cost_usd_per_mwh=rng.uniform(0, 9, 3))
    return replace(model, system=system).with_changed(Storage, batteries=batteries)


def draw_stage(seed, step, charge, has_fast_starts, has_series, **traits):
    model, rng = random_model(seed, **traits), np.random.default_rng(seed)
    if has_series:
        model = with_series(model, rng)
    if has_fast_starts:
        is_on = model.component(Generation).is_on & (rng.random((3, 5)) < 0.6)
        model = model.with_changed(Generation, is_on=is_on, fast_units=np.array([0, 2, 4]))
    fleet = model.batteries

    def state(share):
        share = rng.random(len(fleet)) if share is None else share
        energy = fleet.min_mwh + share * (fleet.capacity_mwh - fleet.min_mwh)
        return np.append(energy, rng.choice([0.0, 4.0, 9.0]))

    # Tangents of a bowl, so that many cuts matter, on top of a large common cost.
    cuts = Cuts.empty(3, len(fleet) + 1)
    for _ in range(15):
        point, weight = state(None), np.array([1.0, 2.0, 3.0])[:, None]
        slopes = weight * np.append(2 * (point[:-1] - 30) / 3, 300)
        values = 1e7 + weight[:, 0] * (((point[:-1] - 30) ** 2).sum() / 3 + 300 * point[-1])
        cuts.add(point, values, slopes)
    wind = np.linspace(0, 100, 9)[:, None]
    beliefs = rng.dirichlet(np.ones(3), 9) * (rng.random((9, 3)) < 0.7)
    return model, state(charge), state(None), wind, beliefs, cuts


@settings(max_examples=120)
@given(stages)
def test_the_kernel_equals_highs_and_its_slopes_are_valid(traits):
    model, state, elsewhere, wind, beliefs, cuts = draw_stage(**traits)
    kernel, highs = (StageSolver(model.stage(traits["step"]), name) for name in ("kernel", "highs"))
    found = kernel.solve(state, wind, beliefs, cuts)
    assert kernel.count.fallbacks == 0
    assert found.value == pytest.approx(highs.solve(state, wind, beliefs, cuts).value, abs=1e-4)
    for reach in (1.0, 0.01):
        move = reach * (elsewhere - state)
        truth = highs.solve(state + move, wind, beliefs, cuts).value
        assert (found.value + found.slope @ move <= truth + 1e-4).all()


@settings(max_examples=50)
@given(stages)
def test_the_fast_form_equals_the_bus_angle_model(traits):
    model, state, _, wind, beliefs, cuts = draw_stage(**traits)
    found = StageSolver(model.stage(traits["step"])).solve(state, wind, beliefs, cuts)
    for number in (0, 4, 8):
        truth = reference_stage(
            model, traits["step"], state, wind[number, 0], beliefs[number], cuts
        )
        assert found.value[number] == pytest.approx(truth, abs=1e-4)


@given(stages)
@settings(max_examples=30)
def test_solves_that_go_unchecked_can_only_be_relaxed(traits):
    model, state, _, wind, beliefs, cuts = draw_stage(**traits)
    exact, spot = (
        StageSolver(model.stage(traits["step"])).solve(state, wind, beliefs, cuts, checked=checked)
        for checked in (slice(None), np.array([4]))
    )
    assert (spot.value <= exact.value + 1e-4).all()
    assert spot.value[4] == pytest.approx(exact.value[4], abs=1e-4)


def one_bus(load_mw, is_on=(True, True), **battery):
    """Two half-hours; a unit of 10 to 50 MW at $20/MWh; a battery that can give nothing."""
    unit = Unit("unit", 1, np.array([10.0, 50.0]), np.array([200.0, 1000.0]))
    system = system_of(network_of([1], [], 0.0), [unit], [[load_mw]] * 2, [1], step_minutes=30)
    fleet = replace(batteries_at([1]), **{"power_mw": np.zeros(1)} | battery)
    return model_of(system, fleet, Generation(np.array(is_on)[:, None]))


def solve(model, step, state=(15.0, 0.0), wind_mw=0.0):
    solver = StageSolver(model.stage(step))
    return solver.solve(np.array(state), np.array([[wind_mw]]), np.ones((1, 1)), Cuts.empty(1, 2))


def test_the_last_step_counts_towards_the_threshold():
    found = solve(one_bus(60.0), step=1, state=(15.0, 1.0))
    assert found.state[0, -1] == pytest.approx(1 + 10 / 2)
    assert found.cost[0] == pytest.approx(1000 / 2 + 200 * 5 + 960 * (6 - 4))


def test_only_a_real_start_holds_a_unit_at_its_minimum():
    assert solve(one_bus(30.0), step=0).state[0, -1] == pytest.approx(0)
    assert solve(one_bus(30.0, is_on=(False, True)), step=1).state[0, -1] == pytest.approx(20 / 2)


@pytest.mark.parametrize(("least_run_hours", "start_usd_per_mwh"), [(0, 8), (2, 4)])
def test_an_idle_fast_unit_runs_below_its_minimum_at_its_full_cost(
    least_run_hours, start_usd_per_mwh
):
    idle = one_bus(6.0, is_on=(False, False))
    units = replace(
        idle.system.generators,
        start_cost_usd=np.array([400.0]),
        min_up_hours=np.array([least_run_hours]),
    )
    fast = replace(idle, system=replace(idle.system, generators=units))
    fast = fast.with_changed(Generation, fast_units=np.array([0]))
    assert solve(idle, step=0).cost[0] == pytest.approx(200 * 6 / 2)
    assert solve(fast, step=0).cost[0] == pytest.approx((20 + start_usd_per_mwh) * 6 / 2)


def test_charging_pays_the_cycling_cost_too():
    model = one_bus(10.0, power_mw=np.array([8.0]))
    found = solve(model, step=0, wind_mw=8.0)
    assert model.results(0, found.decision, np.zeros(2), np.zeros((1, 1)))[
        "charge_mw"
    ] == pytest.approx(8)
    assert found.cost[0] == pytest.approx((200 + 1 * 8) / 2)


def test_a_price_is_the_cost_of_one_more_megawatt():
    model, cuts = random_model(3, rating_mw=15.0), Cuts.empty(1, 4)
    arguments = (model.problem.initial_state, np.array([[40.0]]), np.ones((1, 1)), cuts)
    solver = StageSolver(model.stage(1))
    found = solver.solve(*arguments)
    prices = model.prices(1, found.row_price[0], solver.monitored)
    assert np.ptp(prices[:6]) > 1
    for bus, price in enumerate(prices):
        if 0 < price < 200:  # elsewhere the limits on spill and shortage move with the load
            load_mw = model.system.load_mw + 1e-3 * (np.arange(8) == bus)
            dearer = replace(model, system=replace(model.system, load_mw=load_mw))
            rise = StageSolver(dearer.stage(1)).solve(*arguments).value - found.value
            assert rise[0] / 1e-3 / 0.5 == pytest.approx(price, rel=1e-4)
