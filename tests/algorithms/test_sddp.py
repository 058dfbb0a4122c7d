from functools import partial

import numpy as np
import pytest
import textbook
from builders import (
    batteries_at,
    every_path,
    hidden_markov_grid,
    random_model,
    train,
)
from oracles import extensive_form

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import CutList, CutPolicy, simulate
from windkeep.algorithms.sddp.cutting import belief_shortfall
from windkeep.algorithms.sddp.forward_paths import StressPaths
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.passes import Passes
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import RiskMeasure
from windkeep.algorithms.sddp.sampling import ImportanceSampling, StandardSampling, draw
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.stopping import (
    Estimate,
    ForwardGap,
    GapTarget,
    Iteration,
    IterationLimit,
    SolveLimit,
    StalledBound,
    TimeLimit,
)
from windkeep.lp.future import tangents
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.storage import Storage
from windkeep.study.grid.model import initial_cut_states, severity
from windkeep.uncertainty.process import Chain


@pytest.mark.parametrize("backend", ["kernel", "highs"])
@pytest.mark.parametrize(
    "example", [textbook.independent_inflow, textbook.markov_inflow, textbook.stock]
)
def test_known_optima(example, backend):
    problem, chain, optimum = example()
    policy, log = train(problem, chain, 400 if backend == "kernel" else 150, backend)
    assert log[-1].first_stage_value == pytest.approx(optimum, rel=1e-6)
    assert policy.count.fallbacks == 0


@pytest.mark.parametrize("is_plain", [True, False])
def test_a_hidden_markov_grid_reaches_its_extensive_form(is_plain):
    model, process = hidden_markov_grid()
    assert ((process.chain.steps[1].posterior > 0.05).sum(axis=1) > 1).any(), "nothing is hidden"
    optimum = extensive_form(model, process.chain)
    parts = (
        {}
        if is_plain
        else {
            "regularizer": Regularizer(50.0),
            "initial_cut_states": initial_cut_states(model, 3),
        }
    )
    policy, log = train(model.problem, process.chain, 1500, **parts)
    bounds = np.array([entry.first_stage_value for entry in log])
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6)
    assert bounds[0] < 0.9999 * optimum
    assert (np.diff(bounds) >= -1e-8 * optimum).all()
    paths, chance = every_path(process.chain)
    assert chance @ simulate(policy, paths).costs.sum(axis=1) == pytest.approx(optimum, rel=1e-6)


def test_nested_mean_cvar_reaches_its_extensive_form():
    model, process = hidden_markov_grid()
    optimum = extensive_form(model, process.chain, cvar_weight=0.4, cvar_tail=0.25)
    _, log = train(model.problem, process.chain, 1500, risk=RiskMeasure(weight=0.4, tail=0.25))
    assert log[-1].first_stage_value == pytest.approx(optimum, rel=1e-6)
    assert optimum > 1.02 * extensive_form(model, process.chain)


@pytest.mark.parametrize("sampler", [StandardSampling, ImportanceSampling])
def test_sampled_cuts_give_a_good_policy_but_no_bound(sampler):
    model, process = hidden_markov_grid()
    optimum, (paths, chance) = extensive_form(model, process.chain), every_path(process.chain)
    policy, log = train(model.problem, process.chain, 60, sampler=sampler(draws_per_state=30))
    cost, myopic = (
        chance @ simulate(each, paths).costs.sum(axis=1)
        for each in (policy, CutPolicy(model.problem, process.chain))
    )
    assert cost - optimum < 0.1 * (myopic - optimum)
    assert log[-1].first_stage_value > 1.001 * optimum


@pytest.mark.parametrize("sampler", [StandardSampling, ImportanceSampling])
def test_the_control_variate_removes_most_of_the_drift(sampler):
    model, process = hidden_markov_grid(steps=24)
    bound, plain, corrected = (
        train(model.problem, process.chain, 30, **parts)[1][-1].first_stage_value
        for parts in ({}, {"sampler": sampler(has_control_variate=False)}, {"sampler": sampler()})
    )
    assert 0 < corrected - bound < 0.75 * (plain - bound)


def test_the_sampling_error_is_that_of_the_cuts_own_value():
    model, process = hidden_markov_grid(steps=5)
    policy, _ = train(model.problem, process.chain, 10)
    state, outcomes = np.array([9.0, 14.0, 21.0, 1.0]), process.chain.steps[2]
    passes = Passes(policy, StandardSampling())
    step, chances = passes.backward_part(2), np.random.default_rng(0).random(50)
    sample = draw(passes.sampling, step.mixtures, step.probability, state, chances)

    def by_hand(state):
        known = outcomes.posterior @ policy.cuts[2].value(state)
        return sample.weights @ known[sample.chosen] - outcomes.probability @ known

    value_error, slope_error = (
        -belief_shortfall(step, sample) @ part for part in tangents(step.cuts, state)
    )
    assert value_error == pytest.approx(by_hand(state)) and abs(value_error).max() > 1
    nudged = np.transpose([by_hand(state + nudge) for nudge in 1e-4 * np.eye(4)])
    assert slope_error == pytest.approx((nudged - value_error[:, None]) / 1e-4, abs=1e-3)


def test_no_sampled_cut_gives_shortage_a_slope_that_it_cannot_have():
    model, process = hidden_markov_grid(steps=24)
    states = initial_cut_states(model, 3)
    policy, _ = train(
        model.problem,
        process.chain,
        30,
        sampler=StandardSampling(),
        initial_cut_states=states,
    )
    slopes = model.problem.states.split(CutList.of(policy.cuts).slope)["shortage"]
    assert slopes.min() == pytest.approx(0, abs=1e-6)
    assert slopes.max() == pytest.approx(model.component(Imbalance).beyond_threshold_usd_per_mwh)


def many_batteries():
    model = random_model(1, steps=24, rating_mw=25.0)
    buses = np.resize(model.system.network.bus, 25)
    fleet = batteries_at(buses, np.linspace(2, 8, 25), np.linspace(0.5, 2, 25))
    model = model.with_changed(Storage, batteries=fleet)
    return model, Chain.certain(model.system.site_forecast_mw)


@pytest.mark.parametrize("backend", ["kernel", "highs"])
def test_on_certain_wind_the_start_from_the_plan_is_optimal_and_stays_so(backend):
    model, chain = many_batteries()
    optimum, path = extensive_form(model, chain), model.system.site_forecast_mw[None]
    for iterations in (1, 6):
        parts = {"regularizer": Regularizer(10.0), "starts_from_plan": True}
        policy, log = train(model.problem, chain, iterations, backend, **parts)
        assert log[-1].first_stage_value == pytest.approx(optimum, rel=1e-8)
        assert simulate(policy, path).costs.sum() == pytest.approx(optimum, rel=1e-8)
    policy.anchor = None
    assert simulate(policy, path).costs.sum() > 1.0001 * optimum


def test_the_closing_passes_are_those_of_the_saved_policy():
    model, chain = many_batteries()
    regularizer, costs = Regularizer(100.0, until=[IterationLimit(9)]), []
    policy = CutPolicy(model.problem, chain)

    def observe(log):
        costs.append(simulate(policy, model.system.site_forecast_mw[None]).costs.sum())

    log = Sddp([IterationLimit(12)], regularizer).train(policy, np.random.default_rng(0), observe)
    follows = np.isclose([entry.forward_cost for entry in log[1:]], costs[:-1], rtol=1e-9, atol=0)
    assert follows.tolist() == [False] * 8 + [True] * 3


def test_stress_paths_are_harder_by_turns():
    model, process = hidden_markov_grid(steps=6)
    chain = process.chain
    rng = np.random.default_rng(0)
    paths = StressPaths(partial(severity, model), 40)
    numbers = np.array([paths.draw(chain, iteration, rng) for iteration in range(150)])
    typical, hard, hardest = severity(model, chain.values_of(numbers)).reshape(-1, 3).mean(axis=0)
    assert 1.5 * typical < hard < hardest


def test_the_bellman_gap_estimates_cost_minus_bound():
    model, process = hidden_markov_grid(steps=4)
    policy, log = train(model.problem, process.chain, 3)
    paths, chance = every_path(process.chain)
    exact = chance @ simulate(policy, paths).costs.sum(axis=1) - log[-1].first_stage_value
    gap = bellman_gap(policy, 2000, np.random.default_rng(1))
    assert gap.standard_error < 0.05 * exact
    assert gap.mean == pytest.approx(exact, abs=3 * gap.standard_error)


def test_gap_checks_leave_the_training_as_it_is():
    model, process = hidden_markov_grid()
    _, plain = train(model.problem, process, 12)
    _, checked = train(model.problem, process, 12, gap_check=GapCheck(every=4, paths=3))
    assert checked[-1].first_stage_value == pytest.approx(plain[-1].first_stage_value, rel=1e-9)
    assert [np.isfinite(entry.gap.mean) for entry in checked[:4]] == [False, False, False, True]


def test_perfect_foresight_is_the_optimum_of_each_path_and_no_policy_beats_it():
    model, process = hidden_markov_grid(steps=6)
    paths = process.sample(30, np.random.default_rng(2))
    floor = PerfectForesight(model.problem).plan(paths).costs.sum(axis=1)
    for path, cost in zip(paths[:4], floor):
        assert cost == pytest.approx(extensive_form(model, Chain.certain(path)), rel=1e-7)
    excess = simulate(train(model.problem, process, 50)[0], paths).costs.sum(axis=1) - floor
    assert excess.min() > -1e-5 and excess.max() > 1


def test_perfect_foresight_sees_random_prices():
    problem, *_ = textbook.markov_inflow()
    path = np.array([[[0, 1.5, 0], [0, 1.5, 0], [100, 0.75, 0]]])
    # The water covers the dear second step, and what the inflow leaves of the third.
    assert PerfectForesight(problem).plan(path).costs[0] == pytest.approx([150 * 75, 0, 0])


def test_decisions_do_not_depend_on_the_future():
    model, process = hidden_markov_grid(steps=6)
    policy, _ = train(model.problem, process, 30)
    paths = process.sample(10, np.random.default_rng(3))
    changed = np.concatenate([paths[:, :3], 100 - paths[:, 3:]], axis=1)
    first, second = simulate(policy, paths), simulate(policy, changed)
    assert second.states[:, :3] == pytest.approx(first.states[:, :3], abs=1e-7)
    assert second.states[:, 3:] != pytest.approx(first.states[:, 3:], abs=1)


@pytest.mark.parametrize(
    ("rule", "stops_at"),
    [
        (IterationLimit(2), 2),
        (TimeLimit(25.0), 3),
        (SolveLimit(150), 3),
        (StalledBound(iterations=2, rise=2.0), 5),
        (GapTarget(share=0.1, reference_cost=200.0), 4),
    ],
)
def test_stopping_rules(rule, stops_at):
    gaps = [Estimate(), Estimate(9, 4), Estimate(), Estimate(7, 1), Estimate(), Estimate()]
    bounds = [50, 90, 99, 100, 100.5, 100.5]
    log = [Iteration(10.0 * (k + 1), bounds[k], 0.0, gaps[k], solves=100 * k) for k in range(6)]
    assert next(k for k in range(7) if rule.is_met(log[:k])) == stops_at


def test_the_paper_s_rule_waits_for_ten_forward_passes_within_its_share():
    log = [Iteration(0.0, 100.0, cost) for cost in [101.0, 130.0, *[101.0] * 12]]
    assert next(k for k in range(15) if ForwardGap(0.02).is_met(log[:k])) == 12


def test_a_limit_on_lps_counts_the_passes_and_not_the_gap_checks():
    counts = []
    for check in (None, GapCheck(every=1, paths=2)):
        policy = CutPolicy(*textbook.stock()[:2])
        log = Sddp([SolveLimit(200)], gap_check=check).train(policy, np.random.default_rng(0))
        counts.append([entry.solves for entry in log])
        assert (policy.count.solves == log[-1].solves) == (check is None)
    assert counts[0] == counts[1] and counts[0][-2] < 200 <= counts[0][-1]
