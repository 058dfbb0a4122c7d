"""The cost-to-go as a sum of convex piecewise-linear functions, one for each state.

A function is kept as its slopes on equal segments. A step has a table of them, laid out as
(information state, state, segment), and a belief mixes its rows. The outermost slopes hold beyond
the mesh too.
"""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached
from windkeep.lp.future import StatePenalty
from windkeep.lp.stage import Stage

NO_ROOM = 1e-9


class Mesh(NamedTuple):
    lower: Floats
    width: Floats  # of a segment
    segments: int

    @classmethod
    def spanning(cls, lower: Floats, upper: Floats, segments: int) -> "Mesh":
        # A state without room still needs a width to divide by.
        span = np.where(upper > lower, upper - lower, NO_ROOM)
        return cls(np.array(lower, float), span / segments, int(segments))

    def nudges(self, segments: float) -> Floats:
        """Return each state's nudge; zero without room, where a difference would be rounding."""
        return np.where(self.width > NO_ROOM, segments * self.width, 0.0)

    def nearest_breakpoint(self, states: Floats) -> Ints:
        return np.clip(np.rint((states - self.lower) / self.width), 0, self.segments).astype(int)


class Reach(NamedTuple):
    """The outgoing state lies between `least` and `most`, each plus `on_inputs @ inputs`."""

    on_inputs: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, stage: Stage) -> "Reach":
        on_decisions, on_inputs = np.hsplit(stage.transition.toarray(), [stage.decision_count])
        ends = on_decisions * stage.lower, on_decisions * stage.upper
        return cls(
            np.ascontiguousarray(on_inputs),
            np.minimum(*ends).sum(axis=1),
            np.maximum(*ends).sum(axis=1),
        )


@cached
def believed_slope(table: Floats, owners: Ints, belief: Floats, state: int, segment: int) -> float:
    """Return a segment's mean slope under a belief, which is positive only at `owners`."""
    slope = 0.0
    for owner in owners:
        slope += belief[owner] * table[owner, state, segment]
    return slope


@cached
def segment_at(mesh: Mesh, state: int, level: float) -> int:
    place = (level - mesh.lower[state]) / mesh.width[state]
    return int(min(max(place, 0.0), mesh.segments - 1.0))


@cached
def rise(
    table: Floats, owners: Ints, belief: Floats, mesh: Mesh, state: int, start: float, end: float
) -> float:
    """Return the change of one state's function between two levels."""
    low, high, total = min(start, end), max(start, end), 0.0
    last = segment_at(mesh, state, high)
    for segment in range(segment_at(mesh, state, low), last + 1):
        edge = high if segment == last else mesh.lower[state] + (segment + 1) * mesh.width[state]
        total += (edge - low) * believed_slope(table, owners, belief, state, segment)
        low = edge
    return total if end > start else -total


@cached
def as_penalty(
    table: Floats, belief: Floats, mesh: Mesh, reach: Reach, inputs: Floats
) -> StatePenalty:
    """Return the value functions as a penalty, over the states reachable from any row of `inputs`.

    Each is written as its slope at the state reached by doing nothing, and a kink for each
    breakpoint on either side. A battery that stays idle then costs the solver no pivot.
    """
    owners, count = np.flatnonzero(belief), len(mesh.lower)
    window = np.empty((count, 3), np.int64)
    for state in range(count):
        low, high, idle = np.inf, -np.inf, 0.0
        for row in range(len(inputs) - 1, -1, -1):
            idle = 0.0
            for index in range(inputs.shape[1]):
                idle += reach.on_inputs[state, index] * inputs[row, index]
            low, high = min(low, idle), max(high, idle)
        window[state, 0] = segment_at(mesh, state, low + reach.least[state])
        window[state, 2] = segment_at(mesh, state, high + reach.most[state])
        window[state, 1] = min(
            max(segment_at(mesh, state, idle), window[state, 0]), window[state, 2]
        )

    room = (window[:, 2] - window[:, 0]).sum()
    slope, dimension, kinks = np.empty(count), np.empty(room, np.int64), np.empty((3, room))
    used = 0
    for state in range(count):
        first, middle, last = window[state]
        slope[state] = believed_slope(table, owners, belief, state, middle)
        before = believed_slope(table, owners, belief, state, first)
        for segment in range(first + 1, last + 1):
            after = believed_slope(table, owners, belief, state, segment)
            if after > before:
                level = mesh.lower[state] + segment * mesh.width[state]
                dimension[used] = state
                kinks[0, used] = level if segment <= middle else -np.inf
                kinks[1, used] = np.inf if segment <= middle else level
                kinks[2, used] = after - before
                used += 1
            before = after
    return StatePenalty(slope, dimension[:used], kinks[0, :used], kinks[1, :used], kinks[2, :used])
