"""The HVDC links, and the limits of the AC lines."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar

import numpy as np

from windkeep.models.components.component import Component, CostPart, Result, Step
from windkeep.models.line_limits import LineLimits
from windkeep.netcdf import Variable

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
