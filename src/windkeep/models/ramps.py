"""Ramp limits, which put a unit's last output above its minimum into the state."""

from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import Generators
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State


@dataclass(frozen=True)
class Ramps:
    """The units whose limits can bind, with those limits per step. A slow unit's are zero.

    They hold between two steps in which the unit is on. Before the first step only the slow
    units have an output.
    """

    unit: Ints
    range_mw: Floats
    up_mw: Floats
    down_mw: Floats
    is_slow: Bools

    @classmethod
    def of(cls, units: Generators, hours: float, limits_ramps: bool) -> "Ramps":
        up_mw = down_mw = np.full(len(units.bus), np.inf)
        if limits_ramps:
            up_mw, down_mw = hours * units.ramp_up_mw_per_hour, hours * units.ramp_down_mw_per_hour
        up_mw, down_mw = np.where(units.is_slow, 0.0, up_mw), np.where(units.is_slow, 0.0, down_mw)
        range_mw = units.segment_mw.sum(axis=1)
        unit = np.flatnonzero(np.minimum(up_mw, down_mw) < range_mw)
        return cls(unit, range_mw[unit], up_mw[unit], down_mw[unit], units.is_slow[unit])

    def state(self, units: Generators) -> State:
        labels = [f"output of {name}" for name in units.generator[self.unit]]
        zeros = np.zeros(len(labels))
        return State(labels, initial=zeros, scale=self.range_mw, low=zeros, high=self.range_mw)

    def write(
        self, stage: StageBuilder, above_min_mw: Linear, is_flexible: Bools, is_first: bool
    ) -> None:
        """`above_min_mw` and `is_flexible` are for all units."""
        output_mw = stage.next_state["output"] = above_min_mw[self.unit]
        is_held = is_flexible[self.unit]
        if is_first:
            is_held &= self.is_slow
        rise_mw = output_mw - stage.state["output"]
        stage.require("ramps", rise_mw[is_held], -self.down_mw[is_held], self.up_mw[is_held])
