import doctest
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from linear_problems import Spec, Stage, in_pyomo, independent_inflow, markov_inflow, plain
from running import examples

from windkeep import InputError
from windkeep import multistage as ms
from windkeep.uncertainty.process import Outcomes

STOCK = ms.State("stock_in", "stock", 1)
PRICES = ms.Independent({"price": [1, 3]})


def sale():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(mutable=True, initialize=2)
    m.stock_in, m.stock, m.sold = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.stock + m.sold == m.stock_in)
    m.revenue = pyo.Objective(expr=m.price * m.sold, sense=pyo.maximize)
    return m


def bound(*arguments):
    return ms.Problem(*arguments).train(30, progress=False).bound


@pytest.fixture
def page(tmp_path, monkeypatch):
    """The names that the manual's page defines, once its examples have run."""
    monkeypatch.chdir(tmp_path)
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=2400, freq="h")
    forecast = 75 + 40 * np.sin(np.arange(len(times)) / 9)
    error = np.convolve(rng.normal(0, 8, len(times)), np.ones(6), "same")
    actual = (forecast + error).clip(0, 150)
    pd.DataFrame({"forecast": forecast, "actual": actual}, times).to_csv("wind.csv")
    names = {}
    exec("\n".join(examples("docs/own-models.md", "python")), names)
    return names


def test_the_page_of_the_docs_runs(page):
    assert [page["policy"].bound, page["loaded"].bound] == pytest.approx([25000 / 3] * 2)
    saved = page["reservoir"].load("reservoir.nc")
    assert saved.simulate(1000).variables.equals(page["tested"].variables)
    assert page["with_cvar"].bound > page["neutral"].bound
    assert page["decision"].thermal == pytest.approx(50)
    assert page["water_value"] == pytest.approx(50)
    assert len(page["loaded"].log) == 70
    assert page["steady"].gap().mean < 0.001 * page["steady"].bound
    optimum, tighter = pyo.value(page["tree"].objective), page["tighter"]
    assert page["relaxed"].bound < tighter.bound == pytest.approx(0.92 * optimum, rel=0.01)
    assert tighter.bound + tighter.gap().mean == pytest.approx(optimum, rel=0.02)
    assert page["careful"].cost_to_go(1, {"level": 49}) == np.inf
    assert page["careful"].cost_to_go(1, {"level": 50}) < np.inf
    assert page["neutral"].bound < page["entropic"].bound < page["worst_case"].bound
    assert page["on_lattice"].bound == pytest.approx(page["unseen"].total.mean(), rel=0.1)
    assert ms.Problem.read("reservoir.sof.json").train(50).bound == pytest.approx(25000 / 3)
    tested = page["trained"].simulate(2000)
    assert tested.total.mean() == pytest.approx(page["trained"].bound, rel=0.02)
    promised = np.tile(page["forecast"], 2000)
    wind = tested.inputs.wind
    idle = (40 * wind - 100 * (promised - wind).clip(0)).groupby("path").sum()
    assert (tested.total - idle).mean() > 40 * 40  # more than its first charge is worth


def test_the_examples_of_the_api_reference_run(page):
    problem, policy = page["reservoir"], page["policy"]
    problem.write("hydro.sof.json")
    policy.save("policy.nc")
    public = {name: getattr(ms, name) for name in ms.__all__}
    given = page | public | {"problem": problem, "energy": ms.State("energy_in", "energy", 40)}
    given["hours"] = [page["hour"](promised) for promised in page["forecast"]]
    given["inflow_paths"] = page["inflows"](200, seed=1)
    found = [
        documented.examples
        for name, owner in public.items()
        for documented in doctest.DocTestFinder().find(owner, name)
        if documented.examples
    ]
    assert len(found) > 20
    for lines in found:
        exec("".join(line.source for line in lines), dict(given))


def test_tables_are_labelled_and_add_up():
    spec, _ = markov_inflow()
    spec.discount = 0.5
    policy = in_pyomo(spec).train(50, progress=False)
    tested = policy.simulate(20)
    values, inputs = tested.variables, tested.inputs
    assert set(inputs.node.xs(0, level="stage")) == {"wet"}
    assert np.allclose(
        values.level, values.level_in + inputs.inflow - values.hydro - values.spill, atol=1e-6
    )
    prices = inputs.dearness * np.tile([50, 100, 150], 20)
    assert np.allclose(tested.objective, prices * values.thermal)
    assert np.allclose(tested.total, tested.objective.unstack() @ [1, 0.5, 0.25])
    is_marginal = values.thermal.between(1e-6, 150 - 1e-6)
    assert is_marginal.any()
    assert np.allclose(tested.duals["rows[2]"][is_marginal], prices[is_marginal])
    assert policy.simulate(inputs.reset_index()).variables.equals(values)


def test_indexed_states_and_inputs_random_bounds_and_functions_of_inputs():
    m = pyo.ConcreteModel()
    m.goods = pyo.Set(initialize=["b", "a"])
    m.demand = pyo.Param(m.goods, mutable=True)
    m.stock_in, m.stock = pyo.Var(m.goods), pyo.Var(m.goods, bounds=(0, None))
    m.sold = pyo.Var(m.goods, bounds=lambda m, good: (0, m.demand[good]))
    m.balance = pyo.Constraint(m.goods, rule=lambda m, g: m.stock[g] == m.stock_in[g] - m.sold[g])
    m.cost = pyo.Objective(expr=-pyo.sqrt(m.demand["b"]) * m.sold["b"] - m.sold["a"])
    m.stock_in["a"].fix(99)
    state = ms.State("stock_in", "stock", {"a": 3, "b": 100})
    by_rows = ms.Independent({"demand": [[4, 1], [9, 5]]})
    by_names = ms.Independent(pd.DataFrame({"demand[a]": [1, 5], "demand[b]": [4, 9]}))
    for outcomes in (by_rows, by_names):
        assert bound([m] * 2, [state], outcomes) == pytest.approx(-(8 + 27) - (2 + 3 * 3) / 4)
    assert m.stock_in["a"].fixed


def test_one_stage_no_states_and_no_outcomes_are_all_fine():
    assert bound([sale()], [STOCK], PRICES) == pytest.approx(2)
    assert bound([sale()] * 3, [STOCK], [None, PRICES, PRICES]) == pytest.approx(2.5)
    alone = Stage({"u": (0, 2)}, plain(u=-1), [])
    assert in_pyomo(Spec([alone] * 2, {})).train(2, progress=False).bound == pytest.approx(-4)


def test_a_state_outside_a_list_is_refused():
    with pytest.raises(InputError, match="list of State"):
        ms.Problem([sale()], STOCK, PRICES)


def test_progress_is_shown(capsys):
    ms.Problem([sale()] * 3, [STOCK], PRICES).train(10)
    assert "Iteration 10: bound 2.75" in capsys.readouterr().err


def test_probabilities_must_sum_to_one():
    with pytest.raises(InputError, match="sum to 2"):
        ms.Independent({"price": [1, 3]}, [1, 1])
    with pytest.raises(InputError, match=r"sum to 0\.9"):
        ms.Markov({"a": PRICES, "b": PRICES}, [[0.5, 0.4]])
    with pytest.raises(InputError, match="from 0 to 1"):
        ms.Independent({"price": [1, 3]}, [2, -1])
    with pytest.raises(InputError, match="sum to 2"):
        Outcomes.independent(np.ones((2, 1)), np.ones(2))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.revenue.set_value(m.sold * m.stock), "revenue is nonlinear in sold, stock"),
        (lambda m: m.revenue.set_sense(pyo.minimize), "others maximize"),
        (lambda m: m.del_component("price"), "no Param with the name 'price'"),
        (lambda m: m.del_component("stock_in"), "no Var with the name 'stock_in'"),
        (lambda m: m.revenue.set_value(m.sold / (m.price - 1)), "not a finite number"),
        (lambda m: m.revenue.set_value(sale().sold), "another model"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.sold <= -1)), "at most -1"),
        (lambda m: m.balance.deactivate(), r"Stage 1 is unbounded from the state \{stock"),
        (
            lambda m: m.add_component("c", pyo.Constraint(expr=m.sold >= m.price / 2)),
            r"The problem is infeasible\. Stage 0 has no decision from the state \{stock = 1\}",
        ),
    ],
)
def test_a_faulty_stage_is_named(spoil, message):
    spoilt = sale()
    spoil(spoilt)
    with pytest.raises(InputError, match=message):
        bound([sale(), spoilt], [STOCK], PRICES)


def test_a_problem_that_is_unbounded_through_its_state_says_so():
    buy = Stage({"x": (0, None)}, plain(x=1), [])
    sell = Stage({"x": (0, 0)}, plain(x_in=-2), [])
    with pytest.raises(InputError, match=r"Stage 0 .* is unbounded"):
        in_pyomo(Spec([buy, sell], {"x": 0})).train(progress=False)


def test_a_saved_policy_is_refused_by_another_problem(tmp_path):
    spec, _ = independent_inflow()
    in_pyomo(spec).train(5, progress=False).save(tmp_path / "policy.nc")
    spec.stages[1].objective = {("thermal", "dearness"): 100.01}
    with pytest.raises(InputError, match="numbers of stage 1 differ"):
        in_pyomo(spec).load(tmp_path / "policy.nc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 0}, "iterations"),
        ({"sampling": ("random", 3)}, "sampling"),
        ({"sampling": ("standard", 3), "gap": 0.1}, "no bound"),
        ({"cvar": (2, 0.1)}, "cvar"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ms.Problem([sale()], [STOCK], PRICES).train(**options)


def wind_of(times, actual=0.4):
    return ms.FittedWind("wind", pd.DataFrame({"forecast": 0.5, "actual": actual}, times), [0.5], 1)


HOURS = pd.date_range("2021-01-01", periods=500, freq="h")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ms.Independent([1, 2]), "by their Param's name"),
        (lambda: ms.Markov([PRICES], [[1.0]]), "nodes by name"),
        (lambda: wind_of(HOURS, actual="-"), "must hold numbers"),
        (
            lambda: wind_of(HOURS[:250].append(HOURS[250:].shift(30, "min"))),
            "not a whole number of",
        ),
    ],
)
def test_outcomes_of_the_wrong_shape_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_paths_may_number_their_stages_in_floats_and_seeds_are_checked():
    policy = ms.Problem([sale()] * 2, [STOCK], PRICES).train(5, progress=False)
    drawn = policy.simulate(4)
    again = policy.simulate(drawn.inputs.reset_index().astype({"stage": float}))
    assert again.total.tolist() == drawn.total.tolist()
    with pytest.raises(InputError, match="seed must be"):
        policy.simulate(4, seed=-1)


def reservoir(coal=50, gas=150, level=200, turbine=120, is_at_least=True, dry=0, is_reversed=False):
    m = pyo.ConcreteModel()
    m.inflow, m.loss = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.level_in, m.level = pyo.Var(), pyo.Var(bounds=(0, level))
    m.hydro, m.spill = pyo.Var(bounds=(0, turbine)), pyo.Var(bounds=(0, None))
    m.coal, m.gas = pyo.Var(bounds=(0, 40)), pyo.Var(bounds=(0, 150))
    made = m.hydro + m.coal + m.gas
    rows = [
        m.level == m.level_in + m.inflow - m.hydro - m.spill,
        made >= 150 + m.loss if is_at_least else made <= 150 + m.loss,
    ]
    m.rows = pyo.ConstraintList()
    for row in rows[::-1] if is_reversed else rows:
        m.rows.add(row)
    m.cost = pyo.Objective(expr=coal * m.coal + gas * m.gas)
    drawn = pd.DataFrame({"inflow": np.roll([0, 50, 100], dry), "loss": [1, 2, 3]})
    outcomes = ms.Independent(drawn[::-1] if is_reversed else drawn)
    return ms.Problem([m] * 3, [ms.State("level_in", "level", 200)], outcomes)


@pytest.mark.parametrize(
    "change",
    [
        {"coal": 150, "gas": 50},
        {"level": 120, "turbine": 200},
        {"is_at_least": False},
        {"dry": 1},
        {"coal": 50.00001},
    ],
)
def test_a_saved_policy_is_refused_once_a_number_moves(tmp_path, change):
    reservoir().train(20, progress=False).save(tmp_path / "policy.nc")
    with pytest.raises(InputError, match="another problem"):
        reservoir(**change).load(tmp_path / "policy.nc")


def test_the_fit_of_a_policy_ignores_order_and_rounding_but_not_tiny_prices(tmp_path):
    policy = reservoir(coal=5e-14).train(20, progress=False)
    policy.save(tmp_path / "policy.nc")
    same = reservoir(coal=np.nextafter(5e-14, 1), is_reversed=True)
    assert same.load(tmp_path / "policy.nc").bound == policy.bound
    with pytest.raises(InputError, match="another problem"):
        reservoir(coal=6e-14).load(tmp_path / "policy.nc")


def test_a_policy_of_release_00e3802_loads_and_its_gap_warns_of_a_changed_problem(caplog):
    """That release trained `reservoir()` for 50 iterations. Its check sum misses a swap."""
    saved = Path(__file__).parents[1] / "formats/multistage_00e3802.nc"
    loaded = reservoir().load(saved)
    assert loaded.bound == pytest.approx(reservoir().train(50, progress=False).bound)
    assert abs(loaded.gap().mean) < 1e-6 and not caplog.text
    with pytest.raises(InputError, match="another problem"):
        reservoir(coal=51).load(saved)
    assert reservoir(is_at_least=False).load(saved).gap().mean < 0
    assert "beats its own bound" in caplog.text


def test_a_random_bound_may_have_an_infinite_partner_and_an_idle_integer_is_ignored():
    m = sale()
    m.spent = pyo.Var(bounds=(m.price, np.inf))
    m.revenue.expr -= m.spent
    m.unused = pyo.Block()
    m.unused.is_on = pyo.Var(domain=pyo.Binary)
    m.unused.link = pyo.Constraint(expr=m.sold <= m.unused.is_on)
    m.unused.deactivate()
    assert bound([m] * 2, [STOCK], PRICES) == pytest.approx(2.5 - 2 * 2)


def test_a_condition_on_an_input_is_linear():
    m = sale()
    bonus = pyo.Expr_if(m.price >= 2, m.price, 0)
    m.revenue.expr = pyo.Expr_if(m.price >= 2, 7 * m.sold + bonus, m.stock)
    assert bound([m], [STOCK], PRICES) == pytest.approx((7 + 3 + 1) / 2)
    m.revenue.expr = pyo.Expr_if(m.sold >= 0.5, m.price, 0)
    with pytest.raises(InputError, match="nonlinear in sold"):
        bound([m], [STOCK], PRICES)


def test_an_input_that_stands_nowhere_gets_a_warning(caplog):
    m = sale()
    m.revenue.expr = m.sold
    ms.Problem([m, sale()], [STOCK], PRICES)
    assert not caplog.text
    m.sold.fix(m.price)
    ms.Problem([m, m], [STOCK], PRICES)
    assert "the random input price appears in no stage" in caplog.text


def test_paths_cannot_set_what_was_not_random_and_say_so(caplog):
    policy = ms.Problem([sale()] * 2, [STOCK], [None, PRICES]).train(5, progress=False)
    drawn = policy.simulate(3)
    assert "day" in policy.simulate(drawn.inputs.assign(day="Monday")).inputs and not caplog.text
    tested = policy.simulate(drawn.inputs.fillna(9.0).assign(stock_in=5.0))
    assert tested.inputs.equals(drawn.inputs) and tested.total.equals(drawn.total)
    assert "price is ignored at stage 0" in caplog.text and "stock_in is ignored" in caplog.text


def test_a_list_of_discounts_is_refused():
    for discount in ([0.9, 0.8], "0.9", None):
        with pytest.raises(InputError, match="one factor for all stages"):
            ms.Problem([sale()] * 2, [STOCK], PRICES, discount)


@pytest.mark.parametrize("solver", ["kernel", "highs"])
def test_a_huge_coefficient_is_solved(solver):
    m = sale()
    m.allowed = pyo.Var(bounds=(0, 1))
    m.link = pyo.Constraint(expr=m.sold <= 1e15 * m.allowed)
    policy = ms.Problem([m] * 2, [STOCK], PRICES).train(10, solver=solver, progress=False)
    assert policy.bound == pytest.approx(2.5)


@pytest.fixture
def slow_clock(monkeypatch):
    """A second passes each time that a deadline is looked at."""
    ticks = itertools.count()
    monkeypatch.setattr("windkeep.algorithms.stopping.working_seconds", lambda: next(ticks))


def test_seconds_alone_lift_the_default_limit_on_iterations(slow_clock):
    assert len(ms.Problem([sale()], [STOCK], PRICES).train(seconds=6000).log) > 1000


@pytest.mark.parametrize("solver", ["kernel", "highs"])
def test_seconds_end_a_pass_between_its_steps(slow_clock, caplog, solver):
    policy = ms.Problem([sale()] * 50, [STOCK], PRICES).train(seconds=70, solver=solver)
    assert policy.bound == np.inf and "ran out in the first iteration" in caplog.text
    assert len(policy.simulate(2).total) == 2
    with pytest.raises(InputError, match="no gap"):
        policy.gap()
