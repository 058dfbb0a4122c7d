"""Backward induction for a problem with one state."""

import numpy as np

from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.arrays import Floats
from windkeep.uncertainty.process import Chain


def backward_induction(policy: SeparablePolicy, chain: Chain) -> float:
    """Fill in the policy's value functions, and return its expected cost.

    The policy must have the chain's information states. It is optimal if the true functions bend
    only on its mesh, as when all quantities are multiples of a segment and nothing is lost.
    Otherwise the functions are chords, and the value is an upper bound.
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
