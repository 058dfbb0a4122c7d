"""Risk measures, each as the change of probabilities under which it is an expectation."""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats
from windkeep.compiling import cached, inner
from windkeep.uncertainty.process import Outcomes


class RiskMeasure(NamedTuple):
    """(1 − weight) × the mean + weight × the mean of the most expensive `tail` of the outcomes.

    A tail of zero is the worst case. With an `aversion` a, the measure is instead the entropic one,
    log E[exp(a × cost)] / a.

    It applies to one step, given the information state. Over hundreds of steps even a small
    weight compounds. The first-stage value bounds that nested measure, not the expected cost.
    """

    weight: float
    tail: float
    aversion: float = 0.0


EXPECTATION = RiskMeasure(0.0, 1.0)


def measured(risk: RiskMeasure, outcomes: Outcomes, costs: Floats) -> Floats:
    """Return each information state's discounted measure of the outcomes' costs."""
    _, probability, _, discount = outcomes.arrays
    weights = reweighted(risk, probability, costs)
    return discount * (weights @ costs - entropy_penalty(risk, probability, weights))


@cached
def reweighted(risk: RiskMeasure, probability: Floats, costs: Floats) -> Floats:
    """Return new (information state, outcome) weights, given each outcome's cost."""
    if risk.weight == 0.0 and risk.aversion == 0.0:
        return probability
    weights = np.zeros(probability.shape)
    for owner in range(len(probability)):
        if risk.aversion:
            _tilt_exponentially(weights[owner], risk.aversion, probability[owner], costs)
        else:
            _stress_tail(weights[owner], risk, probability[owner], costs)
    return weights


@cached
def entropy_penalty(risk: RiskMeasure, probability: Floats, weights: Floats) -> Floats:
    """Return by how much each information state's measure lies below its reweighted mean."""
    penalty = np.zeros(len(weights))
    if risk.aversion:
        for owner in range(len(weights)):
            for outcome, weight in enumerate(weights[owner]):
                if weight > 0.0:
                    ratio = weight / probability[owner, outcome]
                    penalty[owner] += weight * np.log(ratio) / risk.aversion
    return penalty


@inner
def _stress_tail(weights: Floats, risk: RiskMeasure, probability: Floats, costs: Floats) -> None:
    left = 1.0  # the share of the tail that is still to be filled
    for outcome in np.argsort(costs, kind="mergesort")[::-1]:
        if probability[outcome] > 0.0:
            share = min(probability[outcome] / risk.tail, left) if risk.tail else left
            left -= share
            weights[outcome] = (1 - risk.weight) * probability[outcome] + risk.weight * share


@inner
def _tilt_exponentially(
    weights: Floats, aversion: float, probability: Floats, costs: Floats
) -> None:
    worst, total = -np.inf, 0.0
    for outcome, cost in enumerate(costs):
        if probability[outcome] > 0.0:
            worst = max(worst, cost)
    for outcome, cost in enumerate(costs):
        if probability[outcome] > 0.0:
            weights[outcome] = probability[outcome] * np.exp(aversion * (cost - worst))
            total += weights[outcome]
    for outcome in range(len(costs)):
        weights[outcome] /= total
