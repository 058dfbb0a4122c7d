"""Where each kind of decision lies among the variables of a dispatch stage."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints


class Dispatch(NamedTuple):
    """One step's decisions in MW, with a row per path."""

    generator: Floats
    link: Floats
    spill: Floats  # per bus
    shortage: Floats  # per bus
    charge: Floats
    discharge: Floats


@dataclass(frozen=True)
class Layout:
    """The decisions that exist at one step, and the limits that the step's data put on them."""

    min_output_mw: Floats  # per generator; 0 if it is off
    unit: Ints  # of each cost segment
    segment: Ints
    spill_bus: Ints
    shortage_bus: Ints
    must_take_mw: Floats  # per bus, without wind
    must_serve_mw: Floats  # per bus
    link_count: int
    battery_count: int

    @cached_property
    def blocks(self) -> list[Ints]:
        """The columns of the segments, links, spill, shortage, charge and discharge.

        A battery's two columns are neighbours, which keeps its row of the transition short.
        """
        sizes = [len(self.unit), self.link_count, len(self.spill_bus), len(self.shortage_bus)]
        columns = np.arange(sum(sizes) + 2 * self.battery_count)
        *blocks, batteries = np.split(columns, np.cumsum(sizes))
        return [*blocks, batteries[::2], batteries[1::2]]

    @property
    def decision_count(self) -> int:
        return sum(map(len, self.blocks))
