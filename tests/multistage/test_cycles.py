import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from linear_problems import Spec, Stage, in_pyomo, plain, through_a_file

from windkeep import InputError
from windkeep import multistage as ms

ROOM = 4


def inventory(seed, has_setup_cost=False):
    """Demands and limits are whole, so the optimal orders are too, and stocks can be listed."""
    rng = np.random.default_rng(seed)
    sign, count = int(rng.choice([1, -1])), int(rng.integers(1, 4))
    cycle_to = int(rng.integers(count))
    sizes = rng.integers(1, 3, count)
    sizes[-1] = sizes[cycle_to - 1] if cycle_to else 1  # both ways into the cycle share a table

    def stage(earlier_nodes, own_nodes):
        bounds = {"x": (0, ROOM), "order": (0, 3), "sold": (0, None), "setup": (0, 1)}
        costs = {"x": rng.uniform(0, 1), "order": rng.uniform(1, 5), "sold": -rng.uniform(4, 8)}
        costs["setup"] = rng.uniform(1, 4) * has_setup_cost
        rows = [
            (plain(x=1, x_in=-1, order=-1, sold=1), 0, 0),
            (plain(sold=1) | {(None, "demand"): -1}, None, 0),
            (plain(order=1, setup=-3), None, 0),
        ]
        nodes = {
            f"n{k}": [(p, {"demand": int(rng.integers(5))}) for p in (0.3, 0.7)]
            for k in range(own_nodes)
        }
        transition = rng.dirichlet(np.full(own_nodes, 5.0), earlier_nodes).tolist()
        objective = plain(**{name: sign * cost for name, cost in costs.items()})
        integers = ("x", "setup") if has_setup_cost else ()
        return Stage(bounds, objective, rows, nodes, transition, integers)

    stages = [stage(earlier, own) for earlier, own in zip([1, *sizes], sizes)]
    return Spec(stages, {"x": 2}, sign < 0, float(rng.choice([0.6, 0.85])), cycle_to)


def by_value_iteration(spec, measure=np.dot):
    """Return the optimum. `measure` takes the outcomes' probabilities and costs."""
    sign, count = -1 if spec.is_maximized else 1, len(spec.stages)
    values = [np.zeros((len(stage.transition), ROOM + 1)) for stage in spec.stages]

    def least(stage, stock, demand, later):
        cost = {name: sign * weight for (name, _), weight in stage.objective.items()}
        return min(
            cost["x"] * left
            + cost["order"] * order
            + cost["sold"] * sold
            + cost["setup"] * (order > 0)
            + spec.discount * later[left]
            for order, sold in itertools.product(range(4), range(demand + 1))
            if 0 <= (left := stock + order - sold) <= ROOM
        )

    for _, number in itertools.product(range(120), reversed(range(count))):
        stage, later = (
            spec.stages[number],
            values[number + 1 if number + 1 < count else spec.cycle_to],
        )
        outcomes = [(k, *one) for k, drawn in enumerate(stage.nodes.values()) for one in drawn]
        for stock in range(ROOM + 1):
            costs = [least(stage, stock, inputs["demand"], later[k]) for k, _, inputs in outcomes]
            for earlier, row in enumerate(stage.transition):
                values[number][earlier, stock] = measure(
                    [row[k] * p for k, p, _ in outcomes], costs
                )
    return sign * values[0][0, spec.initial["x"]]


@pytest.mark.parametrize("has_setup_cost", [False, True], ids=["linear", "integer"])
@settings(max_examples=6, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), is_file=st.booleans())
def test_random_cycles_meet_value_iteration(tmp_path, has_setup_cost, seed, is_file):
    spec = inventory(seed, has_setup_cost)
    problem = through_a_file(spec, tmp_path) if is_file else in_pyomo(spec)
    policy = problem.train(40 if has_setup_cost else 300, progress=False)
    sign, optimum = -1 if spec.is_maximized else 1, by_value_iteration(spec)
    assert (sign * (policy.log.value - optimum) < 1e-6).all()
    assert policy.bound == pytest.approx(optimum, abs=0.05 if has_setup_cost else 1e-5)


@pytest.mark.parametrize(
    ("risk", "measure"),
    [
        (ms.WorstCase(), lambda _, costs: max(costs)),
        (ms.Entropic(0.3), lambda p, costs: np.log(np.dot(p, np.exp(0.3 * np.array(costs)))) / 0.3),
    ],
)
def test_a_risk_averse_cycle_meets_value_iteration(risk, measure):
    spec = inventory(5)
    bound = in_pyomo(spec).train(300, risk=risk, progress=False).bound
    assert bound == pytest.approx(by_value_iteration(spec, measure), abs=1e-4)
    assert abs(bound - by_value_iteration(spec)) > 0.1


def test_simulations_forward_passes_and_the_gap_estimate_the_infinite_sum():
    spec = inventory(5)
    policy, optimum = in_pyomo(spec).train(2000, progress=False), by_value_iteration(spec)
    for totals in (policy.simulate(500).total, policy.log.forward_cost.iloc[100:]):
        assert totals.mean() == pytest.approx(optimum, abs=3.5 * totals.sem())
    assert abs(policy.gap(10).mean) < 1e-6
    assert len(policy.simulate(2, stages=7).objective) == 14


def savings():
    """Wealth may double each period, so no stage's objective has a limit. Its value is 1 / 0.4."""
    rows = [(plain(x=1, x_in=-2), None, 0)]
    return Spec([Stage({"x": (0, None)}, plain(x_in=1), rows)], {"x": 1}, True, 0.3, cycle_to=0)


def test_a_first_bound_that_cannot_be_derived_is_asked_for():
    with pytest.raises(InputError, match="give cost_to_go_bound"):
        in_pyomo(savings()).train(5, progress=False)
    policy = in_pyomo(savings()).train(200, cost_to_go_bound=1e4, progress=False)
    assert policy.bound == pytest.approx(2.5, rel=0.05)


def test_a_given_bound_that_binds_gets_a_warning(caplog):
    spec = inventory(5)
    sign = -1 if spec.is_maximized else 1
    in_pyomo(spec).train(50, cost_to_go_bound=-sign * 1000, progress=False)
    assert not caplog.text
    in_pyomo(spec).train(50, cost_to_go_bound=0, progress=False)
    assert "cost_to_go_bound still binds" in caplog.text


def test_the_first_bound_of_a_free_state_comes_from_where_paths_can_go():
    halving = Stage({"x": (None, None)}, plain(x=-1), [(plain(x=1, x_in=-0.5), 1, 1)])
    spec = Spec([halving], {"x": 0}, discount=0.5, cycle_to=0)
    exact = -sum(0.5**step * (2 - 0.5**step) for step in range(60))
    assert in_pyomo(spec).train(100, progress=False).bound == pytest.approx(exact, rel=1e-6)


def test_a_cycle_without_discounting_is_refused(tmp_path):
    spec = replace(inventory(5), discount=1.0)
    with pytest.raises(InputError, match="not discounted"):
        in_pyomo(spec)
    with pytest.raises(InputError, match="not discounted"):
        through_a_file(spec, tmp_path)


@pytest.mark.parametrize("cycle_to", [-1, 7, 0.5, "first"])
def test_a_cycle_must_lead_to_a_stage(cycle_to):
    with pytest.raises(InputError, match="cycle_to"):
        in_pyomo(replace(inventory(5), cycle_to=cycle_to))


def test_a_cycle_is_written_saved_and_trained_further(tmp_path):
    spec = inventory(5)
    in_pyomo(spec).write(tmp_path / "cycle.sof.json")
    problem = ms.Problem.read(tmp_path / "cycle.sof.json")
    problem.train(3, progress=False).save(tmp_path / "policy.nc")
    policy = problem.load(tmp_path / "policy.nc").train(300, progress=False)
    assert policy.bound == pytest.approx(by_value_iteration(spec), abs=1e-5)
    with pytest.raises(InputError, match="no finite deterministic equivalent"):
        problem.deterministic_equivalent()
