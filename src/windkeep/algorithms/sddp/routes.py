"""The steps that a pass visits. Without a cycle, those are all the steps in turn."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import Chain


class Route(NamedTuple):
    """The steps of a pass, and the probability that a pass gets as far as each of them.

    A pass through a cycle ends at random after a whole lap. A cost that is divided by `survival`
    stands in for the passes that ended earlier, so the sum estimates an infinite horizon's.
    """

    steps: Ints
    survival: Floats

    @classmethod
    def draw(cls, chain: Chain, rng: Generator) -> "Route":
        """Draw a route. The probability of another lap equals a lap's discount factor."""
        count = len(chain.steps)
        if chain.cycle_to is None:
            return cls(np.arange(count), np.ones(count))
        lap = len(chain.cycle)
        further = min(rng.geometric(1 - chain.lap_discount) - 1, limits.STEPS // lap)
        laps_done = np.append(np.zeros(count), np.repeat(np.arange(further) + 1, lap))
        return cls(chain.route(len(laps_done)), np.power(chain.lap_discount, laps_done))

    def discounted_sum(self, chain: Chain, drawn: Ints, costs: Floats) -> float:
        """Return the present value of the costs of a pass that has `drawn` those outcomes."""
        onward = chain.onward_discount[chain.first_outcome[self.steps] + drawn]
        first_discount = np.ravel(chain.steps[0].discount)[:1]
        worth = np.cumprod(np.append(first_discount, onward[:-1]))
        return float((worth / self.survival * costs).sum())
