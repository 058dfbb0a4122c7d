from dataclasses import replace

import numpy as np
import pytest
import textbook
from builders import random_model

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.sdlp.train import Sdlp, _Learner
from windkeep.algorithms.stopping import IterationLimit
from windkeep.uncertainty.derived import Replay
from windkeep.uncertainty.process import Chain, Outcomes


def learn(problem, simulator, samples, seed=0, has_nested_fading=True):
    one_path = simulator.sample(1, np.random.default_rng(0))[0]
    policy = CutPolicy(problem, Chain.certain(one_path))
    sdlp = Sdlp([IterationLimit(samples)], samples, 1.0, has_nested_fading)
    run = sdlp.start(policy, np.random.default_rng(seed))
    return policy, sdlp.resume(policy, simulator, run), run


def sample_mean(problem, paths, step, state):
    """The optimal cost from a step on, by SDDP over the outcomes that were drawn."""
    chance = np.full(len(paths), 1 / len(paths))
    chain = Chain([Outcomes.independent(drawn, chance) for drawn in paths.swapaxes(0, 1)[step:]])
    policy = CutPolicy(replace(problem, stages=problem.stages[step:], initial_state=state), chain)
    sddp = Sddp([IterationLimit(15)], paths_per_iteration=10)
    return sddp.train(policy, np.random.default_rng(0))[-1].first_stage_value


@pytest.mark.parametrize("samples", [2, 3, 12])
@pytest.mark.parametrize("sells", [False, True])
def test_cuts_stay_below_the_sample_mean_at_every_step(samples, sells):
    """The dearest path comes first, which is hardest on old cuts. Sales make costs negative."""
    problem = textbook.stock()[0] if sells else random_model(1, steps=4, load_mw=35.0).problem
    rng, steps = np.random.default_rng(1), len(problem.stages)
    paths = (0.3 if sells else 100) * rng.uniform(0.6, 1, (samples, steps, 1))
    paths[0] = 0.0

    class InOrder:
        waiting = iter([paths[0], *paths])

        def sample(self, count, rng):
            return next(self.waiting)[None]

    policy, _, run = learn(problem, InOrder(), samples)
    assert (run.paths == paths).all()
    for step in range(1, steps):
        for state in (problem.initial_state, 0.4 * problem.initial_state):
            mean = sample_mean(problem, paths, step, state)
            assert policy.cuts[step - 1].value(state)[0] <= mean + 1e-6 * abs(mean)


def test_the_paper_s_fading_keeps_j_over_k_of_a_cut_and_ours_less():
    problem, paths = random_model(1, steps=4, load_mw=35.0).problem, np.zeros((1, 4, 1))
    for is_nested, kept in ((False, 2 / 3), (True, (2 / 3) ** 3)):
        policy, _, run = learn(problem, Replay(paths), 2, has_nested_fading=is_nested)
        learner = _Learner(Sdlp([], 3, 1.0, is_nested), policy, run)
        before = policy.cuts[0].value(problem.initial_state)[0] - learner.floors[1]
        learner.take_in(paths[0])
        after = policy.cuts[0].value(problem.initial_state)[0] - learner.floors[1]
        assert before > 0 and after == pytest.approx(kept * before)


def test_the_lps_per_iteration_do_not_grow_with_the_outcomes():
    problem, rng = textbook.stock()[0], np.random.default_rng(0)
    solves = [
        learn(problem, Replay(rng.uniform(0, 0.3, (count, 5, 1))), 200)[0].count.solves / 200
        for count in (2, 5000)
    ]
    assert max(solves) <= 4 * 5 and solves[1] - solves[0] <= 1


def test_random_costs_are_refused():
    problem, chain, _ = textbook.independent_inflow()
    with pytest.raises(ValueError, match="deterministic costs"):
        learn(problem, chain, 1)
