"""The risk measure, as the change of probabilities under which it is an expectation."""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import cached


class MeanCvar(NamedTuple):
    """(1 − weight) × the mean + weight × the mean of the most expensive `tail` of the outcomes.

    It applies at every step, given the information state. Over hundreds of steps even a small
    weight compounds. The first-stage value bounds that nested measure, not the expected cost.
    """

    weight: float
    tail: float


EXPECTATION = MeanCvar(0.0, 1.0)


@cached
def reweighted(risk: MeanCvar, probability: Floats, costs: Floats) -> Floats:
    """Return new (information state, outcome) weights, given each outcome's cost."""
    if risk.weight == 0.0:
        return probability
    weights, cheapest_first = np.empty(probability.shape), np.argsort(costs, kind="mergesort")
    for owner in range(len(probability)):
        left = risk.tail
        for outcome in cheapest_first[::-1]:
            in_tail = min(probability[owner, outcome], left)
            left -= in_tail
            weights[owner, outcome] = (1 - risk.weight) * probability[owner, outcome]
            weights[owner, outcome] += risk.weight * in_tail / risk.tail
    return weights
