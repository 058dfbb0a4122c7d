"""Train windkeep on a system, through its public interface and with its default settings."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from benchmarks.hydrothermal.program import Program, program_of
from benchmarks.hydrothermal.systems import System
from windkeep import multistage as ms
from windkeep.arrays import Floats


def problem_of(system: System) -> ms.Problem:
    program, months = program_of(system), system["months"]
    return ms.Problem(
        [_stage(program, program.demand(month)) for month in months],
        [ms.State("incoming", "outgoing", program.initial_state.tolist())],
        [ms.Independent({"inflow": month["inflows"]}) for month in months],
        discount=system["discount"],
    )


def train(problem: ms.Problem, iterations: int, seed: int) -> pd.DataFrame:
    """Return the bound's `value` and the CPU `seconds` so far, by iteration."""
    problem.train(1, progress=False)  # loading the compiled code is start-up
    return problem.train(iterations, seed=seed, threads=1, progress=False).log


def _stage(program: Program, demand: Floats) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    states, columns = len(program.initial_state), len(program.cost)

    def bounds(_: Any, column: int) -> tuple[float, float]:
        return program.lower[column], program.upper[column]

    m.inflow = pyo.Param(range(program.on_outcome.shape[1]), mutable=True, initialize=0.0)
    m.incoming = pyo.Var(range(states))
    m.outgoing = pyo.Var(range(states), bounds=bounds)
    m.decisions = pyo.Var(range(states, columns), bounds=bounds)
    decided = [*m.outgoing.values(), *m.decisions.values()]
    terms = [*decided, *m.incoming.values(), *m.inflow.values()]
    matrix = sparse.hstack([program.matrix, -program.on_state, -program.on_outcome], "csr")
    m.balances = pyo.ConstraintList()
    for row, places in enumerate(np.split(np.arange(matrix.nnz), matrix.indptr[1:-1])):
        weighted = zip(matrix.data[places].tolist(), matrix.indices[places])
        m.balances.add(sum(weight * terms[column] for weight, column in weighted) == demand[row])
    m.cost = pyo.Objective(expr=sum(price * x for price, x in zip(program.cost.tolist(), decided)))
    return m
