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
        # Like outcomes in a row solve fastest.
        order = np.argsort(paths[:, step, 0], kind="stable")
        found = policy.decide(step, states[order], beliefs[order, step], paths[order, step])
        back = np.argsort(order)
        states = found.state[back]
        decisions.append(found.decision[back])
        visited.append(states)
        costs.append(found.cost[back])
    return Trajectories(decisions, np.stack(visited, axis=1), np.stack(costs, axis=1))
