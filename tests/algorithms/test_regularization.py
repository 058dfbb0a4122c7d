"""The piecewise-linear regularizer against the quadratic program that it stands for."""

import clarabel
import numpy as np
import pytest
from builders import random_model
from scipy import sparse

from windkeep.algorithms.sddp.regularization import KINKS, Regularizer
from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.lp.stage import stack_inputs


def quadratic_optimum(stage, inputs, curvature, incumbent):
    """The outgoing state that minimizes cost + ½ Σ curvature (state − incumbent)², and that sum."""
    count, rows = stage.decision_count, stage.rows + stage.limit_rows()
    matrix, fixed = rows.matrix[:, :count].toarray(), rows.matrix[:, count:] @ inputs
    move, start = stage.transition[:, :count].toarray(), stage.transition[:, count:] @ inputs
    sides = np.vstack([matrix, -matrix, np.eye(count), -np.eye(count)])
    ends = np.concatenate([rows.upper - fixed, fixed - rows.lower, stage.upper, -stage.lower])
    finite, options = np.isfinite(ends), clarabel.DefaultSettings()
    options.verbose = False
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(move.T @ (curvature[:, None] * move))),
        stage.cost[:count] + (curvature * (start - incumbent)) @ move,
        sparse.csc_matrix(sides[finite]),
        ends[finite],
        [clarabel.NonnegativeConeT(int(finite.sum()))],
        options,
    ).solve()
    state = start + move @ found.x
    cost = stage.cost @ np.append(found.x, inputs)
    return state, cost + curvature @ (state - incumbent) ** 2 / 2


@pytest.mark.parametrize("seed", range(8))
def test_chords_agree_with_the_quadratic(seed):
    model, rng = random_model(seed, rating_mw=np.inf), np.random.default_rng(seed)
    problem, wind = model.problem, np.array([[50.0]])
    # A step of the studies moves a battery by a fiftieth of its scale; these move a third.
    state, scale = problem.initial_state, 16 * problem.state_scale
    incumbent, regularizer = np.append(rng.uniform(3, 30, 3), 50.0), Regularizer(4000.0)
    curvature = regularizer.curvature(5, scale)
    solver = StageSolver(problem.stages[0])
    arguments = (state, wind, np.ones((1, 1)), Cuts.empty(1, 4))
    found = solver.solve(*arguments, regularizer.penalty(5, state, incumbent, scale))
    best_state, best = quadratic_optimum(
        solver.stage, stack_inputs(state, wind)[0], curvature, incumbent
    )

    def excess(solutions):
        return solutions.cost[0] + curvature @ (solutions.state[0] - incumbent) ** 2 / 2 - best

    chord_mwh = np.diff(KINKS)[
        np.searchsorted(KINKS, abs(best_state - state)[:3] / scale[:3], "right") - 1
    ]
    chord_error = curvature[:3] @ (chord_mwh * scale[:3]) ** 2 / 8
    assert -1e-3 <= excess(found) <= chord_error
    assert excess(found) < 0.1 * excess(solver.solve(*arguments))


def test_the_shortage_state_goes_free():
    proximal = Regularizer(10.0).penalty(
        0, np.array([1.0, 5.0]), np.zeros(2), np.array([4.0, np.inf])
    )
    assert proximal.slope.tolist() == [2.5, 0] and set(proximal.dimension) == {0}
