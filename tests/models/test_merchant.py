from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import optimum

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.papers.salas.model import MerchantModel
from windkeep.papers.salas.policies import run_foresight, solve_exactly
from windkeep.papers.salas.records import MerchantRecord
from windkeep.settings.merchant import MerchantProblem
from windkeep.study.load import load_study
from windkeep.uncertainty.discretized import Aggregation

LIBRARY = Path(__file__).parents[2] / "config/studies/storage_benchmarks.yaml"


def six_flow_profit(model, path):
    """The paper's own form: wind, the grid and each device serve the demand or one another."""
    program, devices = pyo.ConcreteModel(), range(len(model.capacity_mwh))
    program.flows, program.rows = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    energy, profit = [0.0 for _ in devices], 0.0
    for wind, price, demand in path:
        wind_demand, grid_demand = program.flows.add(), program.flows.add()
        served, used, bought = wind_demand + grid_demand, wind_demand, grid_demand
        for k in devices:
            from_wind, from_grid, to_demand, to_grid = (program.flows.add() for _ in range(4))
            stored = model.charge_efficiency[k] * (from_wind + from_grid)
            released = to_demand + to_grid
            program.rows.add(from_wind + from_grid <= model.rate_mwh[k])
            program.rows.add(released <= model.rate_mwh[k])
            program.rows.add(stored <= model.capacity_mwh[k] - energy[k])
            program.rows.add(released <= energy[k])
            energy[k] = energy[k] + stored - released
            served, used = served + model.discharge_efficiency[k] * to_demand, used + from_wind
            bought = bought + from_grid - model.discharge_efficiency[k] * to_grid
        program.rows.add(served == demand)
        program.rows.add(used <= wind)
        profit = profit + price * (demand - bought)
    program.objective = pyo.Objective(expr=-profit)
    return -optimum(program)


@pytest.mark.parametrize("seed", range(4))
def test_three_decisions_earn_what_the_papers_six_flows_do(seed):
    rng = np.random.default_rng(seed)
    model = MerchantModel(
        15, rng.uniform(2, 9, 2), rng.uniform(1, 3, 2), *rng.uniform(0.8, 1, (2, 2)), 3.0
    )
    path = rng.uniform([0, 5, 0], [6, 70, 3], (15, 3))
    profit = -PerfectForesight(model.problem).plan(path[None]).costs.sum()
    assert profit == pytest.approx(six_flow_profit(model, path))


@pytest.mark.parametrize(
    ("case", "value"), [("S1", 16_610.6124), ("S8", 19_017.4141), ("S16", 13_747.0555)]
)
def test_exact_values(case, value):
    _, learning = solve_exactly(load_study(LIBRARY).cases[case], 1, 0)
    assert learning.expected_value == pytest.approx(value, rel=1e-8)


def test_holding_times_are_the_stretches_between_being_empty():
    energy = np.array([[0, 1, 2, 0, 0, 3, 0, 1], [0] * 8], float)
    run = MerchantRecord(np.array([3.0]), energy, energy, energy, energy[:, :, None], np.zeros(2))
    assert [lengths.tolist() for lengths in run.holding_periods(0)] == [[2, 1, 1], []]
    assert run.cycles.tolist() == [[11 / 6, 0]]


def test_a_device_that_passes_wind_through_is_emptied_in_every_period():
    """As the price falls, all wind is stored and then sold in the next period."""
    case = MerchantProblem(
        periods=6,
        devices=[{"capacity_mwh": 1, "rate_mwh": 5}],
        wind={"curve": {"mean": 0.4}},
        price={"curve": {"mean": 30, "amplitude": 1, "cycles": 0.25}},
    )
    run = run_foresight(case)
    assert (run.energy_mwh[0, :-1] > 0.39).all() and not len(run.holding_periods(0)[0])


def test_bins_give_an_outcome_to_its_nearest_point():
    paths, points = np.array([[[24.0], [26.0]]]), [np.array([10.0, 20.0, 30.0])]
    assert Aggregation(points, interpolates=False).beliefs(paths).tolist() == [
        [[0, 1, 0], [0, 0, 1]]
    ]
