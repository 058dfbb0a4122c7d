"""Follow a policy along given paths."""

from collections.abc import Iterator

import numpy as np

from windkeep.algorithms.policy import Controller, Trajectories
from windkeep.arrays import Floats
from windkeep.lp.solutions import Solutions


def simulate(policy: Controller, paths: Floats, beliefs: Floats | None = None) -> Trajectories:
    """`paths` is (path, step, component). Each outcome is seen just before its step's decision."""
    decided, visited, costs = [], [], []
    for found in decisions(policy, paths, beliefs):
        decided.append(found.decision)
        visited.append(found.state)
        costs.append(found.cost)
    return Trajectories(
        decided, np.stack(visited, axis=1), np.stack(costs, axis=1), policy.problem.states
    )


def decisions(
    policy: Controller, paths: Floats, beliefs: Floats | None = None
) -> Iterator[Solutions]:
    """Yield each step's solutions, with a row for each path."""
    beliefs = policy.process.beliefs(paths) if beliefs is None else beliefs
    states = np.tile(policy.problem.initial_state, (len(paths), 1))
    for step in range(paths.shape[1]):
        found = policy.decide(step, states, beliefs[:, step], paths[:, step])
        states = found.state
        yield found
