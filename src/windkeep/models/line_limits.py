"""A network's line limits, as the lazy rows of a stage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from windkeep.arrays import Ints
from windkeep.grid.power_flow import PowerFlow
from windkeep.lp.row_check import RowCheck
from windkeep.lp.stage import Rows


@dataclass(frozen=True)
class LineLimits:
    flow: PowerFlow
    injection: sparse.csc_array  # (bus, variable)
    penalty_usd_per_mw: float

    def rows(self, numbers: Ints) -> Rows:
        lines, loop_flow_mw = self.flow.network.lines, self.flow.loop_flow_mw[numbers]
        factors = (self._by_variable @ self.flow.shift_factors(numbers).T).T
        flat, width = factors.ravel(), factors.shape[1]
        kept = np.flatnonzero(flat != 0)
        starts = np.searchsorted(kept, np.arange(len(numbers) + 1) * width)
        return Rows(
            sparse.csr_array((flat[kept], kept % width, starts), factors.shape),
            lines.min_mw[numbers] - loop_flow_mw,
            lines.max_mw[numbers] - loop_flow_mw,
            np.full(len(numbers), self.penalty_usd_per_mw),
        )

    @cached_property
    def _by_variable(self) -> sparse.csr_array:
        return self.injection.T

    @cached_property
    def check(self) -> RowCheck:
        return RowCheck.of(self.flow.circuit, self.injection)
