"""The committed generators, with their ramp limits and fast starts."""

from dataclasses import dataclass, field, replace
from typing import Annotated, NamedTuple, Self

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import steps_down
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.components.component import Component, CostPart, Result, Step
from windkeep.netcdf import Variable

FUEL = CostPart("fuel", "Fuel", "the units' cost curves")
STARTS = CostPart("start_cost", "Starts", "the units' start costs")


class Ramps(NamedTuple):
    """The units whose ramp limits can bind, with those limits per step. A slow unit's are zero."""

    unit: Ints
    range_mw: Floats
    up_mw: Floats
    down_mw: Floats
    is_slow: Bools


@dataclass(frozen=True)
class Generation(Component):
    """A unit that is on offers the segments of its cost curve, but starts at its minimum.

    With `pays_starts`, each start of the commitment is paid in its step, according to the unit's
    downtime. While one of the `fast_units` is idle, it offers anything up to its maximum at one
    price.

    The state `output` is the last output above the minimum of each unit whose ramp can bind. Ramp
    limits hold between two steps in which the unit is on. Slow units choose one output in a root
    stage, before any wind is seen, which is the two-scale model.
    """

    COST_PARTS = (FUEL, STARTS)
    RESULTS = (
        Result("generation_mw"),
        Result("slow_generation_mw"),
        Result("ramped_generation_mw"),
    )

    is_on: Annotated[Bools, Variable("time generator")]
    limits_ramps: Annotated[bool, Variable()] = False
    fast_units: Annotated[Ints, Variable("fast_unit")] = field(
        default_factory=lambda: np.zeros(0, int)
    )
    pays_starts: Annotated[bool, Variable()] = field(default_factory=bool)
    earlier: Bools | None = None  # `is_on` in the steps just before the first, if that is known

    def states(self, system: System) -> dict[str, State]:
        ramps = self.ramps(system)
        labels = [f"output of {name}" for name in system.generators.generator[ramps.unit]]
        zeros = np.zeros(len(labels))
        return {"output": State(labels, zeros, ramps.range_mw, low=zeros, high=ramps.range_mw)}

    def write(self, step: Step) -> None:
        stage, units, is_on = step.stage, step.system.generators, self.is_on[step.number]
        ramps = self.ramps(step.system)
        above_min_mw = self._write_segments(step)
        output_mw = above_min_mw + np.where(is_on, units.min_mw, 0.0)
        if len(self.fast_units):
            output_mw = output_mw + self._write_fast_starts(step)
        if self.pays_starts:
            start_usd = self.start_cost_usd(step.system, step.number)
            stage.pay(STARTS.name, Linear.constants(np.array([start_usd])))
        step.inject(output_mw, at=units.bus)
        stage.next_state["output"] = above_min_mw[ramps.unit]
        stage.report(
            output_mw=output_mw,
            generation_mw=output_mw,
            slow_generation_mw=output_mw[units.is_slow],
            ramped_generation_mw=output_mw[ramps.unit[~ramps.is_slow]],
        )

        forced_mw = units.min_mw.copy()
        forced_mw[ramps.unit] = units.max_mw[ramps.unit]  # a ramp can hold it anywhere
        at_bus = step.system.network.placement(units.bus)
        step.forced_mw = at_bus @ (is_on * np.maximum(forced_mw, 0))
        step.supply.add(step.forced_mw)
        step.demand.add(at_bus @ (is_on * np.maximum(-units.min_mw, 0)))

    def finish(self, step: Step) -> None:
        stage, ramps = step.stage, self.ramps(step.system)
        is_held = self.is_flexible(step.number)[ramps.unit]
        if not self.knows_step_before(step.number):
            is_held &= ramps.is_slow
        rise_mw = stage.next_state["output"] - stage.state["output"]
        stage.require("ramps", rise_mw[is_held], -ramps.down_mw[is_held], ramps.up_mw[is_held])

    def has_root_decisions(self, system: System) -> bool:
        return bool(self.ramps(system).is_slow.any())

    def write_root(self, stage: StageBuilder, system: System) -> None:
        """Choose the slow units' output. Its fuel is paid for in the steps that burn it."""
        ramps = self.ramps(system)
        slow_mw = stage.decide(upper=ramps.range_mw[ramps.is_slow])
        others_mw = stage.state["output"] * np.where(ramps.is_slow, 0.0, 1.0)
        slow = np.flatnonzero(ramps.is_slow)
        stage.next_state["output"] = others_mw + slow_mw.summed_at(slow, others_mw.size)

    def during(self, steps: slice) -> Self:
        return replace(self, is_on=self.is_on[steps])

    def ramps(self, system: System) -> Ramps:
        units, hours = system.generators, system.step_hours
        up_mw = down_mw = np.full(len(units.bus), np.inf)
        if self.limits_ramps:
            up_mw, down_mw = hours * units.ramp_up_mw_per_hour, hours * units.ramp_down_mw_per_hour
        up_mw, down_mw = np.where(units.is_slow, 0.0, up_mw), np.where(units.is_slow, 0.0, down_mw)
        range_mw = units.segment_mw.sum(axis=1)
        unit = np.flatnonzero(np.minimum(up_mw, down_mw) < range_mw)
        return Ramps(unit, range_mw[unit], up_mw[unit], down_mw[unit], units.is_slow[unit])

    def knows_step_before(self, step: int) -> bool:
        return step > 0 or self.earlier is not None

    def was_on(self, step: int) -> Bools:
        """Return which units were on in the step before, or if that is unknown, in this one."""
        if step == 0:
            return self.is_on[0] if self.earlier is None else self.earlier[-1]
        return self.is_on[step - 1]

    def is_flexible(self, step: int) -> Bools:
        """Return which units are on, and are past the step in which they start."""
        return self.is_on[step] & self.was_on(step)

    def on_before(self, step: int) -> Bools:
        """Return which units were on in each of the steps that are known before this one."""
        own = self.is_on[:step]
        return own if self.earlier is None else np.vstack([self.earlier, own])

    def start_cost_usd(self, system: System, step: int) -> float:
        is_starting = self.is_on[step] & ~self.was_on(step)
        if not is_starting.any():
            return 0.0
        down_hours = steps_down(self.on_before(step)) * system.step_hours
        return float(system.generators.start_cost_after(down_hours) @ is_starting)

    def _write_segments(self, step: Step) -> Linear:
        """Return each unit's output above its minimum."""
        units, is_on = step.system.generators, self.is_on[step.number]
        widths_mw, prices = step.system.segment_mw(step.number), units.segment_cost_usd_per_mwh
        unit, segment = np.nonzero((widths_mw > 0) & self.is_flexible(step.number)[:, None])
        by_cost = np.argsort(prices[unit, segment], kind="stable")
        unit, segment = unit[by_cost], segment[by_cost]  # the kernel prices neighbours together
        segment_mw = step.stage.decide(upper=widths_mw[unit, segment])
        usd_per_hour = prices[unit, segment] @ segment_mw + units.min_cost_usd_per_hour @ is_on
        step.stage.pay("fuel", usd_per_hour * step.hours)
        return segment_mw.summed_at(unit, len(is_on))

    def _write_fast_starts(self, step: Step) -> Linear:
        """Return each unit's output while the commitment leaves it idle."""
        units = step.system.generators
        idle = self.fast_units[~self.is_on[step.number, self.fast_units]]
        by_cost = idle[np.argsort(units.fast_start_usd_per_mwh(idle), kind="stable")]
        started_mw = step.stage.decide(upper=step.system.most_mw[step.number, by_cost])
        step.stage.pay("fuel", started_mw * units.fast_start_usd_per_mwh(by_cost) * step.hours)
        return started_mw.summed_at(by_cost, len(units.bus))
