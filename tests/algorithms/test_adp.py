import numpy as np
import pytest
from builders import persistent_errors, random_model
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

from windkeep.algorithms.adp.forward import Walker, observe_slopes
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.step_sizes import Bakf, Harmonic, Visits
from windkeep.algorithms.adp.train import Adp, Cave, Spar
from windkeep.algorithms.adp.updates import update_all
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.papers.salas.model import MerchantModel
from windkeep.study.grid.model import with_wind
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.derived import Replay
from windkeep.uncertainty.discretized import Aggregation

SEGMENTS, STEPS = 8, 12
SLOPE = st.floats(-100, 100)
UPDATE = st.tuples(
    st.integers(0, SEGMENTS), SLOPE, SLOPE, st.floats(0, 1), st.integers(0, SEGMENTS)
)


def update(slopes, at, left, right, step_size, width):
    zero, targets = np.zeros(1, np.int64), np.array([[[left, right]]])
    table = slopes[None, None, None]
    update_all(table, zero, zero, zero[None] + at, targets, np.array([[step_size]]), zero + width)


def merchant(seed, devices=2, backend="kernel", is_flat=False):
    """A policy with random value functions, and paths for it."""
    rng = np.random.default_rng(seed)
    capacity, rate = rng.uniform(4, 10, devices), rng.uniform(1, 3, devices)
    model = MerchantModel(STEPS, capacity, rate, *rng.uniform(0.85, 1, (2, devices)), 3.0)
    states = Aggregation([np.zeros(1), np.array([20.0, 60.0])])
    table = ValueTable.flat(STEPS, 2, Mesh.spanning(0 * capacity, capacity, SEGMENTS))
    if not is_flat:
        table.slope[:-1] = np.sort(-rng.uniform(10, 70, table.slope[:-1].shape))
    paths = rng.uniform([0, 10, 0], [4, 70, 3], (3, STEPS, 3))
    return SeparablePolicy(model.problem, states, table, backend), paths


@given(st.lists(UPDATE, max_size=40))
def test_functions_stay_convex_through_any_updates(updates):
    slopes = np.zeros(SEGMENTS)
    for one in updates:
        update(slopes, *one)
        assert (np.diff(slopes) >= -1e-9).all()


@given(st.lists(SLOPE, min_size=SEGMENTS, max_size=SEGMENTS), UPDATE)
def test_spar_is_the_projection_on_convex_functions(start, one):
    at, *targets, step_size, _ = one
    slopes, targets = np.sort(start), sorted(targets)
    expected = np.pad(slopes, 1)
    expected[at : at + 2] += step_size * (targets - expected[at : at + 2])
    update(slopes, at, *targets, step_size, 0)
    assert slopes == pytest.approx(isotonic_regression(expected[1:-1]).x, abs=1e-9)


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_backpropagated_slopes_equal_finite_differences_of_the_path(seed, devices):
    policy, paths = merchant(seed, devices)
    beliefs, nudge = policy.process.beliefs(paths), 1e-4
    walk = Walker(policy, np.full(devices, nudge)).follow(paths[0], beliefs[0])
    slopes = observe_slopes(walk, policy.table.slope, beliefs[0], policy.mesh, 1.0)

    def cost_from(first, state):
        total = 0.0
        for step in range(first, STEPS):
            found = policy.solve(step, state[None], beliefs[0, step], paths[0, step])
            total, state = total + found.cost[0], found.state[0]
        return total

    step = seed % STEPS
    for probe in np.flatnonzero(walk.nudge[step]):
        state, size = walk.incoming[step], walk.nudge[step, probe]
        change = cost_from(step, state + size * np.eye(devices)[probe // 2]) - cost_from(
            step, state
        )
        assert slopes[step].flat[probe] == pytest.approx(change / size, abs=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_pass_decides_as_highs_does(seed):
    (policy, paths), (slow, _) = merchant(seed), merchant(seed, backend="highs")
    walk = Walker(policy, np.zeros(0)).follow(paths[0], policy.process.beliefs(paths)[0])
    assert walk.cost[:, 0] == pytest.approx(simulate(slow, paths[:1]).costs[0], abs=1e-5)
    assert policy.count.fallbacks == 0


@pytest.mark.parametrize(
    "parts",
    [
        (1.0, Cave(0.5, 25), Harmonic(5)),
        (1.0, Cave(0.5, 25), Bakf(0.1)),
        (0.0, Spar(), Harmonic(100)),
    ],
)
def test_a_certain_problem_is_learned(parts):
    policy, paths = merchant(4, devices=1, is_flat=True)
    optimum, myopic = (
        run.costs.sum()
        for run in (PerfectForesight(policy.problem).plan(paths[:1]), simulate(policy, paths[:1]))
    )
    Adp([IterationLimit(400)], *parts).train(policy, Replay(paths[:1]), np.random.default_rng(0))
    assert simulate(policy, paths[:1]).costs.sum() - optimum < 0.03 * (myopic - optimum)


def test_bakf_steps_shrink_in_noise_and_stay_large_under_a_bias():
    rule, zeros, rng = Bakf(0.1), np.zeros(1, int), np.random.default_rng(0)
    statistics = rule.start((1, 1, 2))
    sizes = [
        rule(Visits(zeros, zeros, zeros + visit), rng.normal([[0, 10]], 1), statistics)[0]
        for visit in range(300)
    ]
    noisy, biased = np.mean(sizes[100:], axis=0)
    assert noisy < 0.2 and biased > 0.9


@pytest.mark.parametrize("algorithm", ["adp", "sddp"])
def test_changing_the_future_leaves_earlier_decisions_alone(algorithm):
    model = with_wind(random_model(3, steps=8), fit_crossing(persistent_errors(0), 8, 2, 2))
    problem, process, rng = model.problem, model.process, np.random.default_rng(0)
    if algorithm == "sddp":
        policy = CutPolicy(problem, process)
        Sddp([IterationLimit(30)]).train(policy, rng)
    else:
        states = process.chain.steps[0].posterior.shape[1]
        policy = SeparablePolicy(
            problem, process, ValueTable.flat(8, states, Mesh.spanning(*model.state_range, 10))
        )
        Adp([IterationLimit(60)], 1.0, Cave(0.5, 25), Harmonic(5)).train(policy, process, rng)
    paths = process.sample(30, rng)
    changed = np.concatenate([paths[:, :4], 100 - paths[:, 4:]], axis=1)
    first, second = (
        np.hstack([*simulate(policy, wind).decisions[:5]]) for wind in (paths, changed)
    )
    unseen = first.shape[1] - problem.stages[4].decision_count
    assert first[:, :unseen] == pytest.approx(second[:, :unseen], abs=1e-6)
    assert first[:, unseen:] != pytest.approx(second[:, unseen:], abs=1e-3)
