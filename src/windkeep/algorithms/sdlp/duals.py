"""A step's stored duals: affine lower bounds on its value, in both the state and the outcome."""

from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Floats, Ints

# A dual that has been best for no outcome in this many searches has faded, and is dropped.
PATIENCE = 200


@dataclass
class Duals:
    """A step's stored duals: affine lower bounds on its value, in the state and the outcome."""

    terms: Floats  # (dual, input)
    idle: Ints  # searches since each was last chosen

    def add(self, inputs: Floats, value: float, slope: Floats) -> None:
        kept = self.idle < PATIENCE
        self.terms = np.vstack([self.terms[kept], np.append(slope, value - slope @ inputs)])
        self.idle = np.append(self.idle[kept], 0)

    def fade(self, share: float, floor: float) -> None:
        """Keep `share` of each bound's height above the floor."""
        self.terms *= share
        self.terms[:, -1] += (1 - share) * floor

    def mean_cut(self, state: Floats, outcomes: Floats) -> tuple[float, Floats]:
        """Return the value and slope at `state` of the mean of each outcome's best dual."""
        on_state, on_outcome = self.terms[:, : len(state)], self.terms[:, len(state) : -1]
        values = outcomes @ on_outcome.T + (on_state @ state + self.terms[:, -1])
        best = values.argmax(axis=1)
        self.idle += 1
        self.idle[best] = 0
        return float(values[np.arange(len(best)), best].mean()), on_state[best].mean(axis=0)
