"""The dispatch model in plain algebra, with bus angles. The fast form must agree with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from windkeep.arrays import Floats
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.components.wind import UNCLIPPED_REACH, Wind
from windkeep.models.dispatch import DispatchModel


def add_step(
    block: pyo.Block,
    model: DispatchModel,
    step: int,
    wind_mw: Floats,
    energy_mwh: Sequence[Any],
    shortage_mwh: Any,
    output_mw: Sequence[Any] | None = None,
) -> None:
    """Fill `block` with one step, given the incoming state as numbers or expressions.

    The block gains `cost`, and the outgoing state as `energy`, `total_shortage` and `output`.
    Chaining blocks along a scenario tree gives an extensive form.
    """
    _add_generators(block, model, step)
    if output_mw is not None:
        _add_ramps(block, model, step, output_mw)
    _add_markets(block, model, step)
    _add_batteries(block, model, energy_mwh)
    _add_network(block, model, step, wind_mw)
    penalties, hours = model.component(Imbalance), model.system.step_hours
    block.total_shortage = pyo.Expression(expr=shortage_mwh + hours * sum(block.shortage.values()))
    cost_per_hour = (
        block.fuel_cost
        + block.trade_cost
        + block.link_cost
        + block.cycling_cost
        + penalties.shortage_usd_per_mwh * sum(block.shortage.values())
        + penalties.spill_usd_per_mwh * sum(block.spill.values())
        + model.component(Transmission).overload_usd_per_mwh * sum(block.overload.values())
    )
    cost = hours * cost_per_hour
    if model.timeline.is_last(step):
        cost += _end_cost(block, model)
    block.cost = pyo.Expression(expr=cost)


def _add_generators(block: pyo.Block, model: DispatchModel, step: int) -> None:
    units, generation = model.system.generators, model.component(Generation)
    is_on = generation.is_on[step]
    width_mw = units.segment_mw * generation.is_flexible(step)[:, None]
    generators, segments = map(range, width_mw.shape)
    block.segment = pyo.Var(generators, segments, bounds=lambda _, g, s: (0, width_mw[g, s]))
    most_mw = model.system.most_mw[step]
    idle = [g for g in generation.fast_units.tolist() if not is_on[g]]
    block.started = pyo.Var(generators, bounds=lambda _, g: (0, most_mw[g] * (g in idle)))
    block.output = pyo.Expression(
        generators,
        rule=lambda b, g: units.min_mw[g] * is_on[g] + sum(b.segment[g, :]) + b.started[g],
    )
    block.available = pyo.Constraint(
        model.system.limited_unit.tolist(),
        rule=lambda b, g: b.output[g] <= max(most_mw[g], units.min_mw[g]),
    )
    start_prices = units.fast_start_usd_per_mwh(np.array(idle, int))
    block.fuel_cost = pyo.Expression(
        expr=units.min_cost_usd_per_hour @ is_on
        + sum(units.segment_cost_usd_per_mwh[place] * mw for place, mw in block.segment.items())
        + sum(price * block.started[g] for g, price in zip(idle, start_prices))
    )


def _add_ramps(block: pyo.Block, model: DispatchModel, step: int, output_mw: Sequence[Any]) -> None:
    units, hours = model.system.generators, model.system.step_hours
    generation, block.ramps = model.component(Generation), pyo.ConstraintList()
    for g in np.flatnonzero(generation.is_flexible(step)).tolist():
        change_mw = block.output[g] - output_mw[g]
        if units.is_slow[g]:
            block.ramps.add(change_mw == 0)
        elif generation.limits_ramps and step > 0:
            down, up = units.ramp_down_mw_per_hour[g], units.ramp_up_mw_per_hour[g]
            block.ramps.add((-hours * down, change_mw, hours * up))


def _add_markets(block: pyo.Block, model: DispatchModel, step: int) -> None:
    markets, each = model.system.markets, range(len(model.system.markets))
    block.bought = pyo.Var(each, bounds=lambda _, k: (0, markets.import_limit_mw[k]))
    block.sold = pyo.Var(each, bounds=lambda _, k: (0, markets.export_limit_mw[k]))
    buy = markets.price_usd_per_mwh[step] + markets.buy_usd_per_mwh
    sell = markets.price_usd_per_mwh[step] + markets.sell_usd_per_mwh
    block.trade_cost = pyo.Expression(
        expr=sum(buy[k] * block.bought[k] - sell[k] * block.sold[k] for k in each)
    )


def _add_batteries(block: pyo.Block, model: DispatchModel, energy_mwh: Sequence[Any]) -> None:
    fleet, hours, batteries = model.batteries, model.system.step_hours, range(len(model.batteries))
    kept, least = fleet.retention(hours), fleet.min_mwh
    energy_mwh = [least[k] + kept[k] * (energy_mwh[k] - least[k]) for k in batteries]
    block.charge = pyo.Var(batteries, bounds=lambda _, k: (0, fleet.power_mw[k]))
    block.discharge = pyo.Var(batteries, bounds=lambda _, k: (0, fleet.power_mw[k]))
    gained = [hours * fleet.charge_efficiency[k] * block.charge[k] for k in batteries]
    lost = [hours / fleet.discharge_efficiency[k] * block.discharge[k] for k in batteries]
    block.headroom = pyo.Constraint(
        batteries, rule=lambda _, k: energy_mwh[k] + gained[k] <= fleet.capacity_mwh[k]
    )
    block.stored = pyo.Constraint(
        batteries, rule=lambda _, k: energy_mwh[k] - lost[k] >= fleet.min_mwh[k]
    )
    block.energy = pyo.Expression(batteries, rule=lambda _, k: energy_mwh[k] + gained[k] - lost[k])
    block.cycling_cost = pyo.Expression(
        expr=sum(
            fleet.cycling_cost_usd_per_mwh[k] * (block.charge[k] + block.discharge[k])
            + fleet.discharge_cost_usd_per_mwh[k] * block.discharge[k]
            for k in batteries
        )
    )


def _add_network(block: pyo.Block, model: DispatchModel, step: int, wind_mw: Floats) -> None:
    system, network = model.system, model.system.network
    lines, links, buses = network.lines, network.links, network.bus.tolist()
    wind = system.wind_share(step) @ wind_mw
    must_take, must_serve = _inflexible_mw(model, step)
    most_spill, most_shortage = dict(zip(buses, must_take + wind)), dict(zip(buses, must_serve))
    each_line, each_link = range(len(lines.line)), range(len(links.link))

    least_spill = dict.fromkeys(buses, 0.0)
    if system.farm_forecast_mw.size:
        least_spill = dict(zip(buses, np.maximum(wind - system.wind_capacity_mw, 0.0)))
    block.angle = pyo.Var(buses)
    block.spill = pyo.Var(buses, bounds=lambda _, bus: (least_spill[bus], most_spill[bus]))
    block.shortage = pyo.Var(buses, bounds=lambda _, bus: (0, most_shortage[bus]))
    block.link = pyo.Var(each_link, bounds=lambda _, k: (links.min_mw[k], links.max_mw[k]))
    block.link_cost = pyo.Expression(
        expr=sum(links.cost_usd_per_mwh[k] * block.link[k] for k in each_link)
        + links.fixed_usd_per_hour.sum()
    )
    block.overload = pyo.Var(each_line, domain=pyo.NonNegativeReals)
    block.line_limits = pyo.ConstraintList()

    fixed = wind + system.renewable_mw[step] - system.load_mw[step] - network.shunt_mw
    net = {bus: mw + block.shortage[bus] - block.spill[bus] for bus, mw in zip(buses, fixed)}
    for g, bus in enumerate(system.generators.bus):
        net[bus] += block.output[g]
    for k, bus in enumerate(system.markets.bus):
        net[bus] += block.bought[k] - block.sold[k]
    for k, bus in enumerate(model.batteries.bus):
        net[bus] += block.discharge[k] - block.charge[k]
    for k in each_link:
        net[links.from_bus[k]] -= block.link[k]
        net[links.to_bus[k]] += links.efficiency[k] * block.link[k]
    for k, start, end in zip(each_line, lines.from_bus, lines.to_bus):
        flow = lines.susceptance_mw[k] * (
            block.angle[start] - block.angle[end] - lines.shift_rad[k]
        )
        net[start] -= flow
        net[end] += flow
        if np.isfinite(lines.max_mw[k]):
            block.line_limits.add(flow <= lines.max_mw[k] + block.overload[k])
        if np.isfinite(lines.min_mw[k]):
            block.line_limits.add(flow >= lines.min_mw[k] - block.overload[k])
    block.balance = pyo.Constraint(buses, rule=lambda _, bus: net[bus] == 0)


def _inflexible_mw(model: DispatchModel, step: int) -> tuple[Floats, Floats]:
    """Return by bus what may be curtailed besides wind, and what may be shed."""
    system, network, generation = model.system, model.system.network, model.component(Generation)
    units, is_on = system.generators, generation.is_on[step]
    link_mw = network.link_injection() @ np.clip(0, network.links.min_mw, network.links.max_mw)
    fixed = np.array([system.renewable_mw[step], -system.load_mw[step], -network.shunt_mw, link_mw])
    is_ramped = np.isin(np.arange(len(is_on)), generation.ramps(system).unit)
    forced_mw, at_bus = (
        np.where(is_ramped, units.max_mw, units.min_mw),
        network.placement(units.bus),
    )
    supply_mw = fixed.clip(min=0).sum(axis=0) + at_bus @ (is_on * forced_mw.clip(min=0))
    demand_mw = -fixed.clip(max=0).sum(axis=0) - at_bus @ (is_on * units.min_mw.clip(max=0))
    reach = UNCLIPPED_REACH if model.component(Wind).prices_all_imbalance else 0
    margin_mw = reach * system.wind_share(step) @ system.farms.site_capacity_mw
    return supply_mw + margin_mw, demand_mw + margin_mw


def _end_cost(block: pyo.Block, model: DispatchModel) -> Any:
    fleet, penalties = model.batteries, model.component(Imbalance)
    batteries = range(len(fleet))
    block.beyond_threshold = pyo.Var(domain=pyo.NonNegativeReals)
    block.threshold = pyo.Constraint(
        expr=block.total_shortage <= penalties.threshold_mwh + block.beyond_threshold
    )
    block.shortfall = pyo.Var(batteries, domain=pyo.NonNegativeReals)
    block.target = pyo.Constraint(
        batteries, rule=lambda b, k: b.energy[k] + b.shortfall[k] >= fleet.end_target_mwh[k]
    )
    return penalties.beyond_threshold_usd_per_mwh * block.beyond_threshold + sum(
        fleet.end_shortfall_usd_per_mwh[k] * block.shortfall[k]
        - fleet.end_value_usd_per_mwh[k] * (block.energy[k] - fleet.initial_mwh[k])
        for k in batteries
    )
