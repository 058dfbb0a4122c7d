"""The cost-to-go at single integer states, where it lies above every linear cut.

Linear cuts reach only the convex envelope of a cost-to-go. That is exact at binary states, but not
between the ends of a general integer's range.
"""

from dataclasses import dataclass, field

import numpy as np

from windkeep.arrays import Floats
from windkeep.lp.future import Cuts

LEAST_EXCESS = 1e-7  # of the value, which is the gap to which a MILP is solved


@dataclass(eq=False)
class PointCuts:
    """Lower bounds that each hold at one state, with a value for each information state."""

    values: dict[tuple[float, ...], Floats] = field(default_factory=dict)
    changes: int = 0

    def value(self, state: Floats, cuts: Cuts) -> Floats:
        """Return each information state's cost-to-go, under these cuts and the linear ones."""
        return np.maximum(cuts.value(state), self.values.get(tuple(state), -np.inf))

    def add(self, state: Floats, values: Floats, cuts: Cuts) -> None:
        known = self.value(state, cuts)
        if (values - known > LEAST_EXCESS * np.abs(values)).any():
            self.values[tuple(state)] = np.maximum(values, known)
            self.changes += 1

    def excess(self, state: Floats, cuts: Cuts, belief: Floats) -> float:
        """Return by how much the linear cuts underestimate the expected cost-to-go of a state."""
        return float(belief @ (self.value(state, cuts) - cuts.value(state)))

    def excesses(self, cuts: Cuts, belief: Floats) -> tuple[Floats, Floats]:
        """Return the states that have an excess, and their excesses."""
        states = np.array(list(self.values))
        amounts = np.array([self.excess(state, cuts, belief) for state in states])
        return states[amounts > 0], amounts[amounts > 0]
