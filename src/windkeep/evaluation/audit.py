"""An independent check of simulated dispatch against physics and the price list.

It shares the model's data, but none of its equations: it solves for bus angles with its own
factorization, and rebuilds each step's cost from the outputs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from windkeep.arrays import Floats, Ints
from windkeep.models.dispatch import Dispatch, DispatchModel

State = Mapping[str, Floats]  # by name, with a row per path


class Residuals(NamedTuple):
    """The largest error of each kind, per path. A flow beyond its limit is a fault if unpaid."""

    balance_mw: Floats
    generator_mw: Floats
    ramp_mw: Floats
    battery_mwh: Floats
    cost_usd: Floats


TOLERANCES = dict.fromkeys(Residuals._fields, 1e-3) | {"cost_usd": 0.1}


class Auditor:
    """Checks the steps of some paths, in order."""

    def __init__(self, model: DispatchModel) -> None:
        self.model = model
        self._last_output_mw: Floats | None = None
        network, system = model.system.network, model.system
        lines, links, at = network.lines, network.links, network.placement
        self._leaving = sparse.csr_array(at(lines.from_bus) - at(lines.to_bus))
        laplacian = self._leaving @ sparse.diags_array(lines.susceptance_mw) @ self._leaving.T
        island = connected_components(abs(self._leaving) @ abs(self._leaving).T)[1]
        self._free = np.delete(np.arange(len(island)), np.unique(island, return_index=True)[1])
        self._angles = splu(sparse.csc_array(laplacian[self._free][:, self._free]), "MMD_AT_PLUS_A")
        self._at_unit, self._at_battery = at(system.generators.bus), at(model.batteries.bus)
        self._by_link = at(links.to_bus) @ sparse.diags_array(links.efficiency) - at(links.from_bus)

    def check(
        self,
        step: int,
        dispatch: Dispatch,
        wind_mw: Floats,
        before: State,
        after: State,
        cost_usd: Floats,
    ) -> tuple[Floats, Residuals]:
        """The flows and the faults of one step."""
        flow_mw, imbalance_mw = self._flows(step, dispatch, wind_mw)
        return flow_mw, Residuals(
            balance_mw=imbalance_mw,
            generator_mw=self._generator_residual(step, dispatch),
            ramp_mw=self._ramp_residual(step, dispatch.generator, before),
            battery_mwh=self._battery_residual(step, dispatch, before, after),
            cost_usd=np.abs(self._cost(step, dispatch, flow_mw, after) - cost_usd),
        )

    def _flows(self, step: int, dispatch: Dispatch, wind_mw: Floats) -> tuple[Floats, Floats]:
        system, lines = self.model.system, self.model.system.network.lines
        fixed_mw = system.renewable_mw[step] - system.load_mw[step] - system.network.shunt_mw
        injection_mw = (
            fixed_mw[:, None]
            + system.wind_share(step) @ wind_mw.T
            + self._at_unit @ dispatch.generator.T
            + self._by_link @ dispatch.link.T
            + self._at_battery @ (dispatch.discharge - dispatch.charge).T
            + (dispatch.shortage - dispatch.spill).T
        )
        shifted_mw = (lines.susceptance_mw * lines.shift_rad)[:, None]
        angle = np.zeros_like(injection_mw)
        angle[self._free] = self._angles.solve(
            (injection_mw + self._leaving @ shifted_mw)[self._free]
        )
        flow_mw = lines.susceptance_mw[:, None] * (self._leaving.T @ angle) - shifted_mw
        return flow_mw.T, np.abs(self._leaving @ flow_mw - injection_mw).max(axis=0)

    def _generator_residual(self, step: int, dispatch: Dispatch) -> Floats:
        units, links = self.model.system.generators, self.model.system.network.links
        is_on, was_on = self.model.is_on[step], self.model.was_on(step)
        least_mw = np.where(is_on, units.min_mw, 0.0)
        available_mw = self.model.system.most_mw[step]
        most_mw = np.where(is_on & was_on, np.maximum(available_mw, least_mw), least_mw)
        idle = self._idle_fast_units(step)
        most_mw[idle] = available_mw[idle]
        return np.maximum(
            _outside(dispatch.generator, least_mw, most_mw),
            _outside(dispatch.link, links.min_mw, links.max_mw),
        )

    def _idle_fast_units(self, step: int) -> Ints:
        return np.intersect1d(self.model.fast_units, np.flatnonzero(~self.model.is_on[step]))

    def _ramp_residual(self, step: int, output_mw: Floats, before: State) -> Floats:
        model, last_mw = self.model, self._last_output_mw
        self._last_output_mw = output_mw
        units, hours = model.system.generators, model.system.step_hours
        if model.is_outset(step):
            return np.zeros(len(output_mw))
        if last_mw is None:  # from the day before; slow units choose anew each day
            last_mw = output_mw.copy()
            last_mw[:, model.ramps.unit] = units.min_mw[model.ramps.unit] + before["output"]
            last_mw[:, units.is_slow] = output_mw[:, units.is_slow]
        is_held = model.is_on[step] & model.was_on(step) & (units.is_slow | model.limits_ramps)
        down_mw = np.where(units.is_slow, 0.0, hours * units.ramp_down_mw_per_hour)
        up_mw = np.where(units.is_slow, 0.0, hours * units.ramp_up_mw_per_hour)
        return _outside((output_mw - last_mw)[:, is_held], -down_mw[is_held], up_mw[is_held])

    def _battery_residual(
        self, step: int, dispatch: Dispatch, before: State, after: State
    ) -> Floats:
        fleet, hours = self.model.batteries, self.model.system.step_hours
        gain_mw = dispatch.charge * fleet.charge_efficiency
        gain_mw -= dispatch.discharge / fleet.discharge_efficiency
        usable_mwh = before["energy"] - fleet.min_mwh
        leaked_mwh = usable_mwh * (1 - (1 - fleet.self_discharge_per_hour) ** hours)
        energy_mwh = before["energy"] + hours * gain_mw - leaked_mwh
        shortage_mwh = before["shortage"] + hours * dispatch.shortage.sum(axis=1, keepdims=True)
        is_limited = fleet.has_cycle_limit
        delivered_mwh = hours * dispatch.discharge[:, is_limited]
        if not self.model.begins_day(step):
            delivered_mwh = delivered_mwh + before["delivered"]
        allowed_mwh = (fleet.cycles_per_day * fleet.capacity_mwh)[is_limited]
        residuals = [
            _outside(after["delivered"], delivered_mwh, np.minimum(delivered_mwh, allowed_mwh)),
            _outside(after["energy"], energy_mwh, energy_mwh),
            _outside(after["shortage"], shortage_mwh, shortage_mwh),
            _outside(after["energy"], fleet.min_mwh, fleet.capacity_mwh),
            hours * _outside(dispatch.charge, 0.0, fleet.power_mw),
            hours * _outside(dispatch.discharge, 0.0, fleet.power_mw),
        ]
        return np.max(residuals, axis=0)

    def _cost(self, step: int, dispatch: Dispatch, flow_mw: Floats, after: State) -> Floats:
        model, system = self.model, self.model.system
        fleet, prices = model.batteries, model.penalties
        idle = self._idle_fast_units(step)
        cost_usd = system.step_hours * (
            system.generators.cost_usd_per_hour(dispatch.generator) @ model.is_on[step]
            + dispatch.generator[:, idle] @ system.generators.fast_start_usd_per_mwh(idle)
            + (dispatch.charge + dispatch.discharge) @ fleet.cycling_cost_usd_per_mwh
            + dispatch.generator[:, system.priced_unit] @ system.price_usd_per_mwh[step]
            + dispatch.discharge @ fleet.discharge_cost_usd_per_mwh
            + system.network.links.cost_usd_per_hour(dispatch.link)
            + prices.shortage_usd_per_mwh * dispatch.shortage.sum(axis=1)
            + prices.spill_usd_per_mwh * dispatch.spill.sum(axis=1)
            + prices.overload_usd_per_mwh * system.network.lines.overload_mw(flow_mw).sum(axis=1)
        )
        if step == len(model.is_on) - 1:
            energy_mwh = after["energy"]
            beyond_mwh = np.maximum(after["shortage"][:, 0] - prices.threshold_mwh, 0.0)
            lacking_mwh = np.maximum(fleet.end_target_mwh - energy_mwh, 0.0)
            cost_usd += prices.beyond_threshold_usd_per_mwh * beyond_mwh
            cost_usd += lacking_mwh @ fleet.end_shortfall_usd_per_mwh
            cost_usd -= (energy_mwh - fleet.initial_mwh) @ fleet.end_value_usd_per_mwh
        return cost_usd


def _outside(values: Floats, lower: Floats | float, upper: Floats) -> Floats:
    return np.maximum(lower - values, values - upper).max(axis=1, initial=0.0)
