"""The HVDC links, and the limits of the AC lines."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np
from scipy import sparse

from windkeep.arrays import Ints
from windkeep.grid.power_flow import PowerFlow
from windkeep.lp.row_check import RowCheck
from windkeep.lp.stage import Rows
from windkeep.models.components.component import Component, CostPart, Result, Step
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class LineLimits:
    """A network's line limits, as the lazy rows of a stage."""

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


OVERLOAD = CostPart(
    "overload_penalty",
    "Overload penalty",
    lambda penalties: f"${penalties['overload_usd_per_mwh']:,.10g}/MWh",
    column="overload_cost",
    is_penalty=True,
)


@dataclass(frozen=True)
class Transmission(Component):
    """Line flows follow from the injections by shift factors (PTDFs), and their limits are soft.

    `overload_mw` is not read from the stage. It comes from the audit's own power flow.
    """

    PREFIX: ClassVar[str] = "penalty_"
    COST_PARTS = (OVERLOAD,)
    RESULTS = (Result("overload_mw", label="Line overload"),)

    overload_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]

    def write(self, step: Step) -> None:
        network, links = step.system.network, step.system.network.links
        taken_mw = step.stage.decide(links.max_mw, lower=links.min_mw)
        step.stage.report(link_mw=taken_mw)
        if not len(links.link):
            return
        usd_per_hour = (taken_mw * links.cost_usd_per_mwh).sum() + links.fixed_usd_per_hour.sum()
        step.stage.pay("fuel", usd_per_hour * step.hours)
        step.inject(taken_mw * links.efficiency, at=links.to_bus)
        step.inject(-taken_mw, at=links.from_bus)
        least_mw = np.clip(0.0, links.min_mw, links.max_mw)
        if least_mw.any():
            forced_mw = network.link_injection() @ least_mw
            step.supply.add(np.maximum(forced_mw, 0))
            step.demand.add(np.maximum(-forced_mw, 0))

    def finish(self, step: Step) -> None:
        usd_per_mw = self.overload_usd_per_mwh * step.hours
        lines = partial(LineLimits, step.system.power_flow, penalty_usd_per_mw=usd_per_mw)
        step.stage.require_lazily(OVERLOAD.name, step.injection_mw, lines)
