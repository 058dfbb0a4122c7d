"""The cost-to-go: the future cost of a stage's outgoing state."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, for_compiled
from windkeep.compiling import cached, cached_with, inlined, inner
from windkeep.lp.simd import BLOCK, each, least, load, plus_multiple

# Both are shares of the size of a cut's terms.
LEAST_LIFT = 1e-12  # a cut that raises the cost-to-go by no more than this is dropped
ROUNDING = 1e-14  # each cut is lowered by this, so that one from a distant state stays valid nearby


class CutArrays(NamedTuple):
    """The arrays of `Cuts`, in the form that compiled code takes."""

    intercept: Floats
    slope: Floats
    total: Ints
    active: Ints
    idle: Ints


@dataclass(eq=False)
class Cuts:
    """Benders cuts. An information state's cost-to-go is max_k intercept[k] + slope[k] @ state.

    An information state without cuts has no cost-to-go. Cuts lie along the last axis, in whole
    blocks, which lets the kernel evaluate many at once; entries beyond `count` are spare room.

    The first `active` cuts are those that training's sweeps use. `idle` counts the selections
    since each cut was last binding.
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
        """Return every cut's value at one state, with −∞ for the spare room."""
        return np.where(self.is_used, self.intercept + state @ self.slope, -np.inf)

    def value(self, state: Floats) -> Floats:
        """Return the cost-to-go of one state, for each information state."""
        return np.where(self.count > 0, self.by_cut(state).max(axis=1, initial=-np.inf), 0.0)

    def add(self, state: Floats, values: Floats, slopes: Floats) -> None:
        """Add a cut at `state` for each information state whose cost-to-go it raises there.

        A value of NaN adds no cut.
        """
        self.make_room(1)
        add_cuts(self.arrays, *map(for_compiled, (state, values, slopes)))

    def make_room(self, more: int) -> None:
        """Widen the arrays until each information state has room for `more` cuts."""
        while max(self.count.tolist()) + more > (room := self.intercept.shape[1]):
            self._widen(BLOCK * (1 + room // (8 * BLOCK)))

    def select(self, patience: int) -> None:
        """Deactivate the cuts that were idle for `patience` selections, and activate the rest."""
        _select(self.arrays, patience)

    def _widen(self, room: int) -> None:
        def widened(part: np.ndarray) -> np.ndarray:
            return np.concatenate([part, np.zeros((*part.shape[:-1], room), part.dtype)], axis=-1)

        self.intercept, self.slope = widened(self.intercept), widened(self.slope)
        self.idle = widened(self.idle)


@inlined
def highest(
    intercept: Floats, slope: Floats, owner: int, count: int, state: Floats
) -> tuple[int, float]:
    """Return the highest of an information state's first `count` cuts, and its value."""
    room, best, lowest_negated = intercept.shape[1], 0, np.inf
    for first in range(0, count, BLOCK):
        intercepts = load(intercept, owner * room + first, BLOCK)
        negated = plus_multiple(each(0.0, BLOCK), -1.0, intercepts)
        for dimension in range(len(state)):
            slopes = load(slope, (owner * len(state) + dimension) * room + first, BLOCK)
            negated = plus_multiple(negated, -state[dimension], slopes)
        place, value = least(negated, count - first)
        if value < lowest_negated:
            best, lowest_negated = first + place, value
    return best, -lowest_negated


@cached_with("lp/simd.py")
def tangents(cuts: CutArrays, state: Floats) -> tuple[Floats, Floats]:
    """Return each information state's cost-to-go and its slope, under the active cuts."""
    values, slopes = np.zeros(len(cuts.total)), np.zeros((len(cuts.total), len(state)))
    for owner, count in enumerate(cuts.active):
        if count:
            best, values[owner] = highest(cuts.intercept, cuts.slope, owner, count, state)
            for dimension in range(len(state)):
                slopes[owner, dimension] = cuts.slope[owner, dimension, best]
    return values, slopes


@cached_with("lp/simd.py", nogil=True)
def add_cuts(cuts: CutArrays, state: Floats, values: Floats, slopes: Floats) -> None:
    """Add each information state's cut if it raises the cost-to-go. The arrays must have room."""
    for owner, count in enumerate(cuts.total):
        intercept, size = values[owner], abs(values[owner])
        for dimension, level in enumerate(state):
            intercept -= slopes[owner, dimension] * level
            size += abs(slopes[owner, dimension] * level)
        best, height = highest(cuts.intercept, cuts.slope, owner, count, state)
        if not values[owner] - height > LEAST_LIFT * size:
            cuts.idle[owner, best] = 0  # this cut stands in for the new one, so it counts as used
            continue
        # The first inactive cut moves to the end.
        place = cuts.active[owner]
        cuts.intercept[owner, count] = cuts.intercept[owner, place]
        cuts.intercept[owner, place] = intercept - ROUNDING * size
        cuts.idle[owner, count], cuts.idle[owner, place] = cuts.idle[owner, place], 0
        for dimension in range(len(state)):
            cuts.slope[owner, dimension, count] = cuts.slope[owner, dimension, place]
            cuts.slope[owner, dimension, place] = slopes[owner, dimension]
        cuts.total[owner] += 1
        cuts.active[owner] += 1


@cached
def _select(cuts: CutArrays, patience: int) -> None:
    """Move the active cuts to the front, and keep the order within both kinds."""
    for owner, count in enumerate(cuts.total):
        idle, order, placed = cuts.idle[owner], np.empty(count, np.int64), 0
        for is_active in (True, False):
            for cut in range(count):
                if (idle[cut] < patience) == is_active:
                    order[placed] = cut
                    placed += 1
            if is_active:
                cuts.active[owner] = min(max(placed, 1), count)
        for cut in range(count):
            idle[cut] += 1
        if cuts.active[owner] < count:
            _reorder(idle, order)
            _reorder(cuts.intercept[owner], order)
            for slopes in cuts.slope[owner]:
                _reorder(slopes, order)


@inner
def _reorder(values: np.ndarray, order: Ints) -> None:
    before = values[: len(order)].copy()
    for place, source in enumerate(order):
        values[place] = before[source]


class StatePenalty(NamedTuple):
    """A separable convex piecewise-linear term, such as a proximal one, not counted as cost.

    It adds to the objective `slope @ state`, plus `penalty[k]` per unit by which
    `state[dimension[k]]` lies outside the band from `lower[k]` to `upper[k]`.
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
