"""What a stage pays for the state that it leaves behind."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints

# Both are shares of a cut's terms. A cut is lowered by the second, so that one from a state far
# out stays valid nearby.
LEAST_LIFT = 1e-12
ROUNDING = 1e-14


@dataclass(eq=False)
class Cuts:
    """For each information state, the future cost max over k of intercept[k] + slope[k] @ state.

    An information state without cuts has no future cost. Cuts lie along the last axis, which lets
    the kernel evaluate many at once; entries beyond `count` are spare room.
    """

    intercept: Floats  # (information state, cut)
    slope: Floats  # (information state, state, cut)
    count: Ints

    def __post_init__(self) -> None:
        self.intercept = np.ascontiguousarray(self.intercept)
        self.slope = np.ascontiguousarray(self.slope)
        self.count = self.count.astype(np.int64)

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
        lift, size = values - self.value(state), np.abs(values) + np.abs(slopes) @ np.abs(state)
        kept = np.flatnonzero((self.count == 0) | (lift > LEAST_LIFT * size))
        if len(kept) and self.count[kept].max() == self.intercept.shape[1]:
            self._make_room()
        self.intercept[kept, self.count[kept]] = (values - slopes @ state - ROUNDING * size)[kept]
        self.slope[kept, :, self.count[kept]] = slopes[kept]
        self.count[kept] += 1

    def _make_room(self) -> None:
        room = max(16, self.intercept.shape[1] // 8)
        self.intercept = np.pad(self.intercept, [(0, 0), (0, room)])
        self.slope = np.pad(self.slope, [(0, 0), (0, 0), (0, room)])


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
