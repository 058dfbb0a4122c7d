"""Expressions against plain arrays, and a stage by names against its known optimum."""

import numpy as np
import pytest
import textbook

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.lp.builder import StageBuilder
from windkeep.lp.future import Cuts
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.lp.solver import StageSolver
from windkeep.lp.stage import Problem

RNG = np.random.default_rng(0)
MATRIX, FACTORS, PLACES = RNG.normal(size=(2, 4)), RNG.uniform(1, 2, 4), np.array([2, 0, 2, 1])
FORMULAS = [
    lambda x, y: 3 - FACTORS * x + y / FACTORS - 2 * (x + 1),
    lambda x, y: MATRIX @ (x - y + FACTORS),
    lambda x, y: FACTORS @ (x + 2) + (-y).sum(),
    lambda x, y: (x + FACTORS)[np.array([3, 1])] - y[np.median(FACTORS) < FACTORS] + x[::2],
]


def value_of(expression, variables):
    return expression.matrix(len(variables) + 1) @ np.append(variables, 1.0)


@pytest.mark.parametrize("formula", FORMULAS)
def test_expressions_compute_as_arrays_do(formula):
    variables = np.random.default_rng(1).normal(size=8)
    x, y = Linear.variables(np.arange(4)), Linear.variables(np.arange(-5, -1))
    expected = np.atleast_1d(formula(variables[:4], variables[4:]))
    assert value_of(formula(x, y), variables) == pytest.approx(expected)
    summed = value_of((x + FACTORS).summed_at(PLACES, 5), variables)
    assert summed == pytest.approx(np.bincount(PLACES, variables[:4] + FACTORS, 5))


VOLUME = {"volume": State(["lake"], *np.array([[200.0], [200.0], [0.0], [200.0]]))}


def hydro_stage(price):
    stage = StageBuilder(VOLUME, {"inflow": 1, "multiplier": 1, "climate": 1})
    thermal, hydro, spill = (stage.decide(np.array([most])) for most in (150.0, 150.0, 300.0))
    volume = stage.state["volume"] + stage.outcome["inflow"] - hydro - spill
    stage.require("demand", thermal + hydro, at_least=150.0, at_most=150.0)
    stage.require("lake", volume, 0.0, 200.0)
    stage.pay_random("fuel", stage.outcome["multiplier"], price * thermal)
    stage.next_state["volume"] = volume
    stage.report(thermal=thermal, served=thermal + hydro)
    return stage.build()


def test_a_model_by_names_reaches_its_known_optimum():
    _, chain, optimum = textbook.markov_inflow()
    stages = [hydro_stage(price) for price in (50.0, 100.0, 150.0)]
    policy = CutPolicy(Problem.of(stages, VOLUME), chain)
    log = Sddp([IterationLimit(100)]).train(policy, np.random.default_rng(0))
    assert log[-1].first_stage_value == pytest.approx(optimum, rel=1e-6)
    found = policy.sweep(0, policy.problem.initial_state)
    results = stages[0].read(found.decision, policy.problem.initial_state, chain.steps[0].values)
    assert results["served"] == pytest.approx(150)


def test_soft_rows_pay_into_the_part_of_their_name():
    stage = StageBuilder(VOLUME, {})
    release = stage.decide(np.array([9.0, 9.0]))
    stage.pay("wear", 2 * release + 1)
    stage.require("flood", stage.state["volume"] - release.sum(), at_most=100.0, or_pay=7.0)
    costs = stage.build().costs(np.array([[1.0, 3.0]]), np.array([110.0]), np.zeros((1, 0)))
    assert costs == {"wear": [2 * 4 + 2], "flood": [7 * 6]}


def solved(builder, outcome):
    stage, state, outcomes = builder.build(), np.array([10.0]), np.array([outcome])
    found = StageSolver(stage).solve(state, outcomes, np.ones((1, 1)), Cuts.empty(1, 1))
    return found, stage.costs(found.decision, state, outcomes)


def test_a_random_price_keeps_its_constant_and_that_of_its_amount():
    stage = StageBuilder(VOLUME, {"price": 2})
    bought = stage.decide(np.array([4.0, 6.0]))
    stage.pay_random("trade", 2 * stage.outcome["price"] - 5, bought + 1)
    found, costs = solved(stage, [1.0, 7.0])
    assert found.decision.tolist() == [[4, 0]]
    assert found.cost == pytest.approx(-3 * 5 + 9 * 1) and costs == {"trade": found.cost}


def test_rows_and_results_of_one_name_add_up():
    stage = StageBuilder(VOLUME, {})
    both = stage.decide(np.array([9.0, 9.0]))
    stage.pay("gain", -both)
    for number, most in enumerate([2.0, 3.0]):
        stage.require("cap", both[[number]], at_most=most)
        stage.report(left=stage.state["volume"] - both[[number]])
    found, costs = solved(stage, [])
    assert costs == {"gain": pytest.approx(-5)}
    left = stage.build().read(found.decision, np.array([10.0]), np.zeros((1, 0)))["left"]
    assert left[0] == pytest.approx([8, 7])


def test_limits_follow_their_decisions_in_any_order():
    stage = StageBuilder(VOLUME, {"most": 2})
    both = stage.decide(np.array([9.0, 9.0]))
    stage.pay("gain", -both)
    stage.limit(both[::-1], at_most=stage.outcome["most"])
    assert solved(stage, [1.0, 2.0])[0].decision.tolist() == [[2, 1]]


MISUSES = {
    "cannot depend on decisions": lambda s, x: s.limit(x[:1], at_most=x[1:]),
    "must bound a single decision": lambda s, x: s.limit(2 * x[:1], at_most=s.state["volume"]),
    "a single decision": lambda s, x: s.floor(x.sum(), at_least=s.state["volume"]),
    "on decisions alone": lambda s, x: s.pay_random("a", s.outcome["price"], s.state["volume"]),
    "on the outcomes alone": lambda s, x: s.pay_random("a", s.state["volume"], x[:1]),
    "1 prices for 2 amounts": lambda s, x: s.pay_random("a", s.outcome["price"], x),
    "picked twice": lambda s, x: x[[0, 0]],
    "No state level": lambda s, x: s.next_state.update(level=x[:1]),
    "No state volume of 2": lambda s, x: s.next_state.update(volume=x),
    "one set of lazy rows": lambda s, x: [s.require_lazily(name, x, None) for name in "ab"],
}


@pytest.mark.parametrize("message", MISUSES)
def test_what_a_stage_cannot_express_is_refused(message):
    stage = StageBuilder(VOLUME, {"price": 1})
    with pytest.raises(ValueError, match=message):
        MISUSES[message](stage, stage.decide(np.ones(2)))
        stage.build()
