"""The batteries."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Names
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.components.component import Component, CostPart, Result, Step

CYCLING = CostPart("cycling", "Battery degradation", "each battery's own rate")
END_COST = CostPart("end_cost", "Energy left in store", "each battery's end target and value")


class Size(NamedTuple):
    power_mw: Floats | Linear
    capacity_mwh: Floats | Linear
    min_mwh: Floats | Linear
    end_target_mwh: Floats | Linear


@dataclass(frozen=True)
class Storage(Component):
    """The states are each battery's `energy`, and under a cycle limit, what it has `delivered`.

    With `sizes_in_state`, the `capacity`, `power` and end `target` are states too, so that cuts
    hold for every size. They begin at the batteries' own, and no power can be larger.
    """

    COST_PARTS = (CYCLING, END_COST)
    RESULTS = (
        Result("charge_mw", by="battery"),
        Result("discharge_mw", by="battery", label="Discharge"),
        Result("energy_mwh", "MWh", by="battery"),  # after the step
    )

    batteries: Batteries = field(default_factory=Batteries.none)
    sizes_in_state: bool = False

    def states(self, system: System) -> dict[str, State]:
        fleet = self.batteries
        allowed_mwh = (fleet.cycles_per_day * fleet.capacity_mwh)[fleet.has_cycle_limit]
        states = {
            "energy": State(
                labels=fleet.battery.tolist(),
                initial=fleet.initial_mwh,
                scale=fleet.capacity_mwh,
                low=fleet.min_mwh,
                high=fleet.capacity_mwh,
            ),
            "delivered": State(
                labels=[f"delivered by {name}" for name in fleet.battery[fleet.has_cycle_limit]],
                initial=0 * allowed_mwh,
                scale=np.full(len(allowed_mwh), np.inf),
                low=0 * allowed_mwh,
                high=allowed_mwh,
            ),
        }
        if self.sizes_in_state:
            sizes = fleet.capacity_mwh, fleet.power_mw, fleet.end_target_mwh
            for name, size in zip(("capacity", "power", "target"), sizes):
                labels = [f"{name} of {battery}" for battery in fleet.battery]
                states[name] = State(labels, size, np.full(len(size), np.inf), low=size, high=size)
        return states

    def coordinates(self, system: System) -> dict[str, Names]:
        return {"battery": self.batteries.battery}

    def write(self, step: Step) -> None:
        stage, fleet, hours, size = step.stage, self.batteries, step.hours, self.size(step.stage)
        charge_mw, discharge_mw = stage.decide_either(upper=fleet.power_mw)
        if self.sizes_in_state:  # one row serves both directions, since no decision uses both
            stage.require("power", charge_mw + discharge_mw - size.power_mw, at_most=0.0)
        kept = fleet.retention(step.system.leak_hours[step.number])
        held_mwh = stage.state["energy"] * kept + size.min_mwh * (1 - kept)
        headroom_mwh, usable_mwh = -held_mwh + size.capacity_mwh, held_mwh - size.min_mwh
        mw_per_headroom = 1 / (hours * fleet.charge_efficiency)
        mw_per_usable = fleet.discharge_efficiency / hours

        stage.limit(charge_mw, at_most=headroom_mwh * mw_per_headroom)
        stage.limit(discharge_mw, at_most=usable_mwh * mw_per_usable)
        stage.next_state["energy"] = energy_mwh = (
            held_mwh
            + charge_mw * (hours * fleet.charge_efficiency)
            - discharge_mw * (hours / fleet.discharge_efficiency)
        )
        stage.pay("cycling", (charge_mw + discharge_mw) * fleet.cycling_cost_usd_per_mwh * hours)
        stage.pay("cycling", discharge_mw * fleet.discharge_cost_usd_per_mwh * hours)
        if fleet.has_cycle_limit.any():
            self._limit_cycles(step, discharge_mw * hours)
        step.inject(discharge_mw - charge_mw, at=fleet.bus)
        stage.report(charge_mw=charge_mw, discharge_mw=discharge_mw, energy_mwh=energy_mwh)

    def finish(self, step: Step) -> None:
        """Write the terminal value and the end target of the stored energy."""
        if not step.timeline.is_last(step.number):
            return
        stage, fleet, energy_mwh = step.stage, self.batteries, step.stage.next_state["energy"]
        stage.pay("end_cost", (fleet.initial_mwh - energy_mwh) * fleet.end_value_usd_per_mwh)
        above_target_mwh = energy_mwh - self.size(stage).end_target_mwh
        stage.require("end_cost", above_target_mwh, 0.0, or_pay=fleet.end_shortfall_usd_per_mwh)

    def size(self, stage: StageBuilder) -> Size:
        fleet = self.batteries
        if not self.sizes_in_state:
            return Size(fleet.power_mw, fleet.capacity_mwh, fleet.min_mwh, fleet.end_target_mwh)
        capacity_mwh = stage.state["capacity"]
        min_mwh = capacity_mwh * (fleet.min_mwh / fleet.capacity_mwh)
        return Size(stage.state["power"], capacity_mwh, min_mwh, stage.state["target"])

    def _limit_cycles(self, step: Step, discharge_mwh: Linear) -> None:
        stage, fleet, is_limited = step.stage, self.batteries, self.batteries.has_cycle_limit
        delivered_mwh = discharge_mwh[is_limited]
        if not step.timeline.begins_day(step.number):
            delivered_mwh = delivered_mwh + stage.state["delivered"]
        stage.next_state["delivered"] = delivered_mwh
        allowed_mwh = self.size(stage).capacity_mwh * fleet.cycles_per_day
        stage.require("cycles", delivered_mwh - allowed_mwh[is_limited], at_most=0.0)
