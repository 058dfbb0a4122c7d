"""Which paths the forward passes follow. The cuts are valid whatever the choice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import Chain


class ForwardPaths:
    """The usual choice, which draws one path from the chain."""

    def draw(self, chain: Chain, iteration: int, rng: Generator) -> Ints:
        """Return the index of an outcome for each step."""
        return chain.sample_numbers(1, rng)[0]


@dataclass(frozen=True)
class StressPaths(ForwardPaths):
    """Alternate between a random path, the worst of a few, and the worst of `candidates`.

    Most of a policy's gap arises on rare bad paths, in states that typical paths never visit.
    `severity` scores paths given as (path, step, component).
    """

    severity: Callable[[Floats], Floats]
    candidates: int

    def draw(self, chain: Chain, iteration: int, rng: Generator) -> Ints:
        turns = [1, max(self.candidates // 4, 1), self.candidates]
        numbers = chain.sample_numbers(turns[iteration % len(turns)], rng)
        return numbers[np.argmax(self.severity(chain.values_of(numbers)))]
