"""A step's stored duals: affine lower bounds on its value, in both the state and the outcome."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.stage import Stage

# A dual that has been best for no outcome in this many searches has faded, and is dropped.
PATIENCE = 200


@dataclass
class Duals:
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
        """The value and slope at `state` of the mean of each outcome's best dual."""
        on_state, on_outcome = self.terms[:, : len(state)], self.terms[:, len(state) : -1]
        values = outcomes @ on_outcome.T + (on_state @ state + self.terms[:, -1])
        best = values.argmax(axis=1)
        self.idle += 1
        self.idle[best] = 0
        return float(values[np.arange(len(best)), best].mean()), on_state[best].mean(axis=0)


def with_outcome_as_state(stage: Stage) -> Stage:
    """The same program, for which a solver reports slopes in the outcome too."""
    if stage.cost_by_outcome is not None:
        raise ValueError("SDLP needs certain costs: only then does a dual serve every outcome.")
    first = stage.decision_count + stage.state_count
    outcome = sparse.eye_array(len(stage.cost), format="csr")[first:-1]
    return replace(stage, transition=sparse.vstack([stage.transition, outcome], "csr"))


def cost_floor(stage: Stage, largest_state: Floats) -> float:
    """What the stage costs at the least, from its bounds alone."""
    on_decisions, on_state, on_outcome, constant = np.split(
        stage.cost, [*np.cumsum([stage.decision_count, stage.state_count]), -1]
    )
    priced = on_state != 0
    floor = np.minimum(on_decisions * stage.lower, on_decisions * stage.upper).sum()
    floor += constant[0] - np.abs(on_state[priced]) @ largest_state[priced]
    if on_outcome.any() or not np.isfinite(floor):
        raise ValueError("SDLP needs a floor under the cost of every stage.")
    return float(floor)
