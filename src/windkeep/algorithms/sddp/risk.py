"""Risk measures, each as the change of probabilities under which it is an expectation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from windkeep.arrays import Floats


class RiskMeasure(Protocol):
    def reweight(self, probability: Floats, values: Floats) -> Floats:
        """New (information state, outcome) weights, given each outcome's cost."""


@dataclass(frozen=True)
class Expectation:
    def reweight(self, probability: Floats, values: Floats) -> Floats:
        return probability


@dataclass(frozen=True)
class MeanCvar:
    """(1 − weight) × the mean + weight × the mean of the dearest `tail` of the outcomes.

    It applies at every step, given the information state. Over hundreds of steps even a small
    weight compounds. The first-stage value bounds that nested measure, not the expected cost.
    """

    weight: float
    tail: float

    def reweight(self, probability: Floats, values: Floats) -> Floats:
        dearest_first = np.argsort(-values, kind="stable")
        reached = np.minimum(probability[:, dearest_first].cumsum(axis=1), self.tail)
        in_tail = np.empty_like(probability)
        in_tail[:, dearest_first] = np.diff(reached, axis=1, prepend=0.0) / self.tail
        return (1 - self.weight) * probability + self.weight * in_tail


def risk_measure(cvar_weight: float, cvar_tail: float) -> RiskMeasure:
    return MeanCvar(cvar_weight, cvar_tail) if cvar_weight else Expectation()
