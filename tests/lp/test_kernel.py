"""The kernel against HiGHS, on stages with no structure at all."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.kernel.backend import KernelBackend
from windkeep.lp.kernel.primal import MANY_ROWS
from windkeep.lp.kernel.warm import WarmKernelBackend
from windkeep.lp.solutions import Batch
from windkeep.lp.sparse.backend import HighsBackend
from windkeep.lp.stage import Limits, Rows, Stage, stack_inputs

STATES, INFORMATION_STATES, SOLVES = 3, 4, 12


def draw(rng, shape, degenerate, density=0.6):
    """Small whole numbers make ties everywhere."""
    values = rng.integers(-2, 3, shape).astype(float) if degenerate else rng.normal(size=shape)
    return values * (rng.random(shape) < density)


def random_stage(rng, degenerate, more=0):
    """Feasible for inputs in [0, 1]: zero decisions satisfy the hard rows and the limits."""
    count, row_count = rng.integers(4, 80) + more, rng.integers(1, 10) + more
    width = count + STATES + 2
    matrix = draw(rng, (row_count, width), degenerate)
    is_soft = rng.random(row_count) < 0.5
    matrix[~is_soft, count:] = 0
    slack = np.abs(draw(rng, (2, row_count), degenerate))
    slack[rng.random(slack.shape) < 0.2] = np.inf
    penalty = np.where(is_soft, np.abs(draw(rng, row_count, degenerate, 0.9)), np.inf)
    is_upper = np.array([True, True, False, False])
    reach = np.abs(draw(rng, (4, STATES + 2), degenerate, 0.4))
    return Stage(
        cost=draw(rng, width, degenerate),
        lower=-np.abs(draw(rng, count, degenerate)),
        upper=np.abs(draw(rng, count, degenerate, 0.9)),
        rows=Rows(sparse.csr_array(matrix), -slack[0], slack[1], penalty),
        limits=Limits(
            np.array([0, 1, 1, 2]),
            is_upper,
            sparse.csr_array(reach * np.where(is_upper, 1, -1)[:, None]),
        ),
        transition=sparse.csr_array(draw(rng, (STATES, width), degenerate, 0.3)),
        cost_by_outcome=sparse.csr_array(draw(rng, (count, 1), degenerate, 0.2 * rng.integers(2))),
    )


def random_batch(seed, degenerate, more=0):
    rng = np.random.default_rng(seed)
    stage = random_stage(rng, degenerate, more)
    cuts = Cuts(
        draw(rng, (INFORMATION_STATES, 20), degenerate),
        draw(rng, (INFORMATION_STATES, STATES, 20), degenerate),
        rng.integers(0, 21, INFORMATION_STATES),
    )
    points = rng.integers(0, 3, (SOLVES, STATES + 1)) / 2
    beliefs = np.abs(draw(rng, (SOLVES, INFORMATION_STATES), degenerate))
    return rng, stage, cuts, stack_inputs(points[:, :-1], points[:, -1:]), beliefs


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32), degenerate=st.booleans())
def test_values_match_highs_and_slopes_give_valid_cuts(seed, degenerate):
    rng, stage, cuts, inputs, beliefs = random_batch(seed, degenerate)
    oracle = HighsBackend(stage, stage.rows)
    found = KernelBackend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts))
    assert found.solved.all()
    assert found.value == pytest.approx(oracle.solve(Batch(inputs, beliefs, cuts)).value, abs=1e-6)
    for reach in (1.0, 0.01):
        moved = inputs.copy()
        moved[:, :STATES] += reach * (rng.random((SOLVES, STATES)) - inputs[:, :STATES])
        cut = found.value + (found.slope * (moved - inputs)[:, :STATES]).sum(axis=1)
        assert (cut <= oracle.solve(Batch(moved, beliefs, cuts)).value + 1e-6).all()


@pytest.mark.parametrize("backend", [WarmKernelBackend, HighsBackend])
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), degenerate=st.booleans())
def test_a_basis_that_is_kept_survives_cuts_that_change(backend, seed, degenerate):
    rng, stage, cuts, inputs, beliefs = random_batch(seed, degenerate)
    warm = backend(stage, stage.rows)
    for _ in range(6):
        cuts.intercept[:, :20] = rng.permuted(cuts.intercept[:, :20], axis=1)
        cuts.count[:] = rng.integers(0, 21, INFORMATION_STATES)
        batch = rng.permutation(inputs), rng.permutation(beliefs), cuts
        found = warm.solve(Batch(*batch))
        cold = KernelBackend(stage, stage.rows).solve(Batch(*batch))
        assert found.solved.all()
        assert found.value == pytest.approx(cold.value, abs=1e-6)


@settings(max_examples=50)
@given(seed=st.integers(0, 2**32), degenerate=st.booleans())
def test_a_state_penalty_steers_both_back_ends_alike(seed, degenerate):
    rng, stage, cuts, inputs, beliefs = random_batch(seed, degenerate)
    widths = np.abs(draw(rng, 6, degenerate))
    proximal = StatePenalty(
        draw(rng, STATES, degenerate), np.arange(6) % STATES, -widths, widths, np.full(6, 0.5)
    )

    def objective(backend):
        found = backend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts, proximal))
        assert found.solved.all()
        outside = np.maximum(np.abs(found.state[:, proximal.dimension]) - widths, 0)
        return found.value + found.state @ proximal.slope + outside @ proximal.penalty

    assert objective(KernelBackend) == pytest.approx(objective(HighsBackend), abs=1e-6)


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_pivots_by_the_steepest_edge_reach_the_values_of_highs(seed, degenerate):
    _, stage, cuts, inputs, beliefs = random_batch(seed, degenerate, more=MANY_ROWS)
    found = KernelBackend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts))
    expected = HighsBackend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts))
    assert found.solved.all()
    assert found.value == pytest.approx(expected.value, abs=1e-6)


@pytest.mark.parametrize("seed", [9, 25, 39, 83])
def test_the_way_to_the_optimum_may_pass_a_basis_that_is_all_but_singular(seed):
    """With these seeds it does, among cuts that are nearly parallel, as SDLP's are."""
    rng, stage, cuts, inputs, beliefs = random_batch(seed, degenerate=True)
    stage = replace(stage, lower=1e3 * stage.lower, upper=1e3 * stage.upper)
    slope = cuts.slope[:, :, :20] + 1e-6 * rng.normal(size=(INFORMATION_STATES, STATES, 20))
    cuts = Cuts(1e3 * cuts.intercept[:, :20], slope, cuts.count)
    found = KernelBackend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts))
    expected = HighsBackend(stage, stage.rows).solve(Batch(inputs, beliefs, cuts))
    assert found.solved.all()
    assert found.value == pytest.approx(expected.value, rel=1e-8)
