"""Load shedding and curtailment, which balance a bus when nothing else can."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.components.component import Component, CostPart, Result, Step
from windkeep.netcdf import Variable


def _price_of_shortage(penalties: Mapping[str, float]) -> str:
    text = f"${penalties['shortage_usd_per_mwh']:,.10g}/MWh"
    if beyond := penalties["beyond_threshold_usd_per_mwh"]:
        text += f", and ${beyond:,.10g}/MWh more beyond {penalties['threshold_mwh']:,.10g} MWh"
    return text


def _price_of_spill(penalties: Mapping[str, float]) -> str:
    text = f"${penalties['spill_usd_per_mwh']:,.10g}/MWh"
    if penalties.get("dump_usd_per_mwh", 0.0) > penalties["spill_usd_per_mwh"]:
        text += f", and ${penalties['dump_usd_per_mwh']:,.10g}/MWh for generators"
    return text


SHORTAGE = CostPart(
    "shortage_penalty",
    "Shortage penalty",
    _price_of_shortage,
    column="shortage_cost",
    is_penalty=True,
)
SPILL = CostPart(
    "spill_penalty",
    "Curtailment penalty",
    _price_of_spill,
    column="spill_cost",
    is_penalty=True,
)


@dataclass(frozen=True)
class Imbalance(Component):
    """*Shortage* is load that is shed, and *spill* is power that is curtailed.

    The state `shortage` is the energy shed so far. At the end of an accounting period, the part
    above `threshold_mwh` pays an additional penalty. The part of spill that comes from generators
    is *dumped*, and pays a price of its own if that is higher.
    """

    PREFIX: ClassVar[str] = "penalty_"
    COST_PARTS = (SHORTAGE, SPILL)
    RESULTS = (Result("shortage_mw", label="Shortage"), Result("spill_mw", label="Curtailment"))

    shortage_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    spill_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    threshold_mwh: Annotated[float, Variable("", "MWh")]
    beyond_threshold_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    dump_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")] = field(default_factory=float)

    @property
    def dump_surcharge_usd_per_mwh(self) -> float:
        return max(self.dump_usd_per_mwh - self.spill_usd_per_mwh, 0.0)

    def states(self, system: System) -> dict[str, State]:
        highest_mwh = 0.0  # without a price on its threshold, the state does not matter
        if self.beyond_threshold_usd_per_mwh > 0:
            highest_mwh = 2 * self.threshold_mwh if self.threshold_mwh else 1.0
        zero, no_scale, high = np.zeros(1), np.array([np.inf]), np.array([highest_mwh])
        return {"shortage": State(["shortage so far"], zero, no_scale, low=zero, high=high)}

    def write(self, step: Step) -> None:
        stage = step.stage
        dumpable_mw = self._dumpable_mw(step)
        curtailed_mw = _decide_up_to(step, step.supply.highest_mw - dumpable_mw)
        shortage_mw = _decide_up_to(step, step.demand.highest_mw)
        spill_mw = curtailed_mw
        if dumpable_mw.any():
            dump_mw = _decide_up_to(step, dumpable_mw)
            stage.pay(SPILL.name, dump_mw * self.dump_surcharge_usd_per_mwh * step.hours)
            stage.report(dump_mw=dump_mw)
            spill_mw = curtailed_mw + dump_mw
        step.inject(shortage_mw - spill_mw)
        stage.pay(SPILL.name, spill_mw * self.spill_usd_per_mwh * step.hours)
        stage.pay(SHORTAGE.name, shortage_mw * self.shortage_usd_per_mwh * step.hours)
        stage.next_state["shortage"] = shortage_mw.sum() * step.hours
        if not step.timeline.begins_account(step.number):
            stage.next_state["shortage"] += stage.state["shortage"]
        stage.report(curtailed_mw=curtailed_mw, spill_mw=spill_mw, shortage_mw=shortage_mw)

    def finish(self, step: Step) -> None:
        stage = step.stage
        for decided_mw, most_mw in (
            (stage.results["curtailed_mw"], step.supply.mw - self._dumpable_mw(step)),
            (stage.results["shortage_mw"], step.demand.mw),
        ):
            stage.limit(decided_mw[most_mw.varies], at_most=most_mw[most_mw.varies])
        if step.timeline.ends_account(step.number):
            stage.require(
                SHORTAGE.name,
                stage.next_state["shortage"],
                at_most=self.threshold_mwh,
                or_pay=self.beyond_threshold_usd_per_mwh,
            )

    def _dumpable_mw(self, step: Step) -> Floats:
        return step.forced_mw * (self.dump_surcharge_usd_per_mwh > 0)


def _decide_up_to(step: Step, most_mw: Floats) -> Linear:
    """Return an entry for each bus, which is a decision wherever the bus can have such power."""
    buses = np.flatnonzero(most_mw > 0)
    return step.stage.decide(most_mw[buses]).summed_at(buses, step.bus_count)
