"""A batch of solves, and what a back end returns for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.stage import Stage

EVERY = slice(None)


class Batch(NamedTuple):
    """Solves of one stage, with a row of inputs and a row of beliefs for each."""

    inputs: Floats
    beliefs: Floats
    cuts: Cuts
    proximal: StatePenalty | None = None
    wanted: Ints | slice = EVERY  # the solves whose decisions are returned
    cold_start: bool = False


class Solutions(NamedTuple):
    """The results of a batch. Each array has one entry, or one row, per solve."""

    solved: Bools
    value: Floats  # the stage's cost plus the cost-to-go
    cost: Floats  # the stage's cost alone, with the penalties of its soft rows
    slope: Floats  # a subgradient of the value in the incoming state
    has_decision: Bools  # copying a decision out can cost more than finding it
    decision: Floats
    state: Floats  # outgoing
    row_price: Floats  # the dual: the value's derivative in a row's bounds
    state_price: Floats  # the subgradient of the cost-to-go that goes with those prices

    @classmethod
    def blank(cls, count: int, stage: Stage, row_count: int, wanted: Ints | slice) -> "Solutions":
        has_decision = np.zeros(count, bool)
        has_decision[wanted] = True
        return cls(
            solved=np.zeros(count, bool),
            value=np.empty(count),
            cost=np.empty(count),
            slope=np.empty((count, stage.state_count)),
            has_decision=has_decision,
            decision=np.empty((count, stage.decision_count)),
            state=np.empty((count, stage.state_count)),
            row_price=np.empty((count, row_count)),
            state_price=np.empty((count, stage.state_count)),
        )

    @classmethod
    def joined(cls, batches: Sequence["Solutions"]) -> "Solutions":
        """Concatenate batches. Narrower ones are padded, as an unmonitored row has no price."""
        joined = []
        for arrays in zip(*batches):
            if len({array.shape[1:] for array in arrays}) > 1:
                width = max(array.shape[1] for array in arrays)
                arrays = tuple(np.pad(one, [(0, 0), (0, width - one.shape[1])]) for one in arrays)
            joined.append(np.concatenate(arrays))
        return cls._make(joined)

    def only(self, index: int) -> "Solutions":
        return Solutions._make(array[index : index + 1] for array in self)
