import itertools

import numpy as np
import pytest
import textbook
from scipy.optimize import linprog

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sdp import Sdp, interpolant

POINTS = np.array(list(itertools.product([0, 1, 2, 3], [5.0], [-10, 0, 10], [0, 100])), float)


@pytest.mark.parametrize("example", [textbook.independent_inflow, textbook.markov_inflow])
def test_a_grid_on_the_kinks_gives_the_known_optimum_and_a_coarse_one_more(example):
    problem, chain, optimum = example()
    fine, coarse = (
        Sdp([np.linspace(0, 200, count)]).train(CutPolicy(problem, chain))[0].first_stage_value
        for count in (5, 2)
    )
    assert fine == pytest.approx(optimum, rel=1e-6) and coarse > 1.01 * optimum


@pytest.mark.parametrize("curvature", [0.0, 1.0])
def test_the_interpolant_is_the_cheapest_mix_of_the_points(curvature):
    rng = np.random.default_rng(0)
    values = 1e4 + POINTS @ [3, 0, -2, 1] + curvature * (POINTS @ [5, 0, 1, -0.1]) ** 2
    cuts, sums = interpolant(POINTS, values[None]), np.vstack([POINTS.T, np.ones(len(POINTS))])
    for state in rng.dirichlet(np.full(len(POINTS), 0.1), 20) @ POINTS:
        assert cuts.value(state)[0] == pytest.approx(
            linprog(values, A_eq=sums, b_eq=[*state, 1]).fun
        )
