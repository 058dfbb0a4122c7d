from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from linear_problems import (
    Spec,
    Stage,
    asset_management,
    expected_total,
    extensive_optimum,
    in_pyomo,
    independent_inflow,
    markov_inflow,
    newsvendor,
    plain,
    random_spec,
    stock,
    through_a_file,
)

from windkeep import InputError

KNOWN = [independent_inflow, markov_inflow, stock, newsvendor, asset_management]


@pytest.mark.parametrize("known", KNOWN)
def test_known_optima_come_out_through_pyomo_and_through_a_file(known, tmp_path):
    spec, optimum = known()
    for problem in (in_pyomo(spec), through_a_file(spec, tmp_path)):
        policy = problem.train(400, progress=False)
        assert policy.bound == pytest.approx(optimum, rel=1e-7)
        assert abs(policy.gap(10).mean) < 1e-6 * abs(optimum)


@settings(max_examples=20, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.booleans())
def test_random_problems_meet_their_extensive_forms(tmp_path, seed, is_file):
    spec = random_spec(seed)
    problem = through_a_file(spec, tmp_path) if is_file else in_pyomo(spec)
    optimum = extensive_optimum(spec)
    if optimum is None:
        with pytest.raises(InputError, match="unbounded"):
            problem.train(300, progress=False)
    else:
        assert problem.train(300, progress=False).bound == pytest.approx(optimum, rel=1e-6)


def in_own_units(spec, rng):
    """Return the same problem with a unit for each variable, input and row, and that of money."""

    def unit():
        return 10.0 ** rng.uniform(-6, 9)

    def times(number, factor):
        return None if number is None else number * factor

    size = defaultdict(unit, {None: 1.0})
    size |= {f"{state}_in": size[state] for state in spec.initial}

    def restated(expression, factor):
        return {
            (name, by): weight * factor / size[name] / size[by]
            for (name, by), weight in expression.items()
        }

    def row(expression, least, most):
        factor = unit()
        return restated(expression, factor), times(least, factor), times(most, factor)

    def stage(old):
        bounds = {
            name: tuple(times(end, size[name]) for end in ends) for name, ends in old.bounds.items()
        }
        nodes = {
            node: [(p, {key: x * size[key] for key, x in inputs.items()}) for p, inputs in drawn]
            for node, drawn in old.nodes.items()
        }
        rows = [row(*one) for one in old.rows]
        return Stage(bounds, restated(old.objective, money), rows, nodes, old.transition)

    money = unit()
    initial = {state: level * size[state] for state, level in spec.initial.items()}
    return replace(spec, stages=list(map(stage, spec.stages)), initial=initial), money


@pytest.mark.parametrize("solver", ["kernel", "highs"])
@settings(max_examples=25, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6))
def test_bound_and_policy_are_the_same_in_any_units(solver, seed):
    spec = random_spec(seed)
    optimum = extensive_optimum(spec)
    assume(optimum is not None)
    restated, money = in_own_units(spec, np.random.default_rng(seed))
    policy = in_pyomo(restated).train(300, solver=solver, progress=False)
    assert policy.bound / money == pytest.approx(optimum, rel=1e-6)
    assert expected_total(restated, policy) / money == pytest.approx(optimum, rel=1e-6)


def test_an_optimum_far_beyond_every_number_of_the_problem_is_found():
    grow = Stage({"x": (None, None)}, {}, [(plain(x=1, x_in=-50), None, 0)])
    cash = Stage({"x": (None, None)}, plain(x_in=1), [])
    spec = Spec([grow] * 4 + [cash], {"x": 1}, is_maximized=True)
    assert in_pyomo(spec).train(10, progress=False).bound == pytest.approx(50**4, rel=1e-8)


def test_a_large_penalty_does_not_blur_small_prices():
    bounds = {"x": (0, 10), "up": (0, None), "down": (0, None)}
    sell = [(plain(x=1, x_in=-1, up=1, down=-1), 0, 0)]
    stages = [
        Stage({"x": (0, 10)}, plain(x=1e-3), []),
        Stage(bounds, plain(x=-1.001e-3, up=1e6, down=1e6), sell),
    ]
    policy = in_pyomo(Spec(stages, {"x": 0})).train(10, progress=False)
    assert policy.bound == pytest.approx(-1e-5, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"regularization": 20.0},
        {"sampling": ("standard", 5000)},
        {"sampling": ("importance", 5000)},
        {"gap": 1e-6},
        {"stall": (20, 0.0)},
    ],
)
def test_the_variants_of_sddp_reach_a_good_policy(options):
    spec, _ = markov_inflow()
    spec.discount = 0.9
    policy = in_pyomo(spec).train(200, progress=False, **options)
    total = policy.simulate(4000).total
    assert total.mean() == pytest.approx(extensive_optimum(spec), abs=3 * total.sem())
    assert np.isnan(policy.bound) == ("sampling" in options)
    assert (len(policy.log) < 200) == ("gap" in options or "stall" in options)


def test_the_gap_of_a_poor_policy_is_what_it_loses_when_discounted():
    spec, _ = stock()
    spec.discount = 0.7
    policy = in_pyomo(spec).train(1, progress=False)
    gap, total = policy.gap(500), policy.simulate(20_000).total
    noise = np.hypot(gap.standard_error, total.sem())
    assert gap.mean > 8 * noise
    assert gap.mean == pytest.approx(total.mean() - policy.bound, abs=3 * noise)


def test_cvar_guards_against_low_profit():
    spec, _ = newsvendor(price=3.0)
    problem = in_pyomo(spec)
    assert problem.train(20, progress=False).bound == pytest.approx(0.4 * 30 + 0.6 * 42 - 14)
    assert problem.train(20, cvar=(1.0, 0.4), progress=False).bound == pytest.approx(30 - 10)
