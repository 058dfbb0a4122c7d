"""Real-time dispatch with storage, as stages. `dispatch_reference` states it with bus angles.

The state is each battery's `energy`, the `shortage` so far and what batteries with a limit on
cycles have `delivered` today, in MWh, and the last `output` of each unit whose ramp is limited.
The outcome is each site's `wind`. Decisions are in MW.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.named import NamedStage
from windkeep.lp.slices import State
from windkeep.lp.stage import Problem
from windkeep.models.line_limits import LineLimits
from windkeep.models.ramps import Ramps
from windkeep.netcdf import Variable

UNCLIPPED_REACH = 20  # in capacities: far beyond any path of an autoregression
COST_PARTS = (
    "fuel",
    "cycling",
    "shortage_penalty",
    "spill_penalty",
    "overload_penalty",
    "end_cost",
)


class Dispatch(NamedTuple):
    """One step's decisions in MW, with a row per path."""

    generator: Floats
    link: Floats
    spill: Floats  # per bus
    shortage: Floats  # per bus
    charge: Floats
    discharge: Floats


class Size(NamedTuple):
    """Of each battery. They are expressions of the state where sizes are being chosen."""

    capacity_mwh: Floats | Linear
    min_mwh: Floats | Linear
    end_target_mwh: Floats | Linear


@dataclass(frozen=True)
class Penalties:
    """Shortage beyond `threshold_mwh` over the horizon pays its penalty on top of the plain one."""

    PREFIX: ClassVar[str] = "penalty_"

    shortage_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    spill_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    overload_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    threshold_mwh: Annotated[float, Variable("", "MWh")]
    beyond_threshold_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]


@dataclass(frozen=True)
class DispatchModel:
    """With `prices_all_imbalance`, wind may be negative or beyond capacity.

    While one of the `fast_units` is idle, it offers anything up to its maximum at one price.
    """

    system: System
    batteries: Batteries
    penalties: Penalties
    is_on: Annotated[Bools, Variable("time generator")]
    limits_ramps: Annotated[bool, Variable()] = False
    prices_all_imbalance: Annotated[bool, Variable()] = False
    fast_units: Annotated[Ints, Variable("fast_unit")] = field(
        default_factory=lambda: np.zeros(0, int)
    )

    @cached_property
    def ramps(self) -> Ramps:
        return Ramps.of(self.system.generators, self.system.step_hours, self.limits_ramps)

    @property
    def root_stages(self) -> int:
        """Slow units choose their output in a stage ahead of the first step."""
        return 1 if self.ramps.is_slow.any() else 0

    @cached_property
    def states(self) -> dict[str, State]:
        return self._declared_states()

    def _declared_states(self) -> dict[str, State]:
        fleet, prices, zero = self.batteries, self.penalties, np.zeros(1)
        allowed_mwh = (fleet.cycles_per_day * fleet.capacity_mwh)[fleet.has_cycle_limit]
        most_shortage_mwh = 0.0  # without a price on its threshold, it does not matter
        if prices.beyond_threshold_usd_per_mwh > 0:
            most_shortage_mwh = 2 * prices.threshold_mwh if prices.threshold_mwh else 1.0
        return {
            "energy": State(
                labels=fleet.battery.tolist(),
                initial=fleet.initial_mwh,
                scale=fleet.capacity_mwh,
                low=fleet.min_mwh,
                high=fleet.capacity_mwh,
            ),
            "shortage": State(
                labels=["shortage so far"],
                initial=zero,
                scale=np.array([np.inf]),
                low=zero,
                high=np.array([most_shortage_mwh]),
            ),
            "output": self.ramps.state(self.system.generators),
            "delivered": State(
                labels=[f"delivered by {name}" for name in fleet.battery[fleet.has_cycle_limit]],
                initial=0 * allowed_mwh,
                scale=np.full(len(allowed_mwh), np.inf),
                low=0 * allowed_mwh,
                high=allowed_mwh,
            ),
        }

    @cached_property
    def stages(self) -> list[NamedStage]:
        return [self.stage(step) for step in range(len(self.is_on))]

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(self.stages, self.states)

    def stage(self, step: int) -> NamedStage:
        stage = StageBuilder(self.states, {"wind": self.system.site_count})
        self.write(stage, step, stage.outcome["wind"])
        return stage.build()

    def write(self, stage: StageBuilder, step: int, site_wind_mw: Linear) -> None:
        """Write one step. Its parts return their power by bus."""
        system, network = self.system, self.system.network
        wind_mw = system.wind_share(step) @ site_wind_mw
        above_min_mw, generation_mw = self._generators(stage, step)
        link_mw = self._links(stage)
        must_take_mw, must_serve_mw = self.slack_limits_mw(step)
        spill_mw, shortage_mw = self._spill_and_shortage(stage, step, must_take_mw, must_serve_mw)
        storage_mw = self._batteries(stage, step)
        is_windy = self._most_wind_mw(step) > 0
        stage.limit(spill_mw[is_windy], at_most=(wind_mw + must_take_mw)[is_windy])
        # A share of the site's wind may be more than a bus's farms can produce.
        may_pass = self._most_wind_mw(step) > (1 + 1e-9) * system.wind_capacity_mw
        stage.floor(spill_mw[may_pass], at_least=(wind_mw - system.wind_capacity_mw)[may_pass])

        relief_mw = shortage_mw - spill_mw
        fixed_mw = system.renewable_mw[step] - system.load_mw[step] - network.shunt_mw
        injection_mw = generation_mw + link_mw + relief_mw + storage_mw + wind_mw + fixed_mw

        flow = system.power_flow
        stage.require("balance", injection_mw.summed_at(flow.island, flow.island_count), 0.0, 0.0)
        overload_usd_per_mw = self.penalties.overload_usd_per_mwh * system.step_hours
        lines = partial(LineLimits, flow, penalty_usd_per_mw=overload_usd_per_mw)
        stage.require_lazily("overload_penalty", injection_mw, lines)
        is_last = step == len(self.is_on) - 1
        if is_last:
            self._end(stage)
        if is_last or self.follows_midnight(step + 1):
            self._threshold(stage)
        self.ramps.write(stage, above_min_mw, self.is_flexible(step), self.is_outset(step))

    def _generators(self, stage: StageBuilder, step: int) -> tuple[Linear, Linear]:
        """Each unit's output above its minimum, and each bus's generation."""
        units, hours = self.system.generators_at(step), self.system.step_hours
        is_on = self.is_on[step]
        widths_mw = self.system.segment_mw(step)
        unit, segment = np.nonzero((widths_mw > 0) & self.is_flexible(step)[:, None])
        by_cost = np.argsort(units.segment_cost_usd_per_mwh[unit, segment], kind="stable")
        unit, segment = unit[by_cost], segment[by_cost]  # the kernel prices neighbours together

        segment_mw = stage.decide(upper=widths_mw[unit, segment])
        above_min_mw = segment_mw.summed_at(unit, len(is_on))
        output_mw = above_min_mw + np.where(is_on, units.min_mw, 0.0)
        if len(self.fast_units):
            output_mw = output_mw + self._fast_starts(stage, step)
        fuel_usd_per_hour = units.segment_cost_usd_per_mwh[unit, segment] @ segment_mw
        stage.pay("fuel", (fuel_usd_per_hour + units.min_cost_usd_per_hour @ is_on) * hours)
        stage.report(generator=output_mw)
        return above_min_mw, self._by_bus(output_mw, self._unit_place)

    def _fast_starts(self, stage: StageBuilder, step: int) -> Linear:
        units = self.system.generators
        idle = self.fast_units[~self.is_on[step, self.fast_units]]
        by_cost = idle[np.argsort(units.fast_start_usd_per_mwh(idle), kind="stable")]
        started_mw = stage.decide(upper=self.system.most_mw[step, by_cost])
        usd_per_hour = started_mw * units.fast_start_usd_per_mwh(by_cost)
        stage.pay("fuel", usd_per_hour * self.system.step_hours)
        return started_mw.summed_at(by_cost, len(units.bus))

    def _links(self, stage: StageBuilder) -> Linear:
        links, place_of = self.system.network.links, self.system.network.position
        taken_mw = stage.decide(links.max_mw, lower=links.min_mw)
        usd_per_hour = (taken_mw * links.cost_usd_per_mwh).sum() + links.fixed_usd_per_hour.sum()
        stage.pay("fuel", usd_per_hour * self.system.step_hours)
        stage.report(link=taken_mw)
        delivered_mw = self._by_bus(taken_mw * links.efficiency, place_of(links.to_bus))
        return delivered_mw - self._by_bus(taken_mw, place_of(links.from_bus))

    def _spill_and_shortage(
        self, stage: StageBuilder, step: int, must_take_mw: Floats, must_serve_mw: Floats
    ) -> tuple[Linear, Linear]:
        prices, hours = self.penalties, self.system.step_hours
        most_spill_mw = must_take_mw + self._most_wind_mw(step)
        may_spill, may_lack = np.flatnonzero(most_spill_mw > 0), np.flatnonzero(must_serve_mw > 0)
        spill_mw = self._by_bus(stage.decide(most_spill_mw[may_spill]), may_spill)
        shortage_mw = self._by_bus(stage.decide(must_serve_mw[may_lack]), may_lack)

        stage.pay("spill_penalty", spill_mw * prices.spill_usd_per_mwh * hours)
        stage.pay("shortage_penalty", shortage_mw * prices.shortage_usd_per_mwh * hours)
        stage.next_state["shortage"] = shortage_mw.sum() * hours
        if not self.follows_midnight(step):
            stage.next_state["shortage"] += stage.state["shortage"]
        stage.report(spill=spill_mw, shortage=shortage_mw)
        return spill_mw, shortage_mw

    def _batteries(self, stage: StageBuilder, step: int) -> Linear:
        fleet, hours, size = self.batteries, self.system.step_hours, self._size(stage)
        charge_mw, discharge_mw = self._powers(stage)
        kept = fleet.retention(hours)
        held_mwh = stage.state["energy"] * kept + size.min_mwh * (1 - kept)
        headroom_mwh, usable_mwh = -held_mwh + size.capacity_mwh, held_mwh - size.min_mwh
        mw_per_headroom = 1 / (hours * fleet.charge_efficiency)
        mw_per_usable = fleet.discharge_efficiency / hours

        stage.limit(charge_mw, at_most=headroom_mwh * mw_per_headroom)
        stage.limit(discharge_mw, at_most=usable_mwh * mw_per_usable)
        stage.next_state["energy"] = (
            held_mwh
            + charge_mw * (hours * fleet.charge_efficiency)
            - discharge_mw * (hours / fleet.discharge_efficiency)
        )
        stage.pay("cycling", (charge_mw + discharge_mw) * fleet.cycling_cost_usd_per_mwh * hours)
        stage.pay("cycling", discharge_mw * fleet.discharge_cost_usd_per_mwh * hours)
        if fleet.has_cycle_limit.any():
            self._cycles(stage, step, discharge_mw * hours)
        stage.report(charge=charge_mw, discharge=discharge_mw)
        return self._by_bus(discharge_mw - charge_mw, self.system.network.position(fleet.bus))

    def _size(self, stage: StageBuilder) -> Size:
        fleet = self.batteries
        return Size(fleet.capacity_mwh, fleet.min_mwh, fleet.end_target_mwh)

    def _powers(self, stage: StageBuilder) -> tuple[Linear, Linear]:
        """Charge and discharge."""
        return stage.decide_either(upper=self.batteries.power_mw)

    def _cycles(self, stage: StageBuilder, step: int, discharge_mwh: Linear) -> None:
        fleet, is_limited = self.batteries, self.batteries.has_cycle_limit
        delivered_mwh = discharge_mwh[is_limited]
        if not self.begins_day(step):
            delivered_mwh = delivered_mwh + stage.state["delivered"]
        stage.next_state["delivered"] = delivered_mwh
        allowed_mwh = self._size(stage).capacity_mwh * fleet.cycles_per_day
        stage.require("cycles", delivered_mwh - allowed_mwh[is_limited], at_most=0.0)

    def _end(self, stage: StageBuilder) -> None:
        """What falls due after the last decision."""
        fleet, energy_mwh = self.batteries, stage.next_state["energy"]
        stage.pay("end_cost", (fleet.initial_mwh - energy_mwh) * fleet.end_value_usd_per_mwh)
        stage.require(
            "end_cost",
            energy_mwh - self._size(stage).end_target_mwh,
            at_least=0.0,
            or_pay=fleet.end_shortfall_usd_per_mwh,
        )

    def _threshold(self, stage: StageBuilder) -> None:
        stage.require(
            "shortage_penalty",
            stage.next_state["shortage"],
            at_most=self.penalties.threshold_mwh,
            or_pay=self.penalties.beyond_threshold_usd_per_mwh,
        )

    def describe(self, step: int, decisions: Floats) -> Dispatch:
        stage = self.stages[step]
        inputs = np.zeros(stage.state_count), np.zeros((len(decisions), stage.outcome_count))
        return Dispatch(**stage.read(decisions, *inputs))

    def costs(
        self, step: int, decisions: Floats, state: Mapping[str, Floats], wind_mw: Floats
    ) -> dict[str, Floats]:
        """Each of `COST_PARTS` per path, from the incoming state."""
        found = self.stages[step].costs(decisions, self.problem.states.join(state), wind_mw)
        return {part: found.get(part, np.zeros(len(decisions))) for part in COST_PARTS}

    def prices(self, step: int, row_price: Floats, monitored_lines: Ints) -> Floats:
        """Nodal prices in $/MWh, from a solve's row prices."""
        flow = self.system.power_flow
        of_rows = self.stages[step].row_prices(row_price, monitored_lines)
        congestion = of_rows["overload_penalty"] @ flow.shift_factors(monitored_lines)
        return (of_rows["balance"][..., flow.island] + congestion) / self.system.step_hours

    def line_limits(self, step: int) -> LineLimits:
        lines = self.stages[step].lazy_rows
        assert isinstance(lines, LineLimits)
        return lines

    def follows_midnight(self, step: int) -> bool:
        """Whether the threshold of shortage falls due just before the step, and counts anew."""
        return False

    def begins_day(self, step: int) -> bool:
        """Whether cycles count anew: every 24 hours from the start."""
        minutes = self.system.step_minutes
        return step > 0 and step * minutes % (24 * 60) < minutes

    def is_outset(self, step: int) -> bool:
        """Whether nothing is known of the step before."""
        return step == 0

    def was_on(self, step: int) -> Bools:
        """In the step before. A unit that is on from the outset does not start."""
        return self.is_on[max(step - 1, 0)]

    def is_starting(self, step: int) -> Bools:
        """A unit that starts runs at its minimum."""
        return self.is_on[step] & ~self.was_on(step)

    def is_flexible(self, step: int) -> Bools:
        return self.is_on[step] & ~self.is_starting(step)

    def slack_limits_mw(self, step: int) -> tuple[Floats, Floats]:
        """Per bus, what may be spilled besides wind, and what may go unserved.

        They are all that enters and leaves a bus whatever the dispatch, so a step is never
        infeasible, and no bus can invent power or burn it without limit.
        """
        system, units, is_on = self.system, self.system.generators, self.is_on[step]
        fixed_mw = np.array(
            [
                system.renewable_mw[step],
                -system.load_mw[step],
                -system.network.shunt_mw,
                self._least_link_mw,
            ]
        )
        forced_mw = units.min_mw.copy()
        forced_mw[self.ramps.unit] = units.max_mw[self.ramps.unit]  # a ramp can hold it anywhere

        def at_buses(unit_mw: Floats) -> Floats:
            running_mw = np.where(is_on, np.maximum(unit_mw, 0), 0.0)
            return np.bincount(self._unit_place, running_mw, len(system.network.bus)).astype(float)

        must_take_mw = np.maximum(fixed_mw, 0).sum(axis=0) + at_buses(forced_mw)
        drawn_mw = -units.min_mw
        drawn_mw[system.priced_unit] = 0.0  # or shortage could be sold at a price above its penalty
        must_serve_mw = np.maximum(-fixed_mw, 0).sum(axis=0) + at_buses(drawn_mw)
        if self.prices_all_imbalance:
            must_take_mw += UNCLIPPED_REACH * self._most_wind_mw(step)
            must_serve_mw += UNCLIPPED_REACH * self._most_wind_mw(step)
        return must_take_mw, must_serve_mw

    def _by_bus(self, power_mw: Linear, places: Ints) -> Linear:
        return power_mw.summed_at(places, len(self.system.network.bus))

    def _most_wind_mw(self, step: int) -> Floats:
        return self.system.wind_share(step) @ self.system.farms.site_capacity_mw

    @cached_property
    def _unit_place(self) -> Ints:
        return self.system.network.position(self.system.generators.bus)

    @cached_property
    def _least_link_mw(self) -> Floats:
        network = self.system.network
        return network.link_injection() @ np.clip(0.0, network.links.min_mw, network.links.max_mw)
