"""Which outcomes a backward sweep solves, and how each information state weighs them."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import normalize, pick


class Sample(NamedTuple):
    chosen: Ints  # distinct outcomes, in order
    weights: Floats  # (information state, chosen outcome); each row sums to one
    draws_per_chance: Floats  # how often each was drawn, over its chance in one draw


class Sampler(Protocol):
    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample: ...

    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        """Take note of the optimal values that the sample turned out to have."""


class _DoesNotLearn:
    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        pass


@dataclass(frozen=True)
class EveryOutcome(_DoesNotLearn):
    """No sampling. Only these cuts are lower bounds."""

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

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample:
        probability = policy.process.chain.steps[step].probability
        return draw_sample(probability, probability, self.draws_per_state, rng)


def draw_sample(
    probability: Floats, proposal: Floats, draws_per_state: int, rng: Generator
) -> Sample:
    """Draw from each row of `proposal`, and let all information states share all the draws.

    Together the draws follow Q, the mean of the rows. State i weighs a draw by P(w | i) / Q(w).
    """
    rows = np.repeat(proposal, draws_per_state, axis=0)
    counts = np.bincount(pick(rows, rng.random(len(rows))))
    chosen = np.flatnonzero(counts)
    draws_per_chance = counts[chosen] / proposal[:, chosen].mean(axis=0)
    return Sample(chosen, normalize(probability[:, chosen] * draws_per_chance), draws_per_chance)
