import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from linear_problems import Spec, Stage, in_pyomo, newsvendor, plain
from scipy.optimize import minimize_scalar

from windkeep import InputError
from windkeep import multistage as ms


def test_each_stage_has_its_own_measure():
    bills = {"only": [(0.5, {"bill": 0}), (0.3, {"bill": 10}), (0.2, {"bill": 20})]}
    stage = Stage({"x": (0, 0)}, plain(x=1) | {(None, "bill"): 1}, [], bills)
    problem = in_pyomo(Spec([stage] * 4, {"x": 0}, discount=0.5))
    risk = [None, ms.WorstCase(), ms.CVaR(1, 0.4), ms.Entropic(0.1)]
    entropic = 10 * np.log(0.5 + 0.3 * np.e + 0.2 * np.e**2)
    by_hand = 7 + 20 / 2 + 15 / 4 + entropic / 8
    assert problem.train(3, risk=risk, progress=False).bound == pytest.approx(by_hand)


def test_the_entropic_newsvendor_meets_a_direct_search():
    def loss(order, aversion=0.3):
        losses = order - 3.0 * np.minimum(order, [10, 14])
        return np.log(np.exp(aversion * losses) @ [0.4, 0.6]) / aversion

    best = minimize_scalar(loss, bounds=(10, 14))
    policy = in_pyomo(newsvendor(price=3.0)[0]).train(60, risk=ms.Entropic(0.3), progress=False)
    assert 10.1 < best.x < 13.9
    assert policy.bound == pytest.approx(-best.fun, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": [None]}, "2 stages, and 1 risk measures"),
        ({"risk": "worst"}, "risk must be"),
        ({"risk": ms.WorstCase(), "cvar": (0.5, 0.5)}, "not both"),
        ({"risk": ms.WorstCase(), "gap": 0.01}, "no gap"),
    ],
)
def test_a_risk_that_does_not_fit_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        in_pyomo(newsvendor()[0]).train(1, **options)


def arbitrage(outcomes, count):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(mutable=True)
    m.x_in, m.x = pyo.Var(), pyo.Var(bounds=(0, 1))
    m.profit = pyo.Objective(expr=m.price * (m.x_in - m.x), sense=pyo.maximize)
    return ms.Problem([m] * count, [ms.State("x_in", "x", 0)], outcomes)


def reverting_prices(paths, seed):
    prices = np.random.default_rng(seed).normal(size=(paths, 6))
    for stage in range(1, 6):
        prices[:, stage] += 0.5 * prices[:, stage - 1]
    return prices


def test_a_lattice_earns_nearly_the_known_optimum_on_new_paths():
    """The next price is expected at half of this one, so it pays to hold a unit below zero."""
    lattice = ms.fit_lattice({"price": reverting_prices(5000, seed=1)}, nodes=12)
    policy = arbitrage(lattice, 6).train(100, progress=False)
    prices = reverting_prices(2000, seed=2)
    holds = np.column_stack([np.zeros(len(prices)), prices < 0])
    optimum = -(prices * np.diff(holds)).sum(axis=1).mean()
    index = pd.MultiIndex.from_product([range(len(prices)), range(6)], names=["path", "stage"])
    earned = policy.simulate(pd.DataFrame({"price": prices.ravel()}, index)).total.mean()
    assert earned == pytest.approx(optimum, rel=0.02)
    assert policy.bound == pytest.approx(optimum, rel=0.1)
    assert policy.decide(2, {"x": 0}, {"price": -2.0}).x == 1


def test_a_lattice_recovers_a_chain_with_few_values():
    prices = np.array([[1, 5], [1, 5], [1, 9], [2, 9]])
    policy = arbitrage(ms.fit_lattice({"price": prices}), 2).train(10, progress=False)
    next_prices = [policy.cost_to_go(0, {"x": 1}, node) for node in (0, 1)]
    assert next_prices == pytest.approx([(5 + 5 + 9) / 3, 9])


@pytest.mark.parametrize(
    "paths", [{}, {"a": [1, 2]}, {"a": [[1, 2]], "b": [[1]]}, {"a": [[1, np.nan]]}, [[1, 2]]]
)
def test_paths_of_the_wrong_shape_are_refused(paths):
    with pytest.raises(InputError, match="path"):
        ms.fit_lattice(paths)
