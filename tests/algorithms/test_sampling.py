import numpy as np
import pytest
from scipy import optimize

from windkeep.algorithms.sddp.importance import Mixture, basis_distributions
from windkeep.algorithms.sddp.risk import MeanCvar
from windkeep.algorithms.sddp.sampling import draw_sample
from windkeep.uncertainty.process import Outcomes, normalize

WIND = np.linspace(0, 100, 41)
# Two information states. The second cannot have the lowest winds.
CHANCES = normalize(np.exp(-(((WIND - [[45], [65]]) / 18) ** 2) / 2) * (WIND >= [[0], [25]]))
OUTCOMES = Outcomes(WIND[:, None], CHANCES, np.full((41, 2), 0.5))
COSTS = 1 + 60 * np.exp(-WIND / 14)


def learn(costs, visits=1500):
    mixture, rng = Mixture.nominal(basis_distributions(OUTCOMES)), np.random.default_rng(0)
    for _ in range(visits):
        sample = draw_sample(CHANCES, mixture.distribution(0.2), 5, rng)
        mixture.update(sample, costs[sample.chosen], patience=100.0)
    return mixture


def distance(first, second):
    return np.abs(first - second).sum(axis=1) / 2


def test_bases_are_distributions_on_the_true_support():
    bases = basis_distributions(OUTCOMES)
    assert bases.sum(axis=2) == pytest.approx(1)
    assert ((bases > 0) == (CHANCES[:, None] > 0)).all()


def test_the_mixture_learns_cost_times_chance():
    target, learned = normalize(COSTS * CHANCES), learn(COSTS).distribution(0.0)
    assert (distance(learned, target) < 0.05).all()
    assert (distance(CHANCES, target) > [0.25, 0.15]).all()


def test_learning_does_not_depend_on_the_currency():
    assert learn(1e6 * COSTS, 50).weights == pytest.approx(learn(COSTS, 50).weights)


def test_a_share_of_the_true_distribution_stays():
    assert (learn(COSTS**3, 200).distribution(0.2) >= 0.2 * CHANCES - 1e-12).all()


def test_likelihood_ratios_undo_the_proposal_and_the_learned_one_is_steadier():
    rng, spread = np.random.default_rng(1), []
    for proposal in (CHANCES, learn(COSTS).distribution(0.2)):
        samples = [draw_sample(CHANCES, proposal, 100, rng) for _ in range(400)]
        estimates = np.array([sample.weights @ COSTS[sample.chosen] for sample in samples])
        assert estimates.mean(axis=0) == pytest.approx(CHANCES @ COSTS, rel=0.02)
        spread.append(estimates[:, 0].std())
    assert spread[1] < 0.8 * spread[0]


def test_cvar_weights_give_the_minimization_formula():
    def by_cutoff(cutoff):
        return cutoff + CHANCES[0] @ np.maximum(COSTS - cutoff, 0) / 0.1

    cvar = optimize.minimize_scalar(by_cutoff, bounds=(0, 61), options={"xatol": 1e-9}).fun
    found = MeanCvar(weight=0.3, tail=0.1).reweight(CHANCES, COSTS) @ COSTS
    assert found[0] == pytest.approx(0.7 * CHANCES[0] @ COSTS + 0.3 * cvar)
