"""Follow a policy along given paths."""

import numpy as np

from windkeep.algorithms.policy import Policy, Trajectories
from windkeep.arrays import Floats


def simulate(policy: Policy, paths: Floats, beliefs: Floats | None = None) -> Trajectories:
    """`paths` is (path, step, component). Each outcome is seen just before its step's decision."""
    beliefs = policy.process.beliefs(paths) if beliefs is None else beliefs
    states = np.tile(policy.problem.initial_state, (len(paths), 1))
    decisions, visited, costs = [], [], []
    for step in range(paths.shape[1]):
        found = policy.decide(step, states, beliefs[:, step], paths[:, step])
        states = found.state
        decisions.append(found.decision)
        visited.append(states)
        costs.append(found.cost)
    return Trajectories(
        decisions, np.stack(visited, axis=1), np.stack(costs, axis=1), policy.problem.states
    )
