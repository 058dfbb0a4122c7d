import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import random_model
from scipy import sparse

from windkeep.errors import SolverError
from windkeep.lp.future import Cuts
from windkeep.lp.highs import LinearProgram, Unbounded
from windkeep.lp.kernel import backend
from windkeep.lp.solver import SolveCount, StageSolver

MODEL = random_model(1, rating_mw=10.0)
ARGUMENTS = (
    MODEL.problem.initial_state,
    np.array([[0.0], [90.0]]),
    np.ones((2, 1)),
    Cuts.empty(1, 4),
)


def test_highs_takes_over_where_the_kernel_gives_up(monkeypatch):
    expected = StageSolver(MODEL.stage(0)).solve(*ARGUMENTS)
    real = backend.solve_batch

    def fail_on_the_last(*arguments):
        real(*arguments)
        solutions = arguments[-2]
        solutions.solved[-1], solutions.value[-1] = False, np.nan

    monkeypatch.setattr(backend, "solve_batch", fail_on_the_last)
    solver = StageSolver(MODEL.stage(0))
    assert solver.solve(*ARGUMENTS).value == pytest.approx(expected.value)
    assert solver.count.fallbacks > 0


def test_highs_is_retried_until_interior_point(monkeypatch):
    expected, real = StageSolver(MODEL.stage(0)).solve(*ARGUMENTS), LinearProgram.try_solve
    monkeypatch.setattr(
        LinearProgram,
        "try_solve",
        lambda lp: lp.highs.getOptionValue("solver")[1] == "ipm" and real(lp),
    )
    assert StageSolver(MODEL.stage(0), "highs").solve(*ARGUMENTS).value == pytest.approx(
        expected.value
    )


@pytest.mark.parametrize("part", ["col_value", "row_dual"])
def test_a_wrong_answer_from_highs_is_caught_and_repeated(monkeypatch, part):
    expected, real = StageSolver(MODEL.stage(0)).solve(*ARGUMENTS), LinearProgram.solve
    factors = iter([1.001])

    def spoil_the_first(lp):
        solution = real(lp)
        setattr(solution, part, next(factors, 1.0) * np.array(getattr(solution, part)))
        return solution

    solver = StageSolver(MODEL.stage(0), "highs")
    solver.solve(*ARGUMENTS)  # this takes in the lines
    monkeypatch.setattr(LinearProgram, "solve", spoil_the_first)
    assert solver.solve(*ARGUMENTS).value == pytest.approx(expected.value, rel=1e-7)
    assert solver.count.fallbacks == 1


@pytest.mark.parametrize(("cost", "error"), [(-1.0, Unbounded), (1.0, SolverError)])
def test_without_a_verdict_from_highs_only_a_ray_means_unbounded(monkeypatch, cost, error):
    lp = LinearProgram()
    lp.add_columns(np.array([cost, 0.0]), np.zeros(2), np.full(2, np.inf))
    lp.add_hard_rows(sparse.csr_array([[1.0, -1.0]]), np.zeros(1), np.full(1, 1e9))
    monkeypatch.setattr(lp, "try_solve", lambda: False)
    with pytest.raises(SolverError) as caught:
        lp.solve()
    assert caught.type is error


@pytest.mark.parametrize(("fallbacks", "is_warned"), [(400, False), (600, True)])
def test_many_fallbacks_get_a_warning(caplog, fallbacks, is_warned):
    SolveCount(solves=10_000, fallbacks=fallbacks).warn_of_fallbacks("training")
    assert ("of 10,000 solves failed their check" in caplog.text) == is_warned


def test_a_grid_keeps_the_kernel_however_many_lines_it_monitors():
    model = random_model(1, rating_mw=10.0)
    solver = StageSolver(model.stage(0))
    solver.monitor(np.zeros(500, np.int64))
    solver._take(model.stage(1))  # as widening its box does, which chooses the back end anew
    assert isinstance(solver.backend, backend.KernelBackend)


def test_a_hopeless_stage_is_named_and_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    stage = MODEL.stage(0)
    rows = replace(stage.rows, lower=stage.rows.lower + 1e6, upper=stage.rows.upper + 1e6)
    with pytest.raises(SolverError, match=r"Step 7, outcome \[0.0\].*Infeasible") as caught:
        StageSolver(replace(stage, rows=rows), step=7).solve(*ARGUMENTS)
    assert "ROWS" in Path(re.search(r"saved as (.*)", str(caught.value))[1]).read_text()


def test_a_cut_is_kept_only_where_it_lifts_the_future_cost():
    cuts, state = Cuts.empty(2, 1), np.array([2.0])
    cuts.add(state, np.array([-5.0, -5.0]), np.ones((2, 1)))
    for value in range(40):
        cuts.add(state, np.array([value, -6.0]), np.zeros((2, 1)))
    assert cuts.count.tolist() == [41, 1]
    assert cuts.value(np.array([3.0])) == pytest.approx([39, -4], abs=1e-11)


@pytest.mark.parametrize("backend", ["kernel", "highs"])
def test_a_state_that_rounding_left_outside_its_range_is_solved(backend):
    model = random_model(1)
    solver, empty = StageSolver(model.stage(0), backend), np.append(model.batteries.min_mwh, 0.0)
    exact, rounded = (
        solver.solve(state, np.full((1, 1), 10.0), np.ones((1, 1)), Cuts.empty(1, 4)).value
        for state in (empty, empty - 1e-6)
    )
    assert rounded == pytest.approx(exact)
