"""Load shedding and curtailment, which balance a bus when nothing else can."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from windkeep.grid.system import System
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.components.component import Component, CostPart, Inflexible, Result, Step
from windkeep.netcdf import Variable


def _price_of_shortage(penalties: Mapping[str, float]) -> str:
    text = f"${penalties['shortage_usd_per_mwh']:,.10g}/MWh"
    if beyond := penalties["beyond_threshold_usd_per_mwh"]:
        text += f", and ${beyond:,.10g}/MWh more beyond {penalties['threshold_mwh']:,.10g} MWh"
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
    lambda penalties: f"${penalties['spill_usd_per_mwh']:,.10g}/MWh",
    column="spill_cost",
    is_penalty=True,
)


@dataclass(frozen=True)
class Imbalance(Component):
    """*Shortage* is load that is shed, and *spill* is power that is curtailed.

    The state `shortage` is the energy shed so far. Where an account ends, what exceeds
    `threshold_mwh` pays its penalty on top of the plain one.
    """

    PREFIX: ClassVar[str] = "penalty_"
    COST_PARTS = (SHORTAGE, SPILL)
    RESULTS = (Result("shortage_mw", label="Shortage"), Result("spill_mw", label="Curtailment"))

    shortage_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    spill_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    threshold_mwh: Annotated[float, Variable("", "MWh")]
    beyond_threshold_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]

    def states(self, system: System) -> dict[str, State]:
        highest_mwh = 0.0  # without a price on its threshold, the state does not matter
        if self.beyond_threshold_usd_per_mwh > 0:
            highest_mwh = 2 * self.threshold_mwh if self.threshold_mwh else 1.0
        zero, no_scale, high = np.zeros(1), np.array([np.inf]), np.array([highest_mwh])
        return {"shortage": State(["shortage so far"], zero, no_scale, low=zero, high=high)}

    def write(self, step: Step) -> None:
        stage = step.stage
        spill_mw, shortage_mw = _decide_up_to(step, step.supply), _decide_up_to(step, step.demand)
        step.inject(shortage_mw - spill_mw)
        stage.pay(SPILL.name, spill_mw * self.spill_usd_per_mwh * step.hours)
        stage.pay(SHORTAGE.name, shortage_mw * self.shortage_usd_per_mwh * step.hours)
        stage.next_state["shortage"] = shortage_mw.sum() * step.hours
        if not step.timeline.begins_account(step.number):
            stage.next_state["shortage"] += stage.state["shortage"]
        stage.report(spill_mw=spill_mw, shortage_mw=shortage_mw)

    def finish(self, step: Step) -> None:
        stage = step.stage
        for name, inflexible in (("spill_mw", step.supply), ("shortage_mw", step.demand)):
            is_random = inflexible.mw.varies
            stage.limit(stage.results[name][is_random], at_most=inflexible.mw[is_random])
        if step.timeline.ends_account(step.number):
            stage.require(
                SHORTAGE.name,
                stage.next_state["shortage"],
                at_most=self.threshold_mwh,
                or_pay=self.beyond_threshold_usd_per_mwh,
            )


def _decide_up_to(step: Step, inflexible: Inflexible) -> Linear:
    """Return an entry for each bus, which is a decision wherever the bus can have such power."""
    buses = np.flatnonzero(inflexible.highest_mw > 0)
    return step.stage.decide(inflexible.highest_mw[buses]).summed_at(buses, step.bus_count)
