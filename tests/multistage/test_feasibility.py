import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from linear_problems import Spec, Stage, expected_total, extensive_optimum, in_pyomo, plain

from windkeep import InputError


def hard_demand(seed):
    """Two stores must meet every demand, which can exceed what a stage can make."""
    rng = np.random.default_rng(seed)

    def stage(number, earlier_nodes):
        bounds = {"x": (0, 9), "y": (0, 9), "made": (0, 6), "moved": (0, 3)}
        rows = [
            (plain(x=1, x_in=-0.9, made=-1, moved=1) | {(None, "a"): 1}, 0, 0),
            (plain(y=1, y_in=-1, moved=-1) | {(None, "b"): 1}, 0, 0),
        ]
        nodes = {
            f"n{k}": [
                (p, {"a": rng.uniform(0, 2.5 * number), "b": rng.uniform(0, 1.5 * number)})
                for p in (0.4, 0.6)
            ]
            for k in range(rng.integers(1, 3))
        }
        is_sticky = len(nodes) == earlier_nodes and rng.integers(2)
        transition = (
            np.eye(len(nodes))
            if is_sticky
            else np.full((earlier_nodes, len(nodes)), 1 / len(nodes))
        )
        costs = plain(made=rng.uniform(1, 3), x=1, y=rng.uniform(0.5, 2))
        return Stage(bounds, costs, rows, nodes, transition.tolist())

    stages = [stage(0, 1)]
    while len(stages) < 4:
        stages.append(stage(len(stages), len(stages[-1].nodes)))
    return Spec(stages, {"x": 0, "y": 0})


@settings(max_examples=20, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), solver=st.sampled_from(["kernel", "highs"]))
def test_problems_without_complete_recourse_meet_their_extensive_forms(caplog, seed, solver):
    spec = hard_demand(seed)
    optimum = extensive_optimum(spec)
    if optimum is None:
        with pytest.raises(InputError, match="The problem is infeasible"):
            in_pyomo(spec).train(300, solver=solver, progress=False)
    else:
        policy = in_pyomo(spec).train(300, solver=solver, progress=False)
        assert policy.bound == pytest.approx(optimum, rel=1e-6)
        assert expected_total(spec, policy) == pytest.approx(optimum, rel=1e-6)
        assert "failed their check" not in caplog.text


def stocking(most):
    demands = {"only": [(0.9, {"demand": 2}), (0.1, {"demand": 7})]}
    serve = Stage(
        {"x": (0, None)}, {}, [(plain(x=1, x_in=-1) | {(None, "demand"): 1}, 0, 0)], demands
    )
    return in_pyomo(Spec([Stage({"x": (0, most)}, plain(x=1), []), serve], {"x": 0}))


def test_feasibility_cuts_are_listed_saved_and_obeyed(tmp_path):
    problem = stocking(most=10)
    problem.train(5, progress=False).save(tmp_path / "policy.nc")
    policy = problem.load(tmp_path / "policy.nc")
    cuts = policy.cuts.query("kind == 'feasibility'")
    assert (-cuts.intercept / cuts.x).max() == pytest.approx(7)
    assert policy.decide(0, {"x": 0}).x == pytest.approx(7)
    assert policy.cost_to_go(0, {"x": 6}) == np.inf
    assert policy.cost_to_go(0, {"x": 8}) == pytest.approx(0, abs=1e-9)


def test_an_infeasible_problem_says_so():
    with pytest.raises(InputError, match=r"The problem is infeasible\. Stage 1.*demand = 7"):
        stocking(most=6).train(5, progress=False)
