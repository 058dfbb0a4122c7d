from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from linear_problems import (
    Spec,
    Stage,
    expected_total,
    extensive_optimum,
    in_pyomo,
    integer_spec,
    plain,
    through_a_file,
)

from windkeep import InputError

SEEDS = st.integers(0, 10**6)
FEW = settings(max_examples=6, phases=[Phase.generate])


@pytest.mark.parametrize("most", [1, 3], ids=["binary", "general"])
@FEW
@given(seed=SEEDS)
def test_lagrangian_cuts_are_tight_for_integer_states(tmp_path, most, seed):
    spec = integer_spec(seed, most)
    problem = in_pyomo(spec)
    policy, optimum = (
        problem.train(150, duality="lagrangian", progress=False),
        extensive_optimum(spec),
    )
    assert policy.bound == pytest.approx(optimum, abs=1e-5)
    assert expected_total(spec, policy) == pytest.approx(optimum, abs=1e-5)
    from_file = through_a_file(spec, tmp_path).train(150, progress=False)
    assert from_file.bound == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("duality", ["relaxation", "strengthened", "lagrangian"])
@FEW
@given(seed=SEEDS, has_integer_states=st.booleans())
def test_the_optimum_lies_between_the_bound_and_the_policy(duality, seed, has_integer_states):
    spec = integer_spec(seed, 3, has_integer_states)
    policy = in_pyomo(spec).train(15, duality=duality, progress=False)
    sign, optimum = -1 if spec.is_maximized else 1, extensive_optimum(spec)
    assert sign * (optimum - policy.bound) > -1e-6
    assert sign * (expected_total(spec, policy) - optimum) > -1e-6


def knapsack():
    """Carøe and Schultz's example, whose cost-to-go lies above its convex envelope."""
    states, items = {"a": (0, 5), "b": (0, 5)}, dict.fromkeys(["y1", "y2", "y3", "y4"], (0, 1))
    rows = [
        (plain(y1=2, y2=3, y3=4, y4=5, a_in=1) | {(None, "p"): -1}, None, 0),
        (plain(y1=6, y2=1, y3=3, y4=2, b_in=1) | {(None, "q"): -1}, None, 0),
    ]
    room = {"only": [(0.25, {"p": p, "q": q}) for p in (5, 15) for q in (5, 15)]}
    first = Stage(states, plain(a=-1.5, b=-4), [], integers=("a", "b"))
    gains = plain(y1=-16, y2=-19, y3=-23, y4=-28)
    return Spec(
        [first, Stage(states | items, gains, rows, room, integers=tuple(items))], {"a": 0, "b": 0}
    )


def test_point_cuts_close_the_gap_that_linear_cuts_leave_and_are_saved(tmp_path):
    problem = in_pyomo(knapsack())
    linear, exact = (
        problem.train(60, duality=one, progress=False) for one in ("strengthened", "auto")
    )
    assert linear.bound < -57.4
    assert exact.bound == pytest.approx(-57) == extensive_optimum(knapsack())
    exact.save(tmp_path / "policy.nc")
    loaded = problem.load(tmp_path / "policy.nc")
    assert expected_total(knapsack(), loaded) == pytest.approx(-57)
    point = loaded.cuts.query("kind == 'point'").iloc[0]
    assert loaded.cost_to_go(0, point[["a", "b"]]) == pytest.approx(point.intercept)


def test_the_gap_is_that_of_the_integer_policy():
    spec = knapsack()
    policy = in_pyomo(spec).train(30, duality="relaxation", progress=False)
    lost, gap = expected_total(spec, policy) - policy.bound, policy.gap(20)
    assert lost > 1
    assert gap.mean == pytest.approx(lost, abs=3 * gap.standard_error + 1e-6)


def test_decisions_are_whole_and_duals_are_those_with_the_integers_fixed():
    rows = [(plain(made=1, on=-10), None, 0), (plain(made=1, bought=1), 4, 4)]
    bounds = {"x": (0, 0), "on": (0, 1), "made": (0, None), "bought": (0, None)}
    stage = Stage(bounds, plain(on=5, made=1, bought=3), rows, integers=("on",))
    tested = in_pyomo(Spec([stage], {"x": 0})).train(1, progress=False).simulate(1)
    assert tested.variables.on.tolist() == [1]
    assert tested.total.tolist() == pytest.approx([9])
    assert tested.duals["rows[2]"].tolist() == pytest.approx([1])


def test_a_binary_state_that_only_the_integers_make_infeasible_is_cut_off():
    first = Stage({"x": (0, 1)}, plain(x=-1), [], integers=("x",))
    half = Stage({"x": (0, 0), "y": (0, 1)}, {}, [(plain(y=2, x_in=-1), 0, 0)], integers=("y",))
    spec = Spec([first, half], {"x": 0})
    assert in_pyomo(spec).train(5, progress=False).bound == pytest.approx(0, abs=1e-9)
    never = replace(half, rows=[(plain(y=2), 1, 1)])
    with pytest.raises(InputError, match="must be at least 1 and at most 0"):
        in_pyomo(Spec([first, never], {"x": 0})).train(5, progress=False)


def test_an_unknown_duality_is_refused_with_the_choices():
    with pytest.raises(InputError, match="lagrangian"):
        in_pyomo(knapsack()).train(1, duality="benders")
