"""Which outcomes a backward sweep solves, and how each information state weighs them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats
from windkeep.lp.solutions import Solutions
from windkeep.uncertainty.process import Sample, draw_sample


class Sampler(Protocol):
    @property
    def has_control_variate(self) -> bool:
        """Whether the cuts are corrected by `sampling_error`."""

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample: ...

    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        """Take note of the optimal values that the sample turned out to have."""


def corrected_cuts(
    policy: CutPolicy, step: int, state: Floats, sample: Sample, found: Solutions, weights: Floats
) -> tuple[Floats, Floats]:
    """Each information state's value and slope, less `sampling_error`.

    Near a kink the cuts' slope foretells a solve's badly, and the correction can overshoot until
    stored energy seems to cost money. A true mean lies among the slopes, so this one must too.
    """
    value_error, slope_error = sampling_error(policy, step, state, sample)
    seen = np.vstack([found.slope, policy.cuts[step].tangent(state)[1]])
    slopes = np.clip(weights @ found.slope - slope_error, seen.min(axis=0), seen.max(axis=0))
    return weights @ found.value - value_error, slopes


def sampling_error(
    policy: CutPolicy, step: int, state: Floats, sample: Sample
) -> tuple[Floats, Floats]:
    """By how much a sample misjudges the mean future cost of the incoming state, and its slope.

    That cost is most of what differs between outcomes, and the cuts give it for all of them
    without a solve. So it serves as a control variate.
    """
    outcomes = policy.process.chain.steps[step]
    sampled_belief = sample.weights @ outcomes.posterior[sample.chosen]
    belief_error = sampled_belief - outcomes.probability @ outcomes.posterior
    values, slopes = policy.cuts[step].tangent(state)
    return belief_error @ values, belief_error @ slopes


class _DoesNotLearn:
    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        pass


@dataclass(frozen=True)
class EveryOutcome(_DoesNotLearn):
    """No sampling. Only these cuts are lower bounds."""

    has_control_variate = False

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample:
        probability = policy.process.chain.steps[step].probability
        count = probability.shape[1]
        return Sample(np.arange(count), probability, np.full(count, count))


@dataclass(frozen=True)
class StandardSampling(_DoesNotLearn):
    """Draw from each information state's own distribution.

    The maximum of noisy cuts drifts upward at every step, so the first-stage value is no bound.
    """

    draws_per_state: int = 1
    has_control_variate: bool = True

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample:
        probability = policy.process.chain.steps[step].probability
        return draw_sample(probability, probability, self.draws_per_state, rng)
