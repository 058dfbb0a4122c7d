"""Small multistage problems whose optima are known."""

import numpy as np
from scipy import sparse

from windkeep.lp.stage import Limits, Problem, Rows, Stage
from windkeep.uncertainty.process import Chain, Outcomes


def hard_rows(matrix, lower, upper):
    matrix = sparse.csr_array(np.array(matrix, float))
    return Rows(matrix, np.array(lower, float), np.array(upper, float), np.full(len(lower), np.inf))


def hydro_thermal():
    """Variables: thermal, hydro, spill; volume; inflow, cost multiplier, climate; 1."""
    volume = [0, -1, -1, 1, 1, 0, 0, 0]
    stages = [
        Stage(
            cost=np.zeros(8),
            lower=np.zeros(3),
            upper=np.array([150.0, 150.0, 300.0]),
            rows=hard_rows([[1, 1, 0, 0, 0, 0, 0, 0], volume], [150, 0], [150, 200]),
            limits=Limits.none(5),
            transition=sparse.csr_array(np.array([volume], float)),
            cost_by_outcome=sparse.csr_array(([price], ([0], [1])), shape=(3, 3)),
        )
        for price in (50.0, 100.0, 150.0)
    ]
    return Problem(stages, np.array([200.0]), np.array([200.0]))


def independent_inflow():
    values = np.array([[0, 1, 0], [50, 1, 0], [100, 1, 0]], float)
    return hydro_thermal(), Chain([Outcomes.independent(values, np.full(3, 1 / 3))] * 3), 25000 / 3


def markov_inflow():
    events, wet = [(0, 1.5), (50, 1), (100, 0.75)], np.array([1 / 6, 1 / 3, 1 / 2])
    values = np.array([(*event, climate) for climate in (0, 1) for event in events], float)
    posterior = np.repeat(np.eye(2), 3, axis=0)

    def after(chances_of_wet):
        rows = [np.append(chance * wet, (1 - chance) * wet[::-1]) for chance in chances_of_wet]
        return Outcomes(values, np.array(rows), posterior)

    return hydro_thermal(), Chain([after([1.0]), *[after([0.75, 0.25])] * 2]), 8072.9167


def stock():
    """Variables: sale; stock; arrival; 1."""
    level = [-1, 1, 1, 0]
    stages = [
        Stage(
            cost=np.array([np.sin(3 * step) - 1, 0, 0, 0]),
            lower=np.zeros(1),
            upper=np.array([0.5]),
            rows=hard_rows([level], [0], [1]),
            limits=Limits.none(3),
            transition=sparse.csr_array(np.array([level], float)),
        )
        for step in range(1, 6)
    ]
    arrivals = Outcomes.independent(np.arange(10)[:, None] / 30, np.full(10, 0.1))
    return Problem(stages, np.array([0.5]), np.ones(1)), Chain([arrivals] * 5), -1.4710749
