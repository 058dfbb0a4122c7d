"""The batteries in the unit commitment, written hour by hour by the dispatch's own component."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.embedded import EmbeddedStage
from windkeep.lp.highs import LinearProgram
from windkeep.lp.linear import Linear
from windkeep.lp.slices import slices_of
from windkeep.models.components.component import Step
from windkeep.models.components.storage import Storage
from windkeep.models.timeline import Timeline


@dataclass(frozen=True)
class StoragePlan:
    """How a commitment may use the batteries.

    Their end targets hold before the look-ahead and again after it. With `reserve_hours` they may
    hold spinning reserve, if they have the energy to sustain it for that long.
    """

    storage: Storage
    reserve_hours: float | None = None


class HourlyStorage:
    """The batteries' part of a commitment's program. Expressions are by hour, and then by bus.

    The hours after the first `kept_hours` are the look-ahead.
    """

    def __init__(
        self, lp: LinearProgram, system: System, plan: StoragePlan, kept_hours: int
    ) -> None:
        self._plan, self._kept_hours = plan, kept_hours
        self._system = replace(system, step_minutes=60, leak_hours=np.ones(len(system.time)))
        self._states = plan.storage.states(system)
        self.states = slices_of(self._states)
        hours = system.hour[-1] + 1
        steps = [self._written(hour, hours) for hour in range(hours)]
        self._hours = [EmbeddedStage(lp, step.stage.build()) for step in steps]
        for hour, following in pairwise(self._hours):
            hour.link_to(following)
        self.first_state = self._hours[0].state
        initial = {name: state.initial for name, state in self._states.items()}
        lp.fix(self.first_state, self.states.join(initial))

        self.injection_mw = self._by_hour([step.injection_mw for step in steps])
        self.ready_mw = self._by_hour([step.stage.results["ready_mw"] for step in steps])

    def planned_energy_mwh(self, values: Floats) -> Floats:
        """Return what each battery holds when the look-ahead begins."""
        last = self._hours[self._kept_hours - 1]
        return self.states.split(last.stage.transition @ values[last.columns])["energy"]

    def _by_hour(self, values: list[Linear]) -> Linear:
        return Linear.stack([hour.in_program(value) for hour, value in zip(self._hours, values)])

    def _written(self, hour: int, hours: int) -> Step:
        storage, kept_hours = self._plan.storage, self._kept_hours
        end = kept_hours if hour < kept_hours else hours
        if end < hours:  # what is left in store is valued once, at the very end
            no_value = np.zeros(len(storage.batteries))
            fleet = replace(storage.batteries, end_value_usd_per_mwh=no_value)
            storage = replace(storage, batteries=fleet)
        # The 25th hour of a day on which the clocks change begins no new day.
        timeline = Timeline(end, day_starts={*range(24, kept_hours - 1, 24), kept_hours})
        step = Step(hour, self._system, timeline, StageBuilder(self._states, outcomes={}))
        storage.write(step)
        storage.finish(step)
        ready_mw = step.stage.results["discharge_mw"] - step.stage.results["charge_mw"]
        if self._plan.reserve_hours:
            ready_mw = ready_mw + self._reserve_mw(step.stage, ready_mw, self._plan.reserve_hours)
        step.stage.report(ready_mw=ready_mw.sum())
        return step

    def _reserve_mw(self, stage: StageBuilder, net_discharge_mw: Linear, hours: float) -> Linear:
        """Add reserve within each battery's spare power, and within its energy all hour long."""
        fleet, size = self._plan.storage.batteries, self._plan.storage.size(stage)
        reserve_mw = stage.decide(upper=2 * fleet.power_mw)
        stage.require("reserve", reserve_mw + net_discharge_mw - size.power_mw, at_most=0.0)
        needed_mwh = reserve_mw * (hours / fleet.discharge_efficiency) + size.min_mwh
        for energy_mwh in (stage.state["energy"], stage.next_state["energy"]):
            stage.require("reserve", needed_mwh - energy_mwh, at_most=0.0)
        return reserve_mw
