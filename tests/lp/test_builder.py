"""Expressions against plain arrays, and a stage by names against its known optimum."""

import numpy as np
import pytest
import textbook

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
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
    stage.pay_random(stage.outcome["multiplier"], price * thermal)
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
    assert stages[0].read(found.decision)["served"] == pytest.approx(150)


def test_soft_rows_pay_into_the_part_of_their_name():
    stage = StageBuilder(VOLUME, {})
    release = stage.decide(np.array([9.0, 9.0]))
    stage.pay("wear", 2 * release + 1)
    stage.require("flood", stage.state["volume"] - release.sum(), at_most=100.0, or_pay=7.0)
    costs = stage.build().costs(np.array([[1.0, 3.0]]), np.array([110.0]), np.zeros((1, 0)))
    assert costs == {"wear": [2 * 4 + 2], "flood": [7 * 6]}


def test_a_limit_that_depends_on_decisions_is_refused():
    stage = StageBuilder(VOLUME, {})
    first, second = stage.decide_either(np.ones(1))
    with pytest.raises(ValueError, match="Make it a row"):
        stage.limit(first, at_most=second)
