"""The benchmarks' baselines solve the same problems as windkeep."""

from dataclasses import replace

import numpy as np
import pytest
from builders import network_of, persistent_errors, random_model
from scipy.optimize import linprog

from benchmarks.hydrothermal import plain_loop, systems, windkeep_side
from benchmarks.hydrothermal.program import program_of
from benchmarks.textbook import TextbookStage
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.study.grid.wind import outlook_of
from windkeep.uncertainty.crossing_fit import fit_crossing


def test_the_textbook_stage_gives_the_kernel_s_values():
    model = random_model(6)
    buses = model.system.network.bus
    ring = network_of(buses, [*zip(buses, np.roll(buses, 1))], 15.0, shift_rad=0.01)
    model = replace(model, system=replace(model.system, network=ring))
    wind = fit_crossing(persistent_errors(0), 8, 2, 2).process(outlook_of(model.system))
    policy, state = CutPolicy(model.problem, wind), model.problem.initial_state
    Sddp([IterationLimit(10)]).train(policy, np.random.default_rng(0))
    values, _ = TextbookStage(model, 1, policy.cuts[1], {}).sweep(state, wind.chain.steps[1])
    assert values == pytest.approx(policy.sweep(1, state).value, rel=1e-8)


@pytest.mark.parametrize(
    ("system", "backend"),
    [
        (systems.excerpt(systems.cascades(10), range(6, 9), 2), "KernelBackend"),
        (systems.excerpt(systems.network(60, 3), range(3), 2), "WarmKernelBackend"),
        (systems.excerpt(systems.network(120, 3), range(3), 2), "HighsBackend"),
    ],
)
def test_each_back_end_that_auto_chooses_reaches_the_plain_loop_s_bound(system, backend):
    policy = windkeep_side.problem_of(system).train(150, progress=False)
    assert {type(solver.backend).__name__ for solver in policy._policy.solvers} == {backend}
    assert policy.bound == pytest.approx(plain_loop.train(system, 150, 1).value.iloc[-1], rel=1e-7)


@pytest.mark.parametrize("solver", ["kernel", "highs"])
def test_a_presolved_stage_gives_the_cost_and_the_duals_of_the_whole_one(solver):
    system = systems.excerpt(systems.cascades(20), range(6, 7), 1) | {"spill_price": 0.5}
    program, month = program_of(system), system["months"][0]
    right_side = program.on_outcome @ month["inflows"][0] + program.demand(month)
    right_side += program.on_state @ program.initial_state
    bounds = np.column_stack([program.lower, program.upper])
    whole = linprog(program.cost, A_eq=program.matrix, b_eq=right_side, bounds=bounds)
    found = windkeep_side.problem_of(system).train(1, solver=solver, progress=False).simulate(1)
    assert found.total.iloc[0] == pytest.approx(whole.fun)
    assert found.duals.iloc[0].to_numpy() == pytest.approx(whole.eqlin.marginals, abs=1e-6)
