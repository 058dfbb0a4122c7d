"""Compiled passes, cut selection and threads change the time, and nothing else."""

import numpy as np
import pytest
import textbook
from builders import hidden_markov_grid, random_model, train

from windkeep.algorithms.policy import CutList
from windkeep.algorithms.sddp import train as loop
from windkeep.algorithms.sddp.passes import LEAST_PIECE, Passes, piece_count
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import RiskMeasure
from windkeep.algorithms.sddp.sampling import ImportanceSampling, Sampler, StandardSampling
from windkeep.uncertainty.process import Chain, Outcomes


def values(log):
    return np.array([entry.first_stage_value for entry in log])


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"sampler": StandardSampling(2)},
        {"sampler": ImportanceSampling(2, traced_step=2)},
        {"risk": RiskMeasure(0.4, 0.25)},
    ],
)
def test_compiled_passes_make_the_cuts_that_python_makes_step_by_step(monkeypatch, variant):
    model, process = hidden_markov_grid(steps=4)
    parts = {"regularizer": Regularizer(50.0), "paths_per_iteration": 2} | variant
    compiled, log = train(model.problem, process.chain, 15, **parts)
    assert any(len(solver.monitored) for solver in compiled.solvers), "no line is congested"

    class InPython(Passes):
        def __init__(self, *given):
            super().__init__(*given)
            self.compiled_steps = []

    monkeypatch.setattr(loop, "Passes", InPython)
    plain, plain_log = train(model.problem, process.chain, 15, **parts)
    assert values(log) == pytest.approx(values(plain_log), rel=1e-9)
    assert compiled.count.solves == plain.count.solves
    for one, other in zip(compiled.solvers, plain.solvers):
        assert one.monitored.tolist() == other.monitored.tolist()


@pytest.mark.parametrize(
    "variant",
    [
        {"sampler": StandardSampling()},
        {"sampler": ImportanceSampling()},
        {"risk": RiskMeasure(0.4, 0.25)},
    ],
)
def test_sampled_and_risk_averse_sweeps_stay_in_compiled_code(monkeypatch, variant):
    problem, chain, _ = textbook.stock()
    monkeypatch.setattr(loop, "_sweep", lambda *_: pytest.fail("a sweep came back to Python"))
    policy, _ = train(problem, chain, 20, **variant)
    assert len(CutList.of(policy.cuts).step) > len(chain.steps)


def test_a_sweep_that_meets_a_new_line_stays_in_compiled_code(monkeypatch):
    model, process = hidden_markov_grid(steps=4)
    monkeypatch.setattr(loop, "_sweep", lambda *_: pytest.fail("a sweep came back to Python"))
    policy, _ = train(model.problem, process.chain, 0)
    states = np.tile(model.problem.initial_state, (len(policy.cuts), 1, 1))
    loop.cut_back(Passes(policy, Sampler()), np.random.default_rng(0), np.arange(4), states)
    assert any(len(solver.monitored) for solver in policy.solvers), "no line is congested"


def test_idle_cuts_are_set_aside_and_the_bound_never_falls():
    problem, chain, optimum = textbook.stock()
    policy, log = train(problem, chain, 400)
    assert sum(cuts.active.sum() for cuts in policy.cuts) < len(CutList.of(policy.cuts).step)
    assert (np.diff(values(log)) >= -1e-9).all() and values(log)[-1] == pytest.approx(optimum)


def test_a_long_sweep_gives_the_same_cuts_on_two_threads():
    model = random_model(3, steps=4)
    decisions = min(stage.decision_count for stage in model.problem.stages)
    count = 4 * LEAST_PIECE // decisions + 1
    assert piece_count(count, decisions, 0) == 4
    assert piece_count(count, decisions, 2 * count) == 1
    winds = Outcomes.independent(np.linspace(0, 50, count)[:, None], np.full(count, 1 / count))
    one, two = (train(model.problem, Chain([winds] * 4), 12, threads=k)[0] for k in (1, 2))
    assert np.array_equal(CutList.of(one.cuts).slope, CutList.of(two.cuts).slope)
    assert np.array_equal(CutList.of(one.cuts).intercept, CutList.of(two.cuts).intercept)
    whole, _ = train(model.problem, Chain([winds] * 4), 0)
    state = model.problem.initial_state
    states = np.tile(state, (4, 1, 1))
    loop.cut_back(Passes(whole, Sampler(), 2), np.random.default_rng(0), np.arange(4), states)
    assert whole.cuts[2].value(state)[0] == pytest.approx(whole.sweep(3, state).value.mean())
