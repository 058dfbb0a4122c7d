"""The unit commitment with batteries, written again in Pyomo with bus angles."""

import math
from itertools import product

import pyomo.environ as pyo


def least_cost_usd(system, units, fleet, reserve_mw, earlier, kept_hours, reserve_hours):
    """For hourly steps, no wind, and units with one cost segment and no ramp limit."""
    model, lines = pyo.ConcreteModel(), system.network.lines
    hours, buses = range(len(system.time)), system.network.bus.tolist()
    gens, cells = range(len(units)), range(len(fleet))
    model.on = pyo.Var(hours, gens, domain=pyo.Binary)
    model.extra, model.start_usd = (pyo.Var(hours, gens, bounds=(0, None)) for _ in range(2))
    model.start = pyo.Var(hours, gens, bounds=(0, 1))
    model.charge, model.discharge, model.held = (
        pyo.Var(hours, cells, bounds=(0, None)) for _ in range(3)
    )
    model.lack = pyo.Var(hours, cells, bounds=(0, None))
    model.spill, model.shed = (pyo.Var(hours, buses, bounds=(0, None)) for _ in range(2))
    model.over = pyo.Var(hours, range(len(lines.line)), bounds=(0, None))
    model.missing = pyo.Var(hours, bounds=(0, None))
    model.angle = pyo.Var(hours, buses)
    model.rules = rules = pyo.ConstraintList()
    cost = 0

    def on(hour, gen):
        return model.on[hour, gen] if hour >= 0 else int(earlier[hour, gen])

    for gen, unit in enumerate(units):
        for hour in range(1 - len(earlier), len(hours)):
            change = on(hour, gen) - on(hour - 1, gen)
            for later in range(max(hour + 1, 0), len(hours)):
                if later - hour < unit.min_up_hours:
                    rules.add(on(later, gen) >= change)
                if later - hour < unit.min_down_hours:
                    rules.add(on(later, gen) <= 1 + change)

    for hour, gen in product(hours, gens):
        unit = units[gen]
        (least_mw, most_mw), (least_usd, most_usd) = unit.output_mw, unit.cost_usd_per_hour
        rules.add(on(hour, gen) >= int(unit.must_run))
        rules.add(model.start[hour, gen] >= on(hour, gen) - on(hour - 1, gen))
        rules.add(
            model.extra[hour, gen]
            <= (most_mw - least_mw) * (on(hour, gen) - model.start[hour, gen])
        )
        # A start pays at least a tier's cost if the unit was off for all the hours that it needs.
        for usd, down_hours in (
            (unit.hot_start_usd, 1),
            (unit.warm_start_usd, unit.hot_within_hours),
            (unit.start_cost_usd, unit.warm_within_hours),
        ):
            recent = range(max(hour - math.ceil(down_hours), -len(earlier)), hour)
            was_on = sum(on(before, gen) for before in recent)
            rules.add(model.start_usd[hour, gen] >= usd * (on(hour, gen) - was_on))
        cost += least_usd * on(hour, gen) + model.start_usd[hour, gen]
        cost += (most_usd - least_usd) / (most_mw - least_mw) * model.extra[hour, gen]

    for cell in cells:
        energy = fleet.initial_mwh[cell]
        for hour in hours:
            charge, discharge, held = (
                part[hour, cell] for part in (model.charge, model.discharge, model.held)
            )
            efficiency, power_mw = fleet.discharge_efficiency[cell], fleet.power_mw[cell]
            before = energy
            energy = before + fleet.charge_efficiency[cell] * charge - discharge / efficiency
            rules.add(charge <= power_mw)
            rules.add(discharge <= power_mw)
            rules.add(before + fleet.charge_efficiency[cell] * charge <= fleet.capacity_mwh[cell])
            rules.add(before - discharge / efficiency >= fleet.min_mwh[cell])
            rules.add(held <= (power_mw - discharge + charge if reserve_hours else 0))
            for level in (before, energy):
                rules.add(held * (reserve_hours or 1) <= (level - fleet.min_mwh[cell]) * efficiency)
            cost += fleet.cycling_cost_usd_per_mwh[cell] * (charge + discharge)
            if hour + 1 in (kept_hours, len(hours)):
                rules.add(energy + model.lack[hour, cell] >= fleet.end_target_mwh[cell])
                cost += fleet.end_shortfall_usd_per_mwh[cell] * model.lack[hour, cell]
        cost -= fleet.end_value_usd_per_mwh[cell] * (energy - fleet.initial_mwh[cell])

    for hour in hours:
        surplus = dict(zip(buses, -system.load_mw[hour]))
        ready_mw = model.missing[hour]
        for gen, unit in enumerate(units):
            least_mw, most_mw = unit.output_mw
            surplus[unit.bus] += least_mw * on(hour, gen) + model.extra[hour, gen]
            ready_mw += most_mw * on(hour, gen) - (most_mw - least_mw) * model.start[hour, gen]
        for cell in cells:
            net_mw = model.discharge[hour, cell] - model.charge[hour, cell]
            surplus[fleet.bus[cell]] += net_mw
            ready_mw += net_mw + model.held[hour, cell]
        for line, (start, end) in enumerate(zip(lines.from_bus, lines.to_bus)):
            flow = lines.susceptance_mw[line] * (model.angle[hour, start] - model.angle[hour, end])
            surplus[start] -= flow
            surplus[end] += flow
            for sign in (1, -1):
                rules.add(sign * flow <= lines.max_mw[line] + model.over[hour, line])
            cost += 5000 * model.over[hour, line]
        for place, bus in enumerate(buses):
            spill, shed = model.spill[hour, bus], model.shed[hour, bus]
            rules.add(surplus[bus] - spill + shed == 0)
            rules.add(spill <= sum(unit.output_mw[0] for unit in units if unit.bus == bus))
            rules.add(shed <= system.load_mw[hour, place])
            cost += 5 * spill + 10_000 * shed
        rules.add(ready_mw >= system.load_mw[hour].sum() + reserve_mw)
        cost += 2000 * model.missing[hour]

    model.cost = pyo.Objective(expr=cost)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0.0, "threads": 1})
    return pyo.value(model.cost)
