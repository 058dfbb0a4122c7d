"""The policies that work on through the day, against programs that are solved from scratch."""

import numpy as np
import pytest
from builders import (
    every_path,
    hidden_markov_grid,
    persistent_errors,
    random_model,
    train,
    with_batteries,
)
from oracles import extensive_form

from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.rolling import RollingPolicy
from windkeep.algorithms.sddp.online import OnlinePolicy, OnlineTraining
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.timeline import Timeline
from windkeep.uncertainty.levels import Fading, WindOutlook
from windkeep.uncertainty.process import Chain


def from_step(model, step, state):
    later = model.during(slice(step, None), Timeline(model.timeline.step_count - step, ()))
    threshold_mwh = model.component(Imbalance).threshold_mwh - state[-1]
    later = later.with_changed(Imbalance, threshold_mwh=threshold_mwh)
    return with_batteries(later, initial_mwh=state[:-1])


@pytest.mark.parametrize("seed", range(3))
def test_each_rolling_decision_begins_the_best_plan_for_the_wind_that_it_expects(seed):
    model = random_model(seed, steps=6, rating_mw=25.0)
    model = model.with_changed(Generation, is_on=np.ones((6, 5), bool))
    model = with_batteries(model, end_value_usd_per_mwh=np.zeros(3))
    forecast_mw, fading = model.system.site_forecast_mw, Fading(np.array([0.7]))

    def expect(step, wind_mw):
        return fading.expected_mw(WindOutlook(forecast_mw, 100.0), step, wind_mw)

    path = np.random.default_rng(seed).uniform(0, 100, (6, 1))
    policy = RollingPolicy(CutPolicy(model.problem, Chain.certain(forecast_mw)), expect)
    run = simulate(policy, path[None])
    states = [model.problem.initial_state, *run.states[0]]
    for step in range(5):
        expected = expect(step, path[step])
        best = extensive_form(from_step(model, step, states[step]), Chain.certain(expected))
        rest = extensive_form(
            from_step(model, step + 1, states[step + 1]), Chain.certain(expected[1:])
        )
        assert run.costs[0, step] + rest == pytest.approx(best, abs=0.01)


def test_an_error_fades_as_an_autoregression_does():
    errors = persistent_errors(0, 40_000)[:, None]
    errors[::50] = np.nan
    fading = Fading.fit(errors, step_minutes=60)
    assert fading.error_kept_per_step == pytest.approx(0.85, abs=0.01)
    outlook = WindOutlook(np.array([[50.0], [50.0], [90.0], [10.0]]), 100.0)
    halving = Fading(np.array([0.5])).expected_mw(outlook, 1, np.array([90.0]))
    assert halving[:, 0].tolist() == [90, 100, 20]
    assert Fading.fit(np.zeros((50, 1)), 60).error_kept_per_step == 0


def test_training_online_takes_a_poor_policy_near_the_optimum_and_leaves_it_as_it_was():
    model, process = hidden_markov_grid()
    optimum, (paths, chance) = extensive_form(model, process.chain), every_path(process.chain)
    ahead, _ = train(model.problem, process.chain, 1)
    ahead_usd = simulate(ahead, paths).costs.sum(axis=1)
    training = OnlineTraining(iterations=8, seconds=np.inf, whole_every_steps=1, seed=0)
    online_usd = [simulate(OnlinePolicy(ahead, training), path[None]).costs.sum() for path in paths]
    assert -1e-6 < chance @ online_usd - optimum < 0.1 * (chance @ ahead_usd - optimum)
    assert simulate(ahead, paths).costs.sum(axis=1) == pytest.approx(ahead_usd, abs=1e-9)
