import numpy as np
import pytest
from scipy import optimize

from windkeep.algorithms.sddp import importance
from windkeep.algorithms.sddp.importance import CENTRES, Mixtures, cumulative_bases, shares_of
from windkeep.algorithms.sddp.risk import RiskMeasure, reweighted
from windkeep.algorithms.sddp.sampling import OneSidedSampling
from windkeep.uncertainty.process import normalize, pick, sample_at

WIND = np.linspace(0, 100, 41)
# Two information states. The second cannot have the lowest winds.
CHANCES = normalize(np.exp(-(((WIND - [[45], [65]]) / 18) ** 2) / 2) * (WIND >= [[0], [25]]))
CUMULATIVE = cumulative_bases(CHANCES, WIND, len(CENTRES))
BASES = np.diff(CUMULATIVE, axis=0).transpose(1, 2, 0)
NOMINAL = Mixtures.nominal(CUMULATIVE, 1).weights[0]
COSTS = 1 + 60 * np.exp(-WIND / 14)


def draw(weights, draws, rng):
    return sample_at(CHANCES, CUMULATIVE, shares_of(weights, 0.2), rng.random(2 * draws))


def learn(costs, visits=1500):
    mixtures, rng = Mixtures.nominal(CUMULATIVE, 1), np.random.default_rng(0)
    for _ in range(visits):
        sample = draw(mixtures.weights[0], 5, rng)
        importance.learn(mixtures, 0, sample, np.tile(costs[sample.chosen], (2, 1)), 100.0, True)
    return mixtures.weights[0]


def distribution(weights, nominal_share):
    return np.einsum("ib,ibw->iw", shares_of(weights, nominal_share), BASES)


def distance(first, second):
    return np.abs(first - second).sum(axis=1) / 2


def test_bases_are_distributions_on_the_true_support():
    assert BASES.sum(axis=2) == pytest.approx(1) and (BASES >= 0).all()
    assert BASES[:, 0] == pytest.approx(CHANCES)
    assert ((BASES.max(axis=1) > 0) == (CHANCES > 0)).all()


def test_a_sample_is_the_one_that_plain_arrays_give():
    weights = learn(COSTS, 50)
    proposal, found = distribution(weights, 0.2), draw(weights, 7, np.random.default_rng(3))
    drawn = pick(proposal.repeat(7, axis=0), np.random.default_rng(3).random(14))
    chosen, counts = np.unique(drawn, return_counts=True)
    assert found.chosen.tolist() == chosen.tolist()
    ratios = CHANCES[:, chosen] * counts / proposal[:, chosen].mean(axis=0)
    assert found.weights == pytest.approx(normalize(ratios))


def test_the_mixture_learns_cost_times_chance():
    target, learned = normalize(COSTS * CHANCES), distribution(learn(COSTS), 0.0)
    assert (distance(learned, target) < 0.05).all()
    assert (distance(CHANCES, target) > [0.25, 0.15]).all()


def test_learning_does_not_depend_on_the_currency():
    assert learn(1e6 * COSTS, 50) == pytest.approx(learn(COSTS, 50))


def test_the_undamped_step_is_the_paper_s_formula():
    mixtures, sample = Mixtures.nominal(CUMULATIVE, 1), draw(NOMINAL, 5, np.random.default_rng(0))
    importance.learn(mixtures, 0, sample, np.tile(COSTS[sample.chosen], (2, 1)), 0.1, False)
    drawn = pick(CHANCES.repeat(5, axis=0), np.random.default_rng(0).random(10))
    for state in range(2):
        phi, target = BASES[state][:, drawn].T, COSTS[drawn] * CHANCES[state, drawn]
        errors = (phi @ NOMINAL[state] - target) / CHANCES.mean(axis=0)[drawn]
        expected = np.maximum(NOMINAL[state] - 0.1 / 1.1 * phi.T @ errors, 0)
        assert mixtures.weights[0, state] == pytest.approx(expected)


def test_the_one_sided_proposal_moves_a_normal_distribution_down_by_one_sd():
    level = np.linspace(-60, 60, 1201)
    normal = normalize(np.exp(-((level / 10) ** 2) / 2))[None]
    assert OneSidedSampling()._proposal(normal, level)[0] @ level == pytest.approx(-10, rel=0.03)


def test_a_share_of_the_true_distribution_stays():
    assert (distribution(learn(COSTS**3, 200), 0.2) >= 0.2 * CHANCES - 1e-12).all()


def test_likelihood_ratios_undo_the_proposal_and_the_learned_one_is_steadier():
    rng, spread = np.random.default_rng(1), []
    for weights in (NOMINAL, learn(COSTS)):
        samples = [draw(weights, 100, rng) for _ in range(400)]
        estimates = np.array([sample.weights @ COSTS[sample.chosen] for sample in samples])
        assert estimates.mean(axis=0) == pytest.approx(CHANCES @ COSTS, rel=0.02)
        spread.append(estimates[:, 0].std())
    assert spread[1] < 0.8 * spread[0]


def test_cvar_weights_give_the_minimization_formula():
    def by_cutoff(cutoff):
        return cutoff + CHANCES[0] @ np.maximum(COSTS - cutoff, 0) / 0.1

    cvar = optimize.minimize_scalar(by_cutoff, bounds=(0, 61), options={"xatol": 1e-9}).fun
    found = reweighted(RiskMeasure(weight=0.3, tail=0.1), CHANCES, COSTS) @ COSTS
    assert found[0] == pytest.approx(0.7 * CHANCES[0] @ COSTS + 0.3 * cvar)
