"""A proximal term that keeps early forward passes near the last, where the cuts are accurate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windkeep.algorithms.stopping import Log, StoppingRule
from windkeep.arrays import Floats, Ints, for_compiled
from windkeep.compiling import cached
from windkeep.lp.future import StatePenalty

REGULARIZED_SHARE = 0.75  # of a training's budget
# Where the chords of the quadratic meet, as moves from the incoming state over its scale.
KINKS = np.concatenate([[0.0], 0.5 ** np.arange(8, -1, -1)])


class Chords(NamedTuple):
    """The proximal term in a piecewise-linear form, which the kernel can solve.

    Expanded about the incoming state, the quadratic is a linear term, which is kept exactly, and
    the square of one step's move, which is small and is replaced by bands around that state.
    """

    curvature: Floats  # by state; the others are by band
    dimension: Ints
    half_width: Floats
    penalty: Floats


NO_CHORDS = Chords(np.zeros(0), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Regularizer:
    """The penalty ½ ρ Σ (state − incumbent)² / scale, with ρ = weight × decay^iteration.

    `weight` is a price: what one more unit of distance costs at a distance of the whole scale.
    A state of infinite scale is not penalized.

    Even a tiny ρ holds the passes to one path, while the policy, which has no such term, moves to
    states where the cuts are too optimistic. So the term is dropped once a rule in `until` is met.
    """

    weight: float
    decay: float = 0.95
    until: Sequence[StoppingRule] = ()

    def is_over(self, log: Log) -> bool:
        return any(rule.is_met(log) for rule in self.until)

    def curvature(self, iteration: int, scale: Floats) -> Floats:
        return self.weight * self.decay**iteration / scale

    def chords(self, iteration: int, scale: Floats) -> Chords:
        curvature = self.curvature(iteration, scale)
        held = np.flatnonzero(curvature > 0)
        slope_rise = np.diff((KINKS[:-1] + KINKS[1:]) / 2, prepend=0.0)
        return Chords(
            curvature=curvature,
            dimension=np.repeat(held, len(slope_rise)),
            half_width=np.outer(scale[held], KINKS[:-1]).ravel(),
            penalty=np.outer(curvature[held] * scale[held], slope_rise).ravel(),
        )

    def penalty(
        self, iteration: int, incoming: Floats, incumbent: Floats, scale: Floats
    ) -> StatePenalty:
        return around(self.chords(iteration, scale), *map(for_compiled, (incoming, incumbent)))


@cached
def around(chords: Chords, incoming: Floats, incumbent: Floats) -> StatePenalty:
    slope, count = np.empty(len(incoming)), len(chords.dimension)
    lower, upper = np.empty(count), np.empty(count)
    for index, curvature in enumerate(chords.curvature):
        slope[index] = curvature * (incoming[index] - incumbent[index])
    for band, index in enumerate(chords.dimension):
        lower[band] = incoming[index] - chords.half_width[band]
        upper[band] = incoming[index] + chords.half_width[band]
    return StatePenalty(slope, chords.dimension, lower, upper, chords.penalty)
