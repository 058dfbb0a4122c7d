"""An independent check of simulated dispatch against the physical limits and the costs.

It shares the model's data, but none of its equations: it solves for bus angles with its own
factorization, and rebuilds each step's cost from the outputs.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from windkeep.arrays import Floats, Ints
from windkeep.models.components.component import Values
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.components.wind import WIND
from windkeep.models.dispatch import DispatchModel


class Residuals(NamedTuple):
    """The largest error of each kind, per path. An unpaid overload is an error of cost."""

    balance_mw: Floats
    generator_mw: Floats
    ramp_mw: Floats
    battery_mwh: Floats
    cost_usd: Floats
    up_down_hours: Floats  # the violation of a unit's minimum up or down time


RESIDUAL_UNITS = ("MW", "MW", "MW", "MWh", "USD", "h")
TOLERANCES = dict.fromkeys(Residuals._fields, 1e-3) | {"cost_usd": 0.1}


class Auditor:
    """An auditor checks a batch of paths, one step at a time. The steps must come in order."""

    def __init__(self, model: DispatchModel) -> None:
        self.model, self._generation = model, model.component(Generation)
        self._last_output_mw: Floats | None = None
        network, system = model.system.network, model.system
        # Units are committed by the hour, which some steps do not divide.
        self._rounding_hours = system.step_hours if 60 % system.step_minutes else 0.0
        lines, links, at = network.lines, network.links, network.placement
        self._leaving = sparse.csr_array(at(lines.from_bus) - at(lines.to_bus))
        laplacian = self._leaving @ sparse.diags_array(lines.susceptance_mw) @ self._leaving.T
        island = connected_components(abs(self._leaving) @ abs(self._leaving).T)[1]
        self._free = np.delete(np.arange(len(island)), np.unique(island, return_index=True)[1])
        self._angles = splu(sparse.csc_array(laplacian[self._free][:, self._free]), "MMD_AT_PLUS_A")
        self._at_unit, self._at_battery = at(system.generators.bus), at(model.batteries.bus)
        self._by_link = at(links.to_bus) @ sparse.diags_array(links.efficiency) - at(links.from_bus)

    def check(
        self, step: int, values: Values, before: Values, after: Values, cost_usd: Floats
    ) -> tuple[Floats, Residuals]:
        """Return one step's flows and residuals, from its results, its series and its states."""
        restated = [one.restate(self.model.system, step, values) for one in self.model.components]
        flow_mw, imbalance_mw = self._flows(step, values, sum(one.injection_mw for one in restated))
        true_usd = self._cost(step, values, flow_mw, after) + sum(one.cost_usd for one in restated)
        start_usd, early_hours = self._switches(step) if self._generation.pays_starts else (0, 0)
        return flow_mw, Residuals(
            balance_mw=imbalance_mw,
            generator_mw=self._generator_residual(step, values),
            ramp_mw=self._ramp_residual(step, values["output_mw"], before),
            battery_mwh=self._battery_residual(step, values, before, after),
            cost_usd=np.abs(true_usd + start_usd - cost_usd),
            up_down_hours=np.full(len(cost_usd), early_hours),
        )

    def _switches(self, step: int) -> tuple[float, float]:
        """Return this step's start cost and the largest violation of a minimum up or down time."""
        system, is_on = self.model.system, self._generation.is_on[step]
        units, history = system.generators, self._generation.on_before(step)
        start_usd = early_hours = 0.0
        for unit in np.flatnonzero(is_on != self._generation.was_on(step)):
            alike = np.flatnonzero(history[:, unit] == is_on[unit])
            steps_between = len(history) - 1 - alike[-1] if len(alike) else np.inf
            hours = steps_between * system.step_hours
            if is_on[unit]:
                prices_usd = [units.start_cost_usd[unit]]
                prices_usd += [
                    usd[unit] for usd, within in units.start_tiers if hours < within[unit]
                ]
                start_usd += min(prices_usd)
            if unit not in system.limited_unit:  # an outage overrides minimum times
                min_hours = units.min_down_hours if is_on[unit] else units.min_up_hours
                early_hours = max(early_hours, min_hours[unit] - hours - self._rounding_hours)
        return start_usd, early_hours

    def _flows(self, step: int, values: Values, other_mw: Floats | float) -> tuple[Floats, Floats]:
        system, lines = self.model.system, self.model.system.network.lines
        fixed_mw = system.renewable_mw[step] - system.load_mw[step] - system.network.shunt_mw
        injection_mw = (
            fixed_mw[:, None]
            + system.wind_share(step) @ values[WIND].T
            + self._at_unit @ values["output_mw"].T
            + self._by_link @ values["link_mw"].T
            + self._at_battery @ (values["discharge_mw"] - values["charge_mw"]).T
            + (values["shortage_mw"] - values["spill_mw"] + other_mw).T
        )
        shifted_mw = (lines.susceptance_mw * lines.shift_rad)[:, None]
        angle = np.zeros_like(injection_mw)
        angle[self._free] = self._angles.solve(
            (injection_mw + self._leaving @ shifted_mw)[self._free]
        )
        flow_mw = lines.susceptance_mw[:, None] * (self._leaving.T @ angle) - shifted_mw
        return flow_mw.T, np.abs(self._leaving @ flow_mw - injection_mw).max(axis=0)

    def _generator_residual(self, step: int, values: Values) -> Floats:
        units, links = self.model.system.generators, self.model.system.network.links
        is_on, was_on = self._generation.is_on[step], self._generation.was_on(step)
        least_mw = np.where(is_on, units.min_mw, 0.0)
        available_mw = self.model.system.most_mw[step]
        most_mw = np.where(is_on & was_on, np.maximum(available_mw, least_mw), least_mw)
        idle = self._idle_fast_units(step)
        most_mw[idle] = available_mw[idle]
        return np.maximum(
            _outside(values["output_mw"], least_mw, most_mw),
            _outside(values["link_mw"], links.min_mw, links.max_mw),
        )

    def _idle_fast_units(self, step: int) -> Ints:
        return np.intersect1d(
            self._generation.fast_units, np.flatnonzero(~self._generation.is_on[step])
        )

    def _ramp_residual(self, step: int, output_mw: Floats, before: Values) -> Floats:
        model, last_mw = self.model, self._last_output_mw
        self._last_output_mw = output_mw
        units, hours = model.system.generators, model.system.step_hours
        if not self._generation.knows_step_before(step):
            return np.zeros(len(output_mw))
        if last_mw is None:  # from the day before; slow units are set again each day
            last_mw = output_mw.copy()
            ramped = self._generation.ramps(model.system).unit
            last_mw[:, ramped] = units.min_mw[ramped] + before["output"]
            last_mw[:, units.is_slow] = output_mw[:, units.is_slow]
        stays_on = self._generation.is_on[step] & self._generation.was_on(step)
        is_held = stays_on & (units.is_slow | self._generation.limits_ramps)
        down_mw = np.where(units.is_slow, 0.0, hours * units.ramp_down_mw_per_hour)
        up_mw = np.where(units.is_slow, 0.0, hours * units.ramp_up_mw_per_hour)
        return _outside((output_mw - last_mw)[:, is_held], -down_mw[is_held], up_mw[is_held])

    def _battery_residual(self, step: int, values: Values, before: Values, after: Values) -> Floats:
        fleet, hours = self.model.batteries, self.model.system.step_hours
        gain_mw = values["charge_mw"] * fleet.charge_efficiency
        gain_mw -= values["discharge_mw"] / fleet.discharge_efficiency
        usable_mwh = before["energy"] - fleet.min_mwh
        leak_hours = self.model.system.leak_hours[step]
        leaked_mwh = usable_mwh * (1 - (1 - fleet.self_discharge_per_hour) ** leak_hours)
        energy_mwh = before["energy"] + hours * gain_mw - leaked_mwh
        shortage_mwh = hours * values["shortage_mw"].sum(axis=1, keepdims=True)
        if not self.model.timeline.begins_account(step):
            shortage_mwh = shortage_mwh + before["shortage"]
        is_limited = fleet.has_cycle_limit
        delivered_mwh = hours * values["discharge_mw"][:, is_limited]
        if not self.model.timeline.begins_day(step):
            delivered_mwh = delivered_mwh + before["delivered"]
        allowed_mwh = (fleet.cycles_per_day * fleet.capacity_mwh)[is_limited]
        residuals = [
            _outside(after["delivered"], delivered_mwh, np.minimum(delivered_mwh, allowed_mwh)),
            _outside(after["energy"], energy_mwh, energy_mwh),
            _outside(after["shortage"], shortage_mwh, shortage_mwh),
            _outside(after["energy"], fleet.min_mwh, fleet.capacity_mwh),
            hours * _outside(values["charge_mw"], 0.0, fleet.power_mw),
            hours * _outside(values["discharge_mw"], 0.0, fleet.power_mw),
        ]
        return np.max(residuals, axis=0)

    def _cost(self, step: int, values: Values, flow_mw: Floats, after: Values) -> Floats:
        model, system = self.model, self.model.system
        fleet, prices = model.batteries, model.component(Imbalance)
        idle, overload_mw = self._idle_fast_units(step), system.network.lines.overload_mw(flow_mw)
        cost_usd = system.step_hours * (
            system.generators.cost_usd_per_hour(values["output_mw"]) @ self._generation.is_on[step]
            + values["output_mw"][:, idle] @ system.generators.fast_start_usd_per_mwh(idle)
            + (values["charge_mw"] + values["discharge_mw"]) @ fleet.cycling_cost_usd_per_mwh
            + values["discharge_mw"] @ fleet.discharge_cost_usd_per_mwh
            + system.network.links.cost_usd_per_hour(values["link_mw"])
            + prices.shortage_usd_per_mwh * values["shortage_mw"].sum(axis=1)
            + prices.spill_usd_per_mwh * values["spill_mw"].sum(axis=1)
            + model.component(Transmission).overload_usd_per_mwh * overload_mw.sum(axis=1)
        )
        if "dump_mw" in values:
            dumped_mwh = system.step_hours * values["dump_mw"].sum(axis=1)
            cost_usd += (prices.dump_usd_per_mwh - prices.spill_usd_per_mwh) * dumped_mwh
        if model.timeline.is_last(step):
            energy_mwh = after["energy"]
            beyond_mwh = np.maximum(after["shortage"][:, 0] - prices.threshold_mwh, 0.0)
            lacking_mwh = np.maximum(fleet.end_target_mwh - energy_mwh, 0.0)
            cost_usd += prices.beyond_threshold_usd_per_mwh * beyond_mwh
            cost_usd += lacking_mwh @ fleet.end_shortfall_usd_per_mwh
            cost_usd -= (energy_mwh - fleet.initial_mwh) @ fleet.end_value_usd_per_mwh
        return cost_usd


def _outside(values: Floats, lower: Floats | float, upper: Floats) -> Floats:
    return np.maximum(lower - values, values - upper).max(axis=1, initial=0.0)
