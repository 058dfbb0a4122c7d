"""Ramp limits, which put a unit's last output above its minimum into the state."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import Generators
from windkeep.lp.extension import extended
from windkeep.lp.stage import Rows, Stage
from windkeep.models.layout import Layout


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
        rates = np.stack([units.ramp_up_mw_per_hour, units.ramp_down_mw_per_hour])
        up_mw, down_mw = np.where(
            units.is_slow, 0.0, hours * rates if limits_ramps else np.inf + rates
        )
        range_mw = units.segment_mw.sum(axis=1)
        unit = np.flatnonzero(np.minimum(up_mw, down_mw) < range_mw)
        return cls(unit, range_mw[unit], up_mw[unit], down_mw[unit], units.is_slow[unit])

    def imposed_on(self, stage: Stage, layout: Layout, is_first: bool) -> Stage:
        if not len(self.unit):
            return stage
        count, decisions, states = len(self.unit), stage.decision_count, stage.state_count
        inputs, new = len(stage.cost) - decisions + count, states + np.arange(count)
        output = np.zeros((count, decisions + inputs))
        output[:, layout.blocks[0]] = self.unit[:, None] == layout.unit
        stage = extended(stage, np.delete(np.eye(inputs), new, axis=0), output)
        held = output.any(axis=1) & (self.is_slow | (not is_first))
        output[np.arange(count), decisions + new] = -1.0
        hard = np.full(held.sum(), np.inf)
        rows = Rows(sparse.csr_array(output[held]), -self.down_mw[held], self.up_mw[held], hard)
        return replace(stage, rows=stage.rows + rows)
