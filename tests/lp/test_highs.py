"""HiGHS in a process that other libraries use too."""

import highspy
import numpy as np
import pytest
from builders import random_model

from windkeep.errors import SolverError
from windkeep.lp.highs import LinearProgram
from windkeep.models.commitment import commit_units


def solved_with_two_threads():
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable(3, 5))
    return other.getModelStatus() == highspy.HighsModelStatus.kOptimal


def small_program():
    program = LinearProgram()
    program.add_columns(np.ones(1), np.array([2.0]), np.array([4.0]))
    return program


def test_our_solves_and_another_library_s_can_take_turns():
    highspy.Highs.resetGlobalScheduler(True)
    for _ in range(2):
        assert solved_with_two_threads()
        assert small_program().solve().col_value == [2]
    assert solved_with_two_threads()
    assert commit_units(random_model(0).system, 0.0, 0.0).is_on.any()
    assert solved_with_two_threads()


def test_a_run_that_reports_an_error_gives_no_answer(monkeypatch):
    program = small_program()
    program.solve()
    monkeypatch.setattr(program.highs, "clearSolver", lambda: None)
    monkeypatch.setattr(program.highs, "run", lambda: highspy.HighsStatus.kError)
    with pytest.raises(SolverError):
        program.solve()
