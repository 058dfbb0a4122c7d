"""Cuts for a stage with integers, from the Lagrangian dual of its link to the incoming state.

For any multipliers π, the minimum of objective − π @ z over all incoming states z is the
intercept of a valid cut with the slope π. The dual chooses π to make that cut highest at one state.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.highs import LinearProgram, Unbounded
from windkeep.lp.open_stage import Domain, OpenStage
from windkeep.lp.scaling import TYPICAL

MOST_ROUNDS = 30
TOLERANCE = 1e-8  # of the value
# A small cost on moving the multipliers. Of equally high cuts, it picks the one nearest the start.
LEAST_GAIN = 1e-4


class Plane(NamedTuple):
    """A valid cut, as its value at one state and its slope."""

    value: float
    slope: Floats


def strengthened(stage: OpenStage, state: Floats, plane: Plane) -> Plane:
    """Raise a cut as far as the integers allow, and keep its slope."""
    with suppress(Unbounded):  # rounding in a slope can cause this if a state has no bounds
        value = stage.priced(plane.slope).bound + float(plane.slope @ state)
        return Plane(max(value, plane.value), plane.slope)
    return plane


def lagrangian(stage: OpenStage, state: Floats, start: Plane, ceiling: float) -> Plane:
    """Return the highest cut at `state` that a cutting-plane method finds, up to `ceiling`."""
    tolerance = TOLERANCE * (abs(ceiling) + TYPICAL * stage.money)
    if start.value >= ceiling - tolerance:
        return start
    model = _DualModel(start.slope, ceiling, stage.money, stage.domain.unit)
    best, slope = start, start.slope
    with suppress(Unbounded):  # along a state without bounds, a steeper cut may not exist
        for _ in range(MOST_ROUNDS):
            found, paid = stage.priced(slope), float(slope @ state)
            if found.bound + paid > best.value:
                best = Plane(found.bound + paid, slope)
            model.add(found.value + paid, slope, state - found.incoming)
            promised, slope = model.highest()
            if promised <= best.value + tolerance:
                break
    return _tight_at_corner(stage.domain, state, best, ceiling)


def _tight_at_corner(domain: Domain, state: Floats, plane: Plane, ceiling: float) -> Plane:
    """Raise a cut to `ceiling` at a corner of an integer domain, as at any binary state.

    Every other state is at least one unit away, so a cut tilted by its shortfall stays valid.
    """
    is_lowest, is_highest = state == domain.lower, state == domain.upper
    if not ((domain.is_integer & (is_lowest | is_highest)) | (is_lowest & is_highest)).all():
        return plane
    outward = is_highest.astype(float) - is_lowest
    return Plane(ceiling, plane.slope + max(ceiling - plane.value, 0.0) * outward)


class _DualModel:
    """An upper estimate of the cut's value as a function of its slope, from the solves so far.

    The columns are that value, and the rises and falls of the slope from its `start`.
    """

    def __init__(self, start: Floats, ceiling: float, money: float, unit: Floats) -> None:
        self._start, self._money, self._unit = start, money, unit
        self._lp, moves = LinearProgram(), 2 * len(start)
        self._lp.add_columns(-np.ones(1), np.full(1, -np.inf), np.full(1, ceiling / money))
        self._lp.add_columns(np.full(moves, LEAST_GAIN), np.zeros(moves), np.full(moves, np.inf))

    def add(self, value: float, slope: Floats, supergradient: Floats) -> None:
        at_start = value + (self._start - slope) @ supergradient
        per_move = supergradient / self._unit
        row = sparse.csr_array(np.concatenate([[1.0], -per_move, per_move])[None])
        self._lp.add_hard_rows(row, np.full(1, -np.inf), np.full(1, at_start / self._money))

    def highest(self) -> tuple[float, Floats]:
        values = np.array(self._lp.solve().col_value) * self._money
        rise, fall = np.split(values[1:], 2)
        return values[0], self._start + (rise - fall) / self._unit
