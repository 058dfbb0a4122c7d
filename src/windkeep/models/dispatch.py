"""Real-time dispatch with storage, as stages. `dispatch_reference` states the same model plainly.

The state is each battery's energy and the shortage so far, in MWh, followed by the last output of
each unit whose ramp is limited. The outcome is each site's wind, and the decisions are the blocks
of `Layout`, all in MW.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.stage import Limits, Problem, Rows, Stage
from windkeep.models.layout import Dispatch, Layout
from windkeep.models.line_limits import LineLimits
from windkeep.models.ramps import Ramps
from windkeep.netcdf import Variable

CONSTANT = -1  # its place among the inputs
UNCLIPPED_REACH = 20  # in capacities: far beyond any path of an autoregression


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
    """With `prices_all_imbalance`, wind may be negative or beyond capacity."""

    system: System
    batteries: Batteries
    penalties: Penalties
    is_on: Annotated[Bools, Variable("time generator")]
    limits_ramps: Annotated[bool, Variable()] = False
    prices_all_imbalance: Annotated[bool, Variable()] = False

    @cached_property
    def ramps(self) -> Ramps:
        return Ramps.of(self.system.generators, self.system.step_hours, self.limits_ramps)

    @cached_property
    def problem(self) -> Problem:
        batteries, range_mw = self.batteries, self.ramps.range_mw
        return Problem(
            stages=[self.stage(step) for step in range(len(self.is_on))],
            initial_state=np.concatenate([batteries.initial_mwh, [0.0], 0 * range_mw]),
            state_scale=np.concatenate([batteries.capacity_mwh, [np.inf], range_mw]),
        )

    def stage(self, step: int) -> Stage:
        layout, system = self._layouts[step], self.system
        injection, transition = self.injection(step), self._transition(layout)
        cost, lower, upper = self._columns(step)
        balance = sparse.csr_array(system.power_flow.islands @ injection)
        zeros = np.zeros(balance.shape[0])
        rows = Rows(balance, zeros, zeros, zeros + np.inf)
        if step == len(self.is_on) - 1:
            rows += self._end_rows(transition)
            end_value = self.batteries.end_value_usd_per_mwh
            cost -= np.append(end_value, 0.0) @ transition
            cost[CONSTANT] += end_value @ self.batteries.initial_mwh
        overload_usd_per_mw = self.penalties.overload_usd_per_mwh * system.step_hours
        lines = LineLimits(system.power_flow, injection, overload_usd_per_mw)
        *_, charge, discharge = layout.blocks
        stage = Stage(
            cost,
            lower,
            upper,
            rows,
            self._limits(layout),
            transition,
            lazy_rows=lines,
            opposed=np.column_stack([charge, discharge]),
        )
        return self.ramps.imposed_on(stage, layout, is_first=step == 0)

    def describe(self, step: int, decisions: Floats) -> Dispatch:
        layout, bus_count = self._layouts[step], len(self.system.network.bus)
        segment, link, spill, shortage, charge, discharge = (
            decisions[:, block] for block in layout.blocks
        )

        def gather(values: Floats, places: Ints, size: int) -> Floats:
            entries = (np.ones(len(places)), places, np.arange(len(places) + 1))
            return (sparse.csc_array(entries, shape=(size, len(places))) @ values.T).T

        return Dispatch(
            layout.min_output_mw + gather(segment, layout.unit, len(layout.min_output_mw)),
            link,
            gather(spill, layout.spill_bus, bus_count),
            gather(shortage, layout.shortage_bus, bus_count),
            charge,
            discharge,
        )

    def prices(self, row_price: Floats, watched_lines: Ints) -> Floats:
        """Nodal prices in $/MWh, from a solve's row prices."""
        flow = self.system.power_flow
        islands = row_price[..., : flow.islands.shape[0]] @ flow.islands
        lines = row_price[..., row_price.shape[-1] - len(watched_lines) :]
        return (islands + lines @ flow.shift_factors(watched_lines)) / self.system.step_hours

    def is_starting(self, step: int) -> Bools:
        """A unit that starts runs at its minimum. One that is on from the outset does not start."""
        return self.is_on[step] & ~self.is_on[max(step - 1, 0)]

    def slack_limits_mw(self, step: int) -> tuple[Floats, Floats]:
        """Per bus, what may be spilled besides wind, and what may go unserved.

        They are all that enters and leaves a bus whatever the dispatch, so a step is never
        infeasible, and no bus can invent power or burn it without limit.
        """
        system, network = self.system, self.system.network
        fixed = [system.renewable_mw[step], -system.load_mw[step], -network.shunt_mw]
        least_link_mw = np.clip(0.0, network.links.min_mw, network.links.max_mw)
        fixed.append(self._link_injection @ least_link_mw)
        units, held = system.generators, self.ramps.unit
        forced_mw = np.tile(units.min_mw, (2, 1))
        forced_mw[0, held] = units.max_mw[held]  # a ramp limit can hold a unit at any output
        must_take, must_serve = (
            np.maximum(sign * np.array(fixed), 0).sum(axis=0)
            + self._unit_at_bus @ np.maximum(sign * unit_mw * self.is_on[step], 0)
            + self.prices_all_imbalance * UNCLIPPED_REACH * self._most_wind_mw
            for sign, unit_mw in zip((1, -1), forced_mw)
        )
        return must_take, must_serve

    @cached_property
    def _most_wind_mw(self) -> Floats:
        return self.system.wind_share @ self.system.farms.site_capacity_mw

    @property
    def _wind_inputs(self) -> Ints:
        """Their places among the inputs, counted from the end."""
        return np.arange(-self.system.wind_share.shape[1], 0) + CONSTANT

    @property
    def _input_count(self) -> int:
        return len(self.batteries) + 2 + len(self._wind_inputs)

    @cached_property
    def _unit_at_bus(self) -> sparse.csc_array:
        return self.system.network.placement(self.system.generators.bus)

    @cached_property
    def _link_injection(self) -> sparse.csc_array:
        return self.system.network.link_injection()

    @cached_property
    def _layouts(self) -> list[Layout]:
        return [self._layout(step) for step in range(len(self.is_on))]

    def _layout(self, step: int) -> Layout:
        system, units = self.system, self.system.generators
        is_flexible = self.is_on[step] & ~self.is_starting(step)
        unit, segment = np.nonzero((units.segment_mw > 0) & is_flexible[:, None])
        by_cost = np.argsort(units.segment_cost_usd_per_mwh[unit, segment], kind="stable")
        must_take_mw, must_serve_mw = self.slack_limits_mw(step)
        return Layout(
            min_output_mw=units.min_mw * self.is_on[step],
            unit=unit[by_cost],
            segment=segment[by_cost],
            spill_bus=np.flatnonzero(must_take_mw + self._most_wind_mw > 0),
            shortage_bus=np.flatnonzero(must_serve_mw > 0),
            must_take_mw=must_take_mw,
            must_serve_mw=must_serve_mw,
            link_count=len(system.network.links.link),
            battery_count=len(self.batteries),
        )

    def _columns(self, step: int) -> tuple[Floats, Floats, Floats]:
        """The cost of each variable, and the bounds of each decision."""
        layout, system, batteries = self._layouts[step], self.system, self.batteries
        units, links, count = system.generators, system.network.links, layout.decision_count
        segment, link, spill, shortage, charge, discharge = layout.blocks
        cost, lower, upper = np.zeros(count + self._input_count), np.zeros(count), np.zeros(count)
        cost[segment] = units.segment_cost_usd_per_mwh[layout.unit, layout.segment]
        upper[segment] = units.segment_mw[layout.unit, layout.segment]
        lower[link], upper[link] = links.min_mw, links.max_mw
        cost[spill] = self.penalties.spill_usd_per_mwh
        upper[spill] = (layout.must_take_mw + self._most_wind_mw)[layout.spill_bus]
        cost[shortage] = self.penalties.shortage_usd_per_mwh
        upper[shortage] = layout.must_serve_mw[layout.shortage_bus]
        cost[charge] = cost[discharge] = batteries.cycling_cost_usd_per_mwh
        upper[charge] = upper[discharge] = batteries.power_mw
        cost[CONSTANT] = units.min_cost_usd_per_hour @ self.is_on[step]
        return cost * system.step_hours, lower, upper

    def injection(self, step: int) -> sparse.csc_array:
        """What each variable puts into each bus."""
        layout, system, network = self._layouts[step], self.system, self.system.network
        segment, link, spill, shortage, charge, discharge = layout.blocks
        width, buses = layout.decision_count + self._input_count, np.arange(len(network.bus))
        battery_bus, links = network.position(self.batteries.bus), self._link_injection.tocoo()
        fixed_mw = system.renewable_mw[step] - system.load_mw[step] - network.shunt_mw
        return _assemble(
            (len(buses), width),
            (self._unit_at_bus.indices[layout.unit], segment, 1.0),
            (links.row, link[links.col], links.data),
            (layout.spill_bus, spill, -1.0),
            (layout.shortage_bus, shortage, 1.0),
            (battery_bus, charge, -1.0),
            (battery_bus, discharge, 1.0),
            (buses[:, None], width + self._wind_inputs, system.wind_share),
            (buses, width + CONSTANT, fixed_mw + self._unit_at_bus @ layout.min_output_mw),
        ).tocsc()

    def _transition(self, layout: Layout) -> sparse.csr_array:
        batteries, hours, count = self.batteries, self.system.step_hours, layout.decision_count
        *_, shortage, charge, discharge = layout.blocks
        states, width = np.arange(len(batteries) + 1), count + self._input_count
        kept = batteries.retention(hours)
        return _assemble(
            (len(states), width),
            (states, count + states, np.append(kept, 1.0)),
            (states[:-1], width + CONSTANT, (1 - kept) * batteries.min_mwh),
            (states[:-1], charge, hours * batteries.charge_efficiency),
            (states[:-1], discharge, -hours / batteries.discharge_efficiency),
            (states[-1], shortage, hours),
        ).tocsr()

    def _limits(self, layout: Layout) -> Limits:
        """Charge fits the headroom, discharge the stored energy, and spill the wind that blows."""
        batteries, hours, share = self.batteries, self.system.step_hours, self.system.wind_share
        _, _, spill, _, charge, discharge = layout.blocks
        is_windy = self._most_wind_mw[layout.spill_bus] > 0
        windy_bus, each = layout.spill_bus[is_windy], np.arange(len(batteries))
        columns = np.concatenate([charge, discharge, spill[is_windy]])
        charging, discharging, spilling = np.split(
            np.arange(len(columns)), [len(each), 2 * len(each)]
        )
        mw_per_headroom = 1 / (hours * batteries.charge_efficiency)
        mw_per_stored = batteries.discharge_efficiency / hours
        width, kept = self._input_count, batteries.retention(hours)
        ceiling_mwh = batteries.capacity_mwh - (1 - kept) * batteries.min_mwh
        matrix = _assemble(
            (len(columns), width),
            (charging, each, -mw_per_headroom * kept),
            (charging, width + CONSTANT, mw_per_headroom * ceiling_mwh),
            (discharging, each, mw_per_stored * kept),
            (discharging, width + CONSTANT, -mw_per_stored * kept * batteries.min_mwh),
            (spilling[:, None], width + self._wind_inputs, share[windy_bus]),
            (spilling, width + CONSTANT, layout.must_take_mw[windy_bus]),
        )
        return Limits(columns, np.ones(len(columns), bool), matrix.tocsr())

    def _end_rows(self, transition: sparse.csr_array) -> Rows:
        """The storage targets and the shortage threshold, on the state after the last decision."""
        batteries, penalties = self.batteries, self.penalties
        return Rows(
            transition,
            np.append(batteries.end_target_mwh, -np.inf),
            np.append(np.full(len(batteries), np.inf), penalties.threshold_mwh),
            np.append(batteries.end_shortfall_usd_per_mwh, penalties.beyond_threshold_usd_per_mwh),
        )


def _assemble(shape: tuple[int, int], *parts: tuple) -> sparse.coo_array:
    """A sparse matrix from parts of (rows, columns, values), each broadcast to one shape."""
    flat = [map(np.ravel, np.broadcast_arrays(*part)) for part in parts]
    row, column, value = map(np.concatenate, zip(*flat))
    kept = value != 0
    return sparse.coo_array((value[kept], (row[kept], column[kept])), shape=shape)
