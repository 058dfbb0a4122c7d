"""Ramps, lagged wind and the two-scale model, against the plain model on whole trees."""

from dataclasses import replace

import numpy as np
import pytest
from builders import ramped_model
from oracles import extensive_form

from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.sdlp.train import Sdlp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.models.components.generators import Generation
from windkeep.models.components.wind import WIND, Wind
from windkeep.uncertainty.derived import Replay
from windkeep.uncertainty.process import Chain, Outcomes


def tree_optimum(model, chain=None):
    var, forecast_mw = model.component(Wind).process.model, model.system.site_forecast_mw

    def wind_of(innovations_mw):
        last = before = np.zeros(2)
        for innovation_mw in innovations_mw:
            share = var.intercept + var.coefficient @ [*last, *before] + innovation_mw / 50
            last, before = share, last
        return forecast_mw[len(innovations_mw) - 1] + 50 * last

    return extensive_form(model, chain or model.process_by_step.chain, wind_of=wind_of)


def every_path(chain):
    return chain.values_of(np.array(list(np.ndindex(*(len(step.values) for step in chain.steps)))))


@pytest.mark.parametrize(("seed", "slow_units"), [(0, 0), (1, 0), (2, 2)])
def test_sddp_equals_the_extensive_form(seed, slow_units):
    model = ramped_model(seed, slow_units=slow_units)
    policy, optimum = CutPolicy(model.problem, model.process), tree_optimum(model)
    log = Sddp([IterationLimit(60)], paths_per_iteration=8).train(policy, np.random.default_rng(0))
    assert log[-1].first_stage_value == pytest.approx(optimum, rel=1e-6)
    costs = simulate(policy, every_path(model.process.chain)).costs
    assert costs.sum(axis=1).mean() == pytest.approx(optimum, rel=1e-6)
    unlimited = model.with_changed(Generation, limits_ramps=False)
    assert tree_optimum(unlimited) < 0.999 * optimum, "the ramps do not bind"


@pytest.mark.parametrize(("seed", "slow_units"), [(0, 0), (2, 2)])
def test_sdlp_comes_within_half_a_percent_of_the_extensive_form(seed, slow_units):
    """The wind is calm enough for the mean of 500 paths to be that accurate."""
    model = ramped_model(seed, slow_units=slow_units, innovation_sd=0.02)
    policy, optimum = CutPolicy(model.problem, model.process), tree_optimum(model)
    paths = every_path(model.process.chain)
    myopic = simulate(policy, paths).costs.sum(axis=1).mean()
    sdlp = Sdlp([IterationLimit(560)], 500, 20.0)
    log = sdlp.resume(policy, Replay(paths), sdlp.start(policy, np.random.default_rng(0)))
    assert log[-1].first_stage_value == pytest.approx(optimum, rel=0.005)
    assert simulate(policy, paths).costs.sum(axis=1).mean() == pytest.approx(optimum, rel=0.005)
    assert myopic > 1.02 * optimum


def test_in_rough_wind_sdlp_settles_on_the_optimum_of_its_sample():
    model = ramped_model(2, slow_units=2)
    policy = CutPolicy(model.problem, model.process)
    sdlp = Sdlp([IterationLimit(300)], 40, 20.0)
    run = sdlp.start(policy, np.random.default_rng(0))
    log = sdlp.resume(policy, model.process.chain, run)
    drawn = [np.unique(step, axis=0, return_counts=True) for step in run.paths.swapaxes(0, 1)]
    sample = Chain([Outcomes.independent(values, counts / 40) for values, counts in drawn[1:]])
    assert log[-1].first_stage_value == pytest.approx(tree_optimum(model, sample), rel=1e-5)


@pytest.mark.parametrize("slow_units", [0, 2])
def test_the_audit_passes_limited_ramps_and_catches_free_ones(slow_units):
    model = ramped_model(3, steps=6, slow_units=slow_units)
    wind_mw = np.random.default_rng(0).uniform(0, 50, (20, 6, 2))

    def faults(solved):
        policy = CutPolicy(solved.problem, solved.process)
        record = operate(model, lambda outcomes: simulate(policy, outcomes), {WIND: wind_mw})
        return {name for name, limit in TOLERANCES.items() if record[f"fault_{name}"].max() > limit}

    units = model.system.generators
    faster = replace(units, ramp_down_mw_per_hour=1.5 * units.ramp_down_mw_per_hour)
    loose = replace(model, system=replace(model.system, generators=faster))
    assert faults(model) == set()
    assert faults(loose) == {"ramp_mw"}
