import numpy as np
import pandas as pd
import pytest
from linear_problems import (
    extensive_optimum,
    in_pyomo,
    independent_inflow,
    markov_inflow,
    newsvendor,
    stock,
)
from matplotlib.figure import Figure

from windkeep import InputError
from windkeep import multistage as ms

DRY = {"inflow": 0, "dearness": 1}


@pytest.fixture(scope="module")
def reservoir():
    return in_pyomo(independent_inflow()[0]).train(100, progress=False)


@pytest.fixture(scope="module")
def climate():
    return in_pyomo(markov_inflow()[0]).train(100, progress=False)


def test_decisions_one_after_another_repeat_a_simulation(climate):
    tested, state = climate.simulate(1), {"level": 200}
    for (_, stage), inputs in tested.inputs.iterrows():
        state = climate.decide(stage, state, inputs.drop("node"), inputs.node)
        assert state.to_dict() == pytest.approx(tested.variables.iloc[stage].to_dict())


def test_a_decision_needs_no_state_or_outcome_from_training(reservoir):
    decision = reservoir.decide(2, {"level": 33}, {"inflow": 7, "dearness": 1})
    assert (decision.hydro, decision.thermal) == pytest.approx((40, 110))


def test_the_cost_to_go_is_the_expected_cost_of_the_later_stages(reservoir):
    by_hand = 150 * np.mean([50, 0, 0])  # the thermal power that the last month needs
    assert reservoir.cost_to_go(1, {"level": 100}) == pytest.approx(by_hand)
    assert reservoir.cost_to_go(2, {"level": 100}) == 0


def test_cuts_and_the_cost_to_go_are_in_the_sense_of_a_maximized_problem():
    policy = in_pyomo(newsvendor()[0]).train(20, progress=False)
    cuts = policy.cuts.query("stage == 0")
    assert policy.cost_to_go(0, {"x": 12}) == pytest.approx(1.5 * (0.4 * 10 + 0.6 * 12))
    assert (cuts.intercept + 12 * cuts.x).min() == pytest.approx(policy.cost_to_go(0, {"x": 12}))


def test_each_node_has_cuts_of_its_own(climate):
    cuts = climate.cuts.query("stage == 1")
    highest = (cuts.intercept + 50 * cuts.level).groupby(cuts.node).max()
    assert highest["dry"] > highest["wet"]
    assert climate.cost_to_go(1, {"level": 50}, "dry") == pytest.approx(highest["dry"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, {"level": 1}, DRY, "dry"), "from 0 to 2"),
        ((1, {}, DRY, "dry"), "no value for level"),
        ((1, {"levl": 1}, DRY, "dry"), "names levl"),
        ((1, [1], DRY, "dry"), "by name"),
        ((1, {"level": np.nan}, DRY, "dry"), "level"),
        ((1, {"level": 1}, {"inflow": 0}, "dry"), "no value for dearness"),
        ((1, {"level": 1}, DRY), "one of: wet, dry"),
        ((1, {"level": -50}, DRY, "dry"), "infeasible from the state {level = -50}"),
    ],
)
def test_a_question_that_has_no_answer_says_why(climate, arguments, message):
    with pytest.raises(InputError, match=message):
        climate.decide(*arguments)


def test_training_goes_on_after_loading(tmp_path):
    spec, optimum = stock()
    problem = in_pyomo(spec)
    early = problem.train(2, progress=False)
    early.save(tmp_path / "policy.nc")
    policy = problem.load(tmp_path / "policy.nc").train(400, progress=False)
    assert early.bound < optimum - 1e-3
    assert policy.bound == pytest.approx(optimum, rel=1e-7)
    pd.testing.assert_frame_equal(policy.log.iloc[:2], early.log)
    assert len(policy.log) == 402
    assert policy.log.seconds.is_monotonic_increasing


def test_further_training_keeps_its_risk_measure(tmp_path):
    problem = in_pyomo(newsvendor(price=3.0)[0])
    problem.train(1, risk=ms.WorstCase(), progress=False).save(tmp_path / "policy.nc")
    policy = problem.load(tmp_path / "policy.nc")
    with pytest.raises(InputError, match="valid only for the risk measure"):
        policy.train(5, cvar=(0.5, 0.5))
    assert policy.train(20, progress=False).bound == pytest.approx(30 - 10)


def test_the_log_has_forward_costs_around_the_optimum_and_their_gap():
    spec, _ = markov_inflow()
    spec.discount = 0.7
    log = in_pyomo(spec).train(1000, progress=False).log
    costs = log.forward_cost.iloc[50:]
    assert costs.mean() == pytest.approx(extensive_optimum(spec), abs=3 * costs.sem())
    assert log.gap.iloc[-1] == pytest.approx(costs.iloc[-50:].mean() - log.value.iloc[-1])


def test_the_plots_draw_the_log_the_cuts_and_the_quantiles(climate):
    first, second, third = Figure().subplots(3)
    climate.plot_convergence(first)
    assert first.lines[-1].get_ydata()[-1] == climate.bound
    climate.plot_cost_to_go(1, ax=second)
    ends = [climate.cost_to_go(1, {"level": 0}, node) for node in ("wet", "dry")]
    assert [line.get_ydata()[0] for line in second.lines] == pytest.approx(ends)
    tested = climate.simulate(50)
    tested.plot_fan("thermal", third)
    medians = tested.variables.thermal.groupby("stage").median()
    assert third.lines[0].get_ydata() == pytest.approx(medians)
    with pytest.raises(InputError, match="The variables are: level"):
        tested.plot_fan("coal")


def test_a_notebook_shows_the_facts_and_keeps_names_as_text(reservoir):
    assert "lower bound: 8,333.3333" in repr(reservoir)
    assert "<th>paths</th><td>3</td>" in reservoir.simulate(3)._repr_html_()
    spec, _ = newsvendor()
    spec.initial = {"<b>": 0}
    for stage in spec.stages:
        stage.bounds, stage.objective, stage.rows = {"<b>": (0, 1)}, {("<b>", None): 1}, []
    assert "&lt;b&gt;" in in_pyomo(spec)._repr_html_()
