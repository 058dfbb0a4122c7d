"""Which outcomes a backward sweep solves, and how each information state weighs them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.log import Memory
from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats
from windkeep.uncertainty.process import Sample, draw_sample


class Sampler(Protocol):
    def start(self, memory: Memory) -> None:
        """Keep whatever is learned in `memory`, and go on from what it holds."""

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample: ...

    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        """Take note of the optimal values that the sample turned out to have."""


class _DoesNotLearn:
    def start(self, memory: Memory) -> None:
        pass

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
