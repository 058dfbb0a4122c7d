"""What a stage pays for the state that it leaves behind."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, for_compiled
from windkeep.compiling import cached
from windkeep.lanes import BLOCK

# Both are shares of a cut's terms. A cut is lowered by the second, so that one from a state far
# out stays valid nearby.
LEAST_LIFT = 1e-12
ROUNDING = 1e-14


class CutArrays(NamedTuple):
    """`Cuts`, as compiled code takes them."""

    intercept: Floats
    slope: Floats
    total: Ints
    active: Ints
    idle: Ints


@dataclass(eq=False)
class Cuts:
    """For each information state, the future cost max over k of intercept[k] + slope[k] @ state.

    An information state without cuts has no future cost. Cuts lie along the last axis, in whole
    blocks, which lets the kernel evaluate many at once; entries beyond `count` are spare room.

    The first `active` cuts are those that training's sweeps heed. `idle` counts the selections
    since each cut last bound.
    """

    intercept: Floats  # (information state, cut)
    slope: Floats  # (information state, state, cut)
    count: Ints
    active: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    idle: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        self.intercept = np.ascontiguousarray(self.intercept)
        self.slope = np.ascontiguousarray(self.slope)
        self.count = self.count.astype(np.int64)
        if not len(self.active):
            self.active, self.idle = self.count.copy(), np.zeros(self.intercept.shape, np.int64)
        if missing := -self.intercept.shape[1] % BLOCK:
            self._widen(missing)

    @property
    def arrays(self) -> CutArrays:
        return CutArrays(self.intercept, self.slope, self.count, self.active, self.idle)

    @classmethod
    def empty(cls, information_states: int, state_count: int) -> "Cuts":
        return cls(
            np.zeros((information_states, 0)),
            np.zeros((information_states, state_count, 0)),
            np.zeros(information_states, np.int64),
        )

    @property
    def is_used(self) -> Bools:
        return np.arange(self.intercept.shape[1]) < self.count[:, None]

    def by_cut(self, state: Floats) -> Floats:
        """Every cut's value at one state, with −∞ for the spare room."""
        return np.where(self.is_used, self.intercept + state @ self.slope, -np.inf)

    def value(self, state: Floats) -> Floats:
        """The future cost of one state, per information state."""
        return np.where(self.count > 0, self.by_cut(state).max(axis=1, initial=-np.inf), 0.0)

    def tangent(self, state: Floats) -> tuple[Floats, Floats]:
        """Per information state, the future cost of one state and its slope there."""
        if not self.count.any():
            return np.zeros(len(self.count)), np.zeros(self.slope.shape[:2])
        owners, highest = np.arange(len(self.count)), self.by_cut(state).argmax(axis=1)
        slopes = self.slope[owners, :, highest]
        return self.intercept[owners, highest] + slopes @ state, slopes

    def add(self, state: Floats, values: Floats, slopes: Floats) -> None:
        """Offer each information state a cut through `state`. Keep those that lift it there."""
        self.make_room(1)
        add_cuts(self.arrays, *map(for_compiled, (state, values, slopes)))

    def make_room(self, more: int) -> None:
        """For so many cuts in each information state."""
        while max(self.count.tolist()) + more > (room := self.intercept.shape[1]):
            self._widen(BLOCK * (1 + room // (8 * BLOCK)))

    def select(self, patience: int) -> None:
        """Set aside the cuts that have not bound for so many selections, and recall the others."""
        is_active = self.is_used & (self.idle < patience)
        is_active[:, :1] |= self.is_used[:, :1] & ~is_active.any(axis=1, keepdims=True)
        self.idle += 1
        self.active[:] = is_active.sum(axis=1)
        if (self.active == self.count).all():
            return
        order = np.argsort(~is_active, axis=1, kind="stable")
        self.intercept[:] = np.take_along_axis(self.intercept, order, axis=1)
        self.idle[:] = np.take_along_axis(self.idle, order, axis=1)
        self.slope[:] = np.take_along_axis(self.slope, order[:, None], axis=2)

    def _widen(self, room: int) -> None:
        def widened(part: np.ndarray) -> np.ndarray:
            return np.concatenate([part, np.zeros((*part.shape[:-1], room), part.dtype)], axis=-1)

        self.intercept, self.slope = widened(self.intercept), widened(self.slope)
        self.idle = widened(self.idle)


@partial(cached, nogil=True)
def add_cuts(cuts: CutArrays, state: Floats, values: Floats, slopes: Floats) -> None:
    """There must be room."""
    heights = np.empty(cuts.intercept.shape[1])
    for owner, count in enumerate(cuts.total):
        intercept, size, highest, best = values[owner], abs(values[owner]), -np.inf, 0
        for cut in range(count):
            heights[cut] = cuts.intercept[owner, cut]
        for dimension, level in enumerate(state):
            intercept -= slopes[owner, dimension] * level
            size += abs(slopes[owner, dimension] * level)
            for cut in range(count):
                heights[cut] += cuts.slope[owner, dimension, cut] * level
        for cut in range(count):
            if heights[cut] > highest:
                highest, best = heights[cut], cut
        if values[owner] - highest <= LEAST_LIFT * size:
            cuts.idle[owner, best] = 0  # it does the new one's work
            continue
        # The first cut that is set aside moves to the end.
        place = cuts.active[owner]
        cuts.intercept[owner, count] = cuts.intercept[owner, place]
        cuts.intercept[owner, place] = intercept - ROUNDING * size
        cuts.idle[owner, count], cuts.idle[owner, place] = cuts.idle[owner, place], 0
        for dimension in range(len(state)):
            cuts.slope[owner, dimension, count] = cuts.slope[owner, dimension, place]
            cuts.slope[owner, dimension, place] = slopes[owner, dimension]
        cuts.total[owner] += 1
        cuts.active[owner] += 1


class StatePenalty(NamedTuple):
    """A separable convex piecewise-linear cost that steers a solve but is not charged.

    It is `slope @ state`, plus `penalty[k]` per unit by which `state[dimension[k]]` lies outside
    the band from `lower[k]` to `upper[k]`.
    """

    slope: Floats
    dimension: Ints
    lower: Floats
    upper: Floats
    penalty: Floats

    @classmethod
    def none(cls, state_count: int) -> "StatePenalty":
        nothing = np.zeros(0)
        return cls(np.zeros(state_count), np.zeros(0, np.int64), nothing, nothing, nothing)
