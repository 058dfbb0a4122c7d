"""Day-ahead unit commitment: an hourly MILP against the wind forecast, without storage."""

import logging
import math
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from windkeep.arrays import Bools, Floats
from windkeep.errors import SolverError
from windkeep.grid.system import System
from windkeep.highs_workers import own_workers

# Far above any fuel cost, so that the schedule gives way only where it must, and reserve first.
SHORTAGE_USD_PER_MWH = 10_000.0
OVERLOAD_USD_PER_MWH = 5_000.0
RESERVE_SHORTFALL_USD_PER_MWH = 2_000.0
SPILL_USD_PER_MWH = 5.0

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Schedule:
    is_on: Bools  # (hour, generator)
    cost_usd: float
    gap: float  # the share of the cost that the best schedule could save, at most


def commit_units(
    system: System,
    reserve_mw: float,
    gap: float,
    seconds: float = np.inf,
    earlier: Bools | None = None,
) -> Schedule:
    """Find a schedule within `gap`, as a share of cost, of the best; or the best in `seconds`.

    Line limits enter as they are violated. The relaxation finds most of them cheaply. The MILP is
    solved again only if the rest make its schedule dearer by more than the gap. The LPs that
    price a schedule always run to their end.

    `earlier` is the schedule of the hours just before, as (hour, generator).
    """
    deadline, search = monotonic() + seconds, _Search(system, reserve_mw, gap, earlier)
    bound_usd = search.dispatch()
    schedules: list[tuple[float, Bools]] = []
    is_settled = False
    while not is_settled and monotonic() < deadline:
        found = search.choose_units(deadline - monotonic())
        if found is None:
            break
        bound_usd = max(bound_usd, found.bound_usd)
        cost_usd = search.cost_of(found.is_on)
        schedules.append((cost_usd, found.is_on))
        if not found.is_finished:
            break
        is_settled = cost_usd <= found.cost_usd + gap * abs(found.cost_usd) + 1e-3
    if not schedules:
        all_on = _allowed(system, earlier).may_run
        schedules.append((search.cost_of(all_on), all_on))
    cost_usd, is_on = min(schedules, key=lambda schedule: schedule[0])
    proven_gap = (cost_usd - bound_usd) / max(abs(cost_usd), 1.0)
    if not is_settled:
        logger.warning(
            "Warning: the unit commitment stopped at its limit of %g s. Its best schedule may cost "
            "up to %.2f%% too much. Raise commitment.seconds for a better one.",
            seconds,
            100 * proven_gap,
        )
    return Schedule(is_on, cost_usd, proven_gap)


class _Choice(NamedTuple):
    """The MILP's answer, under the line limits known so far."""

    is_on: Bools
    cost_usd: float
    bound_usd: float
    is_finished: bool


class _Search:
    def __init__(
        self, system: System, reserve_mw: float, gap: float, earlier: Bools | None
    ) -> None:
        self.system, self.model = system, commitment_model(system, reserve_mw, earlier)
        self.solver = Highs()
        self.solver.config.mip_gap = gap
        self.solver.config.load_solution = False
        self.solver.update_config.treat_fixed_vars_as_params = False
        self.solver.highs_options = {"threads": 1}

    def dispatch(self) -> float:
        """The least cost within all line limits. Units that are not fixed may be partly on."""
        self.model.on.domain = pyo.UnitInterval
        self._solve(np.inf)
        while _add_violated_lines(self.model, self.system):
            self._solve(np.inf)
        return pyo.value(self.model.cost)

    def cost_of(self, is_on: Bools) -> float:
        for place, on in self.model.on.items():
            on.fix(int(is_on[place]))
        return self.dispatch()

    def choose_units(self, seconds: float) -> _Choice | None:
        """None if the time ran out before any schedule was found."""
        self.model.on.unfix()
        self.model.on.domain = pyo.Binary
        result = self._solve(seconds)
        if result.best_feasible_objective is None:
            return None
        return _Choice(
            is_on=_values(self.model.on, self.model.hours) > 0.5,
            cost_usd=result.best_feasible_objective,
            bound_usd=result.best_objective_bound,
            is_finished=result.termination_condition.name == "optimal",
        )

    def _solve(self, seconds: float) -> Any:
        self.solver.config.time_limit = max(seconds, 0.0)
        with own_workers():
            result = self.solver.solve(self.model)
        if result.termination_condition.name not in ("optimal", "maxTimeLimit"):
            raise SolverError(f"The unit commitment ended as {result.termination_condition.name}.")
        if result.best_feasible_objective is not None:
            self.solver.load_vars()
            cost_usd, limits = result.best_feasible_objective, len(self.model.line_limits)
            logger.info("Unit commitment: $%s with %d line limits", f"{cost_usd:,.0f}", limits)
        return result


def commitment_model(
    system: System, reserve_mw: float, earlier: Bools | None = None
) -> pyo.ConcreteModel:
    """The MILP, without line limits. With no earlier hours, units may begin on or off for free."""
    model = pyo.ConcreteModel()
    model.hours = pyo.RangeSet(0, system.hour[-1])
    model.units = pyo.RangeSet(0, len(system.generators.generator) - 1)
    _add_units(model, system, earlier)
    _add_network(model, system)
    _add_reserve(model, system, reserve_mw)
    model.cost = pyo.Objective(
        expr=model.fleet_cost
        + model.link_cost
        + SHORTAGE_USD_PER_MWH * pyo.quicksum(model.shortage.values())
        + SPILL_USD_PER_MWH * pyo.quicksum(model.spill.values())
        + RESERVE_SHORTFALL_USD_PER_MWH * pyo.quicksum(model.reserve_shortfall.values())
    )
    return model


class _Allowed(NamedTuple):
    must_run: Bools  # (hour, generator)
    may_run: Bools


def _allowed(system: System, earlier: Bools | None) -> _Allowed:
    """A unit that started or stopped in the earlier hours sees out its least time up or down."""
    units, hours = system.generators, system.hour[-1] + 1
    may_run = units.must_run | (_hourly_least(system, system.most_mw) >= units.min_mw)
    allowed = _Allowed(np.tile(units.must_run, (hours, 1)), may_run)
    if earlier is None:
        return allowed
    for unit, was_on in enumerate(earlier.T):
        unlike_now = np.flatnonzero(was_on != was_on[-1])
        if not len(unlike_now):
            continue
        least_hours = units.min_up_hours[unit] if was_on[-1] else units.min_down_hours[unit]
        hours_served = len(was_on) - 1 - unlike_now[-1]
        hours_left = max(math.ceil(least_hours) - hours_served, 0)
        allowed.may_run[:hours_left, unit] &= was_on[-1]
        allowed.must_run[:hours_left, unit] = allowed.may_run[:hours_left, unit]
    return allowed


def _add_units(model: pyo.ConcreteModel, system: System, earlier: Bools | None) -> None:
    units, allowed = system.generators, _allowed(system, earlier)
    first_switch_hour = 1 if earlier is None else 0
    range_mw = units.max_mw - units.min_mw
    segments = [np.flatnonzero(width > 0).tolist() for width in units.segment_mw]
    pieces = [(h, g, s) for h in model.hours for g in model.units for s in segments[g]]

    def on_bounds(m: pyo.ConcreteModel, h: int, g: int) -> tuple[int, int]:
        return int(allowed.must_run[h, g]), int(allowed.may_run[h, g])

    def switch_bounds(m: pyo.ConcreteModel, h: int, g: int) -> tuple[int, int]:
        return 0, int(h >= first_switch_hour)

    model.on = pyo.Var(model.hours, model.units, bounds=on_bounds, domain=pyo.Binary)
    model.start = pyo.Var(model.hours, model.units, bounds=switch_bounds)
    model.stop = pyo.Var(model.hours, model.units, bounds=switch_bounds)
    model.piece = pyo.Var(pieces, domain=pyo.NonNegativeReals)
    model.above_min = pyo.Expression(
        model.hours, model.units, rule=lambda m, h, g: sum(m.piece[h, g, s] for s in segments[g])
    )
    # A unit spends its first hour at minimum output.
    model.flexible = pyo.Expression(
        model.hours, model.units, rule=lambda m, h, g: m.on[h, g] - m.start[h, g]
    )
    model.rules = rules = pyo.ConstraintList()
    steps = range(len(system.time))
    width_mw = _hourly_least(system, np.array([system.segment_mw(step) for step in steps]))
    for h, g, s in pieces:
        rules.add(model.piece[h, g, s] <= width_mw[h, g, s] * model.flexible[h, g])
    for g in model.units:
        up = max(1, math.ceil(units.min_up_hours[g]))
        down = max(1, math.ceil(units.min_down_hours[g]))
        was_on = 0 if earlier is None else int(earlier[-1, g])
        for h in range(first_switch_hour, len(model.hours)):
            on, on_before = model.on[h, g], model.on[h - 1, g] if h else was_on
            rules.add(on - on_before == model.start[h, g] - model.stop[h, g])
            rules.add(sum(model.start[k, g] for k in range(max(0, h - up + 1), h + 1)) <= on)
            rules.add(sum(model.stop[k, g] for k in range(max(0, h - down + 1), h + 1)) <= 1 - on)
        for h in range(1, len(model.hours)):
            rise = model.above_min[h, g] - model.above_min[h - 1, g]
            if units.ramp_up_mw_per_hour[g] < range_mw[g]:
                rules.add(rise <= units.ramp_up_mw_per_hour[g] * model.flexible[h, g])
            if units.ramp_down_mw_per_hour[g] < range_mw[g]:
                rules.add(-rise <= units.ramp_down_mw_per_hour[g] * model.flexible[h - 1, g])
    market = [
        price * (units.min_mw[g] + model.above_min[h, g])
        for h, prices in enumerate(_hourly_mean(system, system.price_usd_per_mwh))
        for g, price in zip(system.priced_unit.tolist(), prices)
    ]
    model.fleet_cost = pyo.Expression(
        expr=sum(market)
        + sum(units.segment_cost_usd_per_mwh[g, s] * model.piece[h, g, s] for h, g, s in pieces)
        + sum(units.min_cost_usd_per_hour[g] * on for (_, g), on in model.on.items())
        + sum(units.start_cost_usd[g] * start for (_, g), start in model.start.items())
    )


def _add_network(model: pyo.ConcreteModel, system: System) -> None:
    network, units, links = system.network, system.generators, system.network.links
    surplus_mw = _hourly_mean(system, -system.net_load_mw)
    # Spill may take all that cannot be turned down, and shortage all that cannot be turned off.
    unit_at_bus = network.placement(units.bus)
    free_mw = _hourly_mean(system, np.maximum(system.load_mw, 0) - system.net_load_mw)
    spill_mw = np.maximum(free_mw, 0) + unit_at_bus @ np.maximum(units.min_mw, 0)
    shortage_mw = np.maximum(-surplus_mw, 0) + unit_at_bus @ np.maximum(-units.min_mw, 0)

    def bounded(upper: Floats) -> pyo.Var:
        places = [tuple(place) for place in np.argwhere(upper > 0).tolist()]
        return pyo.Var(places, bounds=lambda m, h, b: (0, upper[h, b]))

    model.buses = pyo.RangeSet(0, len(network.bus) - 1)
    model.spill, model.shortage = bounded(spill_mw), bounded(shortage_mw)
    model.link = pyo.Var(
        model.hours,
        range(len(links.link)),
        bounds=lambda m, h, k: (links.min_mw[k], links.max_mw[k]),
    )
    model.link_cost = pyo.Expression(
        expr=sum(links.cost_usd_per_mwh[k] * taken for (_, k), taken in model.link.items())
    )
    model.injection = pyo.Var(model.hours, model.buses)
    model.balance = pyo.ConstraintList()
    spill, shortage = dict(model.spill.items()), dict(model.shortage.items())
    link_injection = network.link_injection().tocoo()
    for h in model.hours:
        supply = surplus_mw[h].tolist()
        for g, b in enumerate(unit_at_bus.indices):
            supply[b] += units.min_mw[g] * model.on[h, g] + model.above_min[h, g]
        for b, k, share in zip(link_injection.row, link_injection.col, link_injection.data):
            supply[b] += share * model.link[h, k]
        for b in model.buses:
            relief = shortage.get((h, b), 0) - spill.get((h, b), 0)
            model.balance.add(model.injection[h, b] == supply[b] + relief)
        for island in system.power_flow.islands.tolil().rows:
            model.balance.add(sum(model.injection[h, b] for b in island) == 0)
    model.overload = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
    model.line_limits = pyo.Constraint(pyo.Any)


def _add_reserve(model: pyo.ConcreteModel, system: System, reserve_mw: float) -> None:
    """Spinning headroom covers the reserve on top of the hour's highest net load."""
    units, need_mw = system.generators, system.net_load_mw.sum(axis=1)
    range_mw = np.maximum(_hourly_least(system, system.most_mw) - units.min_mw, 0.0)
    model.reserve_shortfall = pyo.Var(model.hours, domain=pyo.NonNegativeReals)

    def covered(m: pyo.ConcreteModel, h: int) -> pyo.Expression:
        ready = sum(
            units.min_mw[g] * m.on[h, g] + range_mw[h, g] * m.flexible[h, g] for g in m.units
        )
        return ready + m.reserve_shortfall[h] >= need_mw[system.hour == h].max() + reserve_mw

    model.reserve = pyo.Constraint(model.hours, rule=covered)


def _add_violated_lines(model: pyo.ConcreteModel, system: System) -> bool:
    """Limit each overloaded line, in every hour in which it is near that limit."""
    flow, lines = system.power_flow, system.network.lines
    flow_mw = flow.flows(_values(model.injection, model.hours))
    added = False
    for sign, limit_mw in ((1, lines.max_mw), (-1, lines.min_mw)):
        excess_mw = sign * (flow_mw - limit_mw)
        for h, line, side in model.line_limits:
            if side == sign:
                excess_mw[h, line] = -np.inf
        overloaded = np.flatnonzero(excess_mw.max(axis=0) > 1e-3)
        for line, factors in zip(overloaded.tolist(), flow.shift_factors(overloaded)):
            for h in np.flatnonzero(excess_mw[:, line] > -0.1 * abs(limit_mw[line])).tolist():
                buses = np.flatnonzero(np.abs(factors) > 1e-6).tolist()
                level = sum(factors[b] * model.injection[h, b] for b in buses)
                overload = model.overload[h, line, sign]
                excess = sign * (level + flow.loop_flow_mw[line] - limit_mw[line])
                model.line_limits[h, line, sign] = excess <= overload
                model.cost.expr += OVERLOAD_USD_PER_MWH * overload
                added = True
    return added


def _hourly_mean(system: System, by_step: Floats) -> Floats:
    return np.stack([by_step[system.hour == h].mean(axis=0) for h in np.unique(system.hour)])


def _hourly_least(system: System, by_step: Floats) -> Floats:
    return np.stack([by_step[system.hour == h].min(axis=0) for h in np.unique(system.hour)])


def _values(variable: pyo.Var, hours: pyo.RangeSet) -> Floats:
    return np.array([entry.value or 0.0 for entry in variable.values()]).reshape(len(hours), -1)
