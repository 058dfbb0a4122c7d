"""No decision charges and discharges a battery at once, though the linear program would."""

from dataclasses import replace

import numpy as np
import pytest
from builders import (
    batteries_at,
    model_of,
    network_of,
    random_model,
    system_of,
    with_batteries,
)
from own_study import trained

import windkeep
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.grid.generators import Unit
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.wind import WIND
from windkeep.uncertainty.process import Chain

EXPENSIVE_SPILL = Imbalance(200.0, 300.0, 4.0, 960.0)


def windy_bus(steps):
    """80 MW too much, and room for 3 MWh in a battery that loses 27% on a round trip."""
    unit = Unit("unit", 1, np.array([0.0, 50.0]), np.array([0.0, 1000.0]))
    system = system_of(network_of([1], [], 0.0), [unit], [[20.0]] * steps, [1], 100.0)
    fleet = replace(batteries_at([1]), initial_mwh=np.array([27.0]))
    return model_of(system, fleet, EXPENSIVE_SPILL, Generation(np.ones((steps, 1), bool)))


@pytest.mark.parametrize("backend", ["kernel", "highs"])
def test_the_net_direction_is_kept_and_the_step_solved_again(backend):
    """Stored energy costs $300/MWh later on, so both directions pay."""
    model = windy_bus(steps=2)
    policy = CutPolicy(model.problem, Chain.certain(model.system.site_forecast_mw), backend)
    state, belief, wind = model.problem.initial_state, np.ones((1, 1)), np.array([[100.0]])
    policy.cuts[0].add(state, np.zeros(1), np.array([[300.0, 0.0]]))
    relaxed = model.results(0, policy.sweep(0, state).decision, state, wind)
    assert relaxed["discharge_mw"] > relaxed["charge_mw"] > 3
    found = policy.decide(0, state[None], belief, wind)
    dispatch, all_stored_mw = model.results(0, found.decision, state, wind), (27 - 3) * 0.81
    assert dispatch["charge_mw"] == 0 and dispatch["discharge_mw"] == pytest.approx(all_stored_mw)
    assert found.cost[0] == pytest.approx(300 * (80 + all_stored_mw) + all_stored_mw)


@pytest.mark.parametrize("seed", range(1, 6))
def test_congested_grids_pass_the_audit_without_overlap(seed):
    model = random_model(seed, 6, rating_mw=10.0, load_mw=8.0)
    model = model.with_changed(Imbalance, spill_usd_per_mwh=300.0)
    model = with_batteries(model, power_mw=np.full(3, 60.0))
    paths = np.random.default_rng(seed).uniform(40, 100, (12, 6, 1))
    policy = CutPolicy(model.problem, Chain.certain(paths[0]))
    Sddp([IterationLimit(10)]).train(policy, np.random.default_rng(0))
    assert (
        operate(model, PerfectForesight(model.problem).plan, {WIND: paths}).total_overlap_mwh.max()
        > 0
    )
    record = operate(model, lambda batch: simulate(policy, batch), {WIND: paths})
    assert record.total_overlap_mwh.max() == 0 and record.total_spill_mwh.min() > 0
    assert all(record[f"fault_{name}"].max() < limit for name, limit in TOLERANCES.items())


def test_the_gap_counts_what_the_rule_costs():
    model = windy_bus(steps=4)
    wind_mw, rng = model.system.site_forecast_mw, np.random.default_rng(0)
    policy = CutPolicy(model.problem, Chain.certain(wind_mw))
    bound = Sddp([IterationLimit(20)]).train(policy, rng)[-1].first_stage_value
    excess = simulate(policy, wind_mw[None]).costs.sum() - bound
    assert excess > 100 and bellman_gap(policy, 2, rng).mean == pytest.approx(excess)


@pytest.mark.parametrize("name", ["forecast_only", "sddp_crossing", "adp", "sdlp"])
def test_a_saved_policy_never_overlaps(tmp_path, name):
    changes = {
        "load": {"profile": "constant", "scale": 0.3},
        "penalties": {"spill_usd_per_mwh": 90},
    }
    policy = windkeep.load_policy(trained(tmp_path, name, **changes))
    energy = policy.initial_energy_mwh
    for step in range(len(policy.times)):
        decision = policy.step(step, 300, energy)
        energy = decision.energy_mwh
        assert decision.spill_mw.sum() > 0
        assert (decision.charge_mw * decision.discharge_mw == 0).all()
