"""How far a policy's expected cost lies above its first-stage value."""

import logging

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.routes import Route
from windkeep.algorithms.stopping import NEVER, Deadline, Estimate
from windkeep.lp.scaling import TYPICAL
from windkeep.uncertainty.process import pick

ROUNDING = 1e-6  # of the bound

logger = logging.getLogger(__name__)


def bellman_gap(
    policy: CutPolicy, paths: int, rng: Generator, deadline: Deadline = NEVER
) -> Estimate:
    """Estimate the gap as the mean sum of Bellman residuals along paths of the policy's chain.

    A residual is the expectation of the next step's optimal values, minus what the cuts predicted.
    Their sum has the same mean as cost minus bound, but far less sampling noise. It includes
    what a real decision loses against the relaxed program's.
    """
    sums = [residual_sum(policy, rng, deadline) for _ in range(paths)]
    return Estimate(float(np.mean(sums)), float(np.std(sums, ddof=1) / np.sqrt(paths)))


def warn_if_negative(gap: Estimate, bound: float, policy: CutPolicy, label: str) -> None:
    """Warn that the bound is wrong if the gap is negative, which valid cuts cannot cause."""
    typical_price = TYPICAL * policy.problem.stages[0].units.money
    if gap.mean + 2 * gap.standard_error < -ROUNDING * (abs(bound) + typical_price):
        logger.warning(
            "Warning: %s beats its own bound by %.4g, so that bound is not valid. Either its cuts "
            "come from another problem, or the model's numbers span too many orders of magnitude.",
            label,
            -gap.mean,
        )


def residual_sum(policy: CutPolicy, rng: Generator, deadline: Deadline = NEVER) -> float:
    state, belief, total = policy.problem.initial_state, np.ones(1), 0.0
    predicted, worth, chain = None, 1.0, policy.process.chain
    route = Route.draw(chain, rng)
    for step, survival in zip(route.steps.tolist(), route.survival):
        deadline.check()
        outcomes = chain.steps[step]
        probability = belief @ outcomes.probability
        discount = (belief * outcomes.discount).sum()
        if not discount:
            break
        possible = np.flatnonzero(probability)
        found = policy.sweep(step, state, possible)
        if predicted is not None:
            residual = discount * probability[possible] @ found.value - predicted
            total += worth / survival * residual
        worth *= discount
        drawn = pick(probability[None, possible], rng.random(1))[0]
        seen = possible[[drawn]]
        decided = policy.decide(step, state[None], outcomes.posterior[seen], outcomes.values[seen])
        total += worth / survival * (decided.value[0] - found.value[drawn])
        state, belief = decided.state[0], outcomes.posterior[seen[0]]
        predicted = decided.value[0] - decided.cost[0]
    return total
