"""Classical stochastic dynamic programming: backward induction from every point of a grid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.stopping import Iteration, Log, Stopwatch
from windkeep.arrays import Floats
from windkeep.lp.future import Cuts
from windkeep.uncertainty.process import Chain


@dataclass(frozen=True)
class Sdp:
    """Dynamic programming on a grid of each state's `levels`.

    A state with a single level must not affect the cost. Between the points, values are
    interpolated linearly on the simplices that keep them convex. That lies above the true function,
    so the first-stage value is not a lower bound.
    """

    levels: Sequence[Floats]

    def train(self, policy: CutPolicy) -> Log:
        stopwatch, steps = Stopwatch([]), policy.process.chain.steps
        points = np.array(list(itertools.product(*self.levels)))
        for step in range(len(steps) - 1, 0, -1):
            outcomes, cuts, values = steps[step], policy.cuts[step], []
            for belief, outcome in zip(outcomes.posterior, outcomes.values):
                beliefs = np.tile(belief, (len(points), 1))
                repeated = np.tile(outcome, (len(points), 1))
                values.append(policy.solvers[step].solve(points, repeated, beliefs, cuts).value)
            policy.cuts[step - 1] = interpolant(points, outcomes.probability @ np.array(values))
        value = steps[0].probability[0] @ policy.sweep(0, policy.problem.initial_state).value
        return [Iteration(stopwatch.seconds, float(value), np.nan)]


def interpolant(points: Floats, values: Floats) -> Cuts:
    """Return the lower convex hull of each row of values, with one cut for each facet."""
    facets = [_lower_facets(points, row) for row in values]
    count = np.array([len(found) for found in facets])
    padded = np.array([np.pad(found, [(0, count.max() - len(found)), (0, 0)]) for found in facets])
    return Cuts(padded[:, :, -1], padded[:, :, :-1].swapaxes(1, 2), count)


def _lower_facets(points: Floats, values: Floats) -> Floats:
    """Return a row of slopes and an intercept for each facet of the lower convex hull."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    varies, height = span > 0, max(np.ptp(values), 1.0)
    # Qhull is given the graph in a unit cube, and an apex in case the graph is flat.
    graph = np.column_stack(
        [(points - low)[:, varies] / span[varies], (values - values.min()) / height]
    )
    apex = np.append(np.full(varies.sum(), 0.5), 2.0)
    planes = ConvexHull(np.vstack([graph, apex]), qhull_options="Qt Q12").equations
    planes = planes[planes[:, -2] < -1e-6]
    planes = np.unique(np.round(-planes / planes[:, [-2]], 10), axis=0)
    slopes = np.zeros((len(planes), len(span)))
    slopes[:, varies] = height * planes[:, :-2] / span[varies]
    return np.column_stack([slopes, values.min() + height * planes[:, -1] - slopes @ low])


def backward_induction(policy: SeparablePolicy, chain: Chain) -> float:
    """Fill in the value functions of a policy with one state, and return its expected cost.

    The policy must have the chain's information states. It is optimal if the true functions have
    breakpoints only on its mesh, as when all quantities are multiples of a segment and nothing is
    lost. Otherwise the functions are chords, and the value is an upper bound.
    """
    mesh, table = policy.mesh, policy.table.slope
    if table.shape[2] != 1:
        raise ValueError("Backward induction handles one state only.")
    levels = mesh.lower + mesh.width * np.arange(mesh.segments + 1)[:, None]
    future = np.zeros((table.shape[1], len(levels)))

    def expected_values(step: int, states: Floats) -> Floats:
        outcomes, values = chain.steps[step], []
        for outcome, belief in zip(outcomes.values, outcomes.posterior):
            found = policy.solve(step, states, belief, outcome)
            values.append(found.cost + np.interp(found.state[:, 0], levels[:, 0], belief @ future))
        return outcomes.probability @ np.array(values)

    for step in range(len(table) - 1, 0, -1):
        future = expected_values(step, levels)
        table[step - 1, :, 0] = np.maximum.accumulate(np.diff(future) / mesh.width, axis=1)
    return expected_values(0, policy.problem.initial_state[None]).item()
