"""The hourly MILP of the unit commitment. Arrays of columns are by (hour, unit or bus)."""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import steps_down
from windkeep.grid.system import System
from windkeep.lp.highs import LinearProgram
from windkeep.lp.linear import Linear
from windkeep.models.commitment_storage import HourlyStorage, StoragePlan

# Far above any fuel cost, so that limits are violated only as a last resort, and reserve first.
SHORTAGE_USD_PER_MWH = 10_000.0
OVERLOAD_USD_PER_MWH = 5_000.0
RESERVE_SHORTFALL_USD_PER_MWH = 2_000.0
SPILL_USD_PER_MWH = 5.0
# The first three grow in proportion once a market's price, or the typical unit's cost, passes this.
ORDINARY_USD_PER_MWH = 500.0


class Allowed(NamedTuple):
    must_run: Bools  # (hour, generator)
    may_run: Bools

    @classmethod
    def after(cls, earlier: Bools | None, system: System) -> "Allowed":
        """A unit that has just started or stopped must complete its minimum up or down time."""
        units, hours = system.generators, system.hour[-1] + 1
        allowed = cls(np.tile(units.must_run, (hours, 1)), _is_available(system))
        if earlier is None:
            return allowed
        for unit, was_on in enumerate(earlier.T):
            unlike_now = np.flatnonzero(was_on != was_on[-1])
            if not len(unlike_now):
                continue
            least_hours = units.min_up_hours[unit] if was_on[-1] else units.min_down_hours[unit]
            hours_served = len(was_on) - 1 - unlike_now[-1]
            hours_left = max(int(np.ceil(least_hours)) - hours_served, 0)
            allowed.may_run[:hours_left, unit] &= was_on[-1]
            allowed.must_run[:hours_left, unit] = allowed.may_run[:hours_left, unit]
        return allowed


class CommitmentProgram:
    """The MILP, initially without line limits. Without `earlier`, the initial status is free.

    `on` and `allowed` cover the system's own hours. In any look-ahead, units may be partly on.
    """

    def __init__(
        self,
        system: System,
        reserve_mw: float,
        earlier: Bools | None = None,
        plan: StoragePlan | None = None,
        lookahead_hours: int = 0,
    ) -> None:
        kept_hours, system = system.hour[-1] + 1, system.extended(lookahead_hours)
        self.system, self.lp = system, LinearProgram()
        self.storage = HourlyStorage(self.lp, system, plan, kept_hours) if plan else None
        self._penalty_scale = _penalty_scale(system)
        allowed = Allowed.after(earlier, system)
        units = system.generators
        self._hour, self._unit = np.indices(allowed.may_run.shape).reshape(2, -1)
        running_usd = np.tile(units.min_cost_usd_per_hour, (len(allowed.may_run), 1))
        self._on = self._columns(running_usd, *allowed)
        self.on = self._on[:kept_hours]
        self.allowed = Allowed(allowed.must_run[:kept_hours], allowed.may_run[:kept_hours])
        # A unit spends its first hour at minimum output.
        flexible = _of(self._on) - _of(self._add_switches(earlier))
        above_min_mw = self._add_output(flexible)
        self._add_ramps(above_min_mw, flexible)
        least_mw = _of(self._on) * units.min_mw[self._unit]
        self._injection = self._add_network(least_mw + above_min_mw)
        self._add_reserve(least_mw, flexible, reserve_mw)
        self._is_limited = np.zeros((2, len(self._on), len(system.network.lines.line)), bool)

    @property
    def line_limit_count(self) -> int:
        return int(self._is_limited.sum())

    def solve(self, lower: Bools, upper: Bools) -> Floats:
        """Return the cheapest solution within all line limits, with `on` between these bounds."""
        self.lp.bound(self.on.ravel(), lower.ravel(), upper.ravel())
        values = np.array(self.lp.solve().col_value)
        while self._limit_violated_lines(values):
            values = np.array(self.lp.solve().col_value)
        return values

    def _limit_violated_lines(self, values: Floats) -> bool:
        """Limit each overloaded line, in every hour in which it is near that limit."""
        flow, lines = self.system.power_flow, self.system.network.lines
        flow_mw, before = flow.flows(values[self._injection]), self.line_limit_count
        for is_limited, sign, limit_mw in zip(
            self._is_limited, (1, -1), (lines.max_mw, lines.min_mw)
        ):
            excess_mw = np.where(is_limited, -np.inf, sign * (flow_mw - limit_mw))
            is_overloaded = excess_mw.max(axis=0) > 1e-3
            hour, line = np.nonzero(is_overloaded & (excess_mw > -0.1 * np.abs(limit_mw)))
            is_limited[hour, line] = True
            factors = flow.shift_factors(line)
            row, bus = np.nonzero(np.abs(factors) > 1e-6)
            level_mw = _of(self._injection[hour[row], bus]) * factors[row, bus]
            beyond_mw = level_mw.summed_at(row, len(line)) + (flow.loop_flow_mw - limit_mw)[line]
            overload_mw = self._relief(np.full(len(line), OVERLOAD_USD_PER_MWH), np.inf)
            self._require(sign * beyond_mw - overload_mw, at_most=0.0)
        return self.line_limit_count > before

    def _add_switches(self, earlier: Bools | None) -> Ints:
        """Add starts and stops, with the minimum up and down times, and return the starts."""
        units, on = self.system.generators, self._on
        may_switch = np.ones(on.shape, bool)
        may_switch[0] = earlier is not None
        start = self._columns(units.start_cost_usd * np.ones(on.shape), 0, may_switch)
        stop = self._columns(np.zeros(on.shape), 0, may_switch)
        change = _of(start) - _of(stop) - _of(on)
        first_hour = self._hour == 0
        self._require(change[~first_hour] + _of(on[:-1]), 0.0, 0.0)
        if earlier is not None:
            self._require(change[first_hour] + earlier[-1], 0.0, 0.0)
        self._require(self._recent(start, units.min_up_hours) - _of(on), at_most=0.0)
        self._require(self._recent(stop, units.min_down_hours) + _of(on), at_most=1.0)
        self._add_warm_starts(start, stop, earlier)
        return start

    def _add_warm_starts(self, start: Ints, stop: Ints, earlier: Bools | None) -> None:
        """Refund a part of a start's cost if the unit stopped within the hours of a tier."""
        units = self.system.generators
        down_before = np.full(len(units.bus), np.inf) if earlier is None else steps_down(earlier)
        down_before[down_before == 0] = np.inf  # it is still on, so only a later stop counts
        down_hours = down_before[self._unit] + self._hour
        refunded = Linear.constants(np.zeros(start.size))
        for tier_usd, within_hours in units.start_tiers:
            can_apply = within_hours > np.maximum(units.min_down_hours, 1)
            used = np.flatnonzero((can_apply & (tier_usd < units.start_cost_usd))[self._unit])
            refund_usd = (units.start_cost_usd - tier_usd)[self._unit[used]]
            share = _of(self._columns(-refund_usd, 0, 1))
            stopped_earlier = down_hours < within_hours[self._unit]
            stops = self._recent(stop, within_hours) + stopped_earlier.astype(float)
            self._require(share - stops[used], at_most=0.0)
            refunded = refunded + share.summed_at(used, start.size)
        self._require((refunded - _of(start))[refunded.varies], at_most=0.0)

    def _recent(self, switches: Ints, hours: Floats) -> Linear:
        """Sum each unit's switches within its own number of hours, the present one included."""
        lags = np.arange(len(switches))
        is_recent = lags < np.maximum(np.ceil(hours), 1)[self._unit, None]
        # An outage ends a unit's minimum up or down time, which could otherwise be infeasible.
        last_outage = np.maximum.accumulate(np.where(_is_available(self.system), -1, lags[:, None]))
        hours_since = np.maximum(self._hour - last_outage.ravel(), 1)
        row, lag = np.nonzero(is_recent & (lags < hours_since[:, None]))
        return _of(switches[self._hour[row] - lag, self._unit[row]]).summed_at(row, switches.size)

    def _add_output(self, flexible: Linear) -> Linear:
        """Return each unit's output above its minimum, in pieces of rising cost."""
        system, units = self.system, self.system.generators
        by_step = np.array([system.segment_mw(step) for step in range(len(system.time))])
        widths_mw = _hourly_least(system, by_step).reshape(self._on.size, -1)
        costs = units.segment_cost_usd_per_mwh[self._unit]
        above_min_mw = 0.0 * flexible
        for width_mw, cost in zip(widths_mw.T, costs.T):
            used = np.flatnonzero(width_mw > 0)
            piece_mw = _of(self._columns(cost[used], 0, width_mw[used]))
            self._require(piece_mw - flexible[used] * width_mw[used], at_most=0.0)
            above_min_mw = above_min_mw + piece_mw.summed_at(used, self._on.size)
        return above_min_mw

    def _add_ramps(self, above_min_mw: Linear, flexible: Linear) -> None:
        units = self.system.generators
        later, sooner = self._hour > 0, self._hour < len(self._on) - 1
        rise_mw, unit = above_min_mw[later] - above_min_mw[sooner], self._unit[later]
        for move_mw, rates, hours in (
            (rise_mw, units.ramp_up_mw_per_hour, later),
            (-rise_mw, units.ramp_down_mw_per_hour, sooner),
        ):
            is_held = (rates < units.max_mw - units.min_mw)[unit]
            most_mw = flexible[hours][is_held] * rates[unit[is_held]]
            self._require(move_mw[is_held] - most_mw, at_most=0.0)

    def _add_network(self, output_mw: Linear) -> Ints:
        """Balance the buses, and return the columns of their injections."""
        system, network, units = self.system, self.system.network, self.system.generators
        surplus_mw = _hourly_mean(system, -system.net_load_mw)
        # Spill may take all that cannot be turned down, and shortage all that cannot be turned off.
        unit_at_bus = network.placement(units.bus)
        free_mw = _hourly_mean(system, np.maximum(system.load_mw, 0) - system.net_load_mw)
        most_spill_mw = np.maximum(free_mw, 0) + unit_at_bus @ np.maximum(units.min_mw, 0)
        most_lack_mw = np.maximum(-surplus_mw, 0) + unit_at_bus @ np.maximum(-units.min_mw, 0)
        each, (hours, buses) = np.ones(surplus_mw.shape), surplus_mw.shape
        spill_mw = _of(self._columns(SPILL_USD_PER_MWH * each, 0, most_spill_mw))
        shortage_mw = self._relief(SHORTAGE_USD_PER_MWH * each, most_lack_mw)

        links, ends = network.links, network.link_injection().tocoo()
        taken = self._columns(
            np.tile(links.cost_usd_per_mwh, (hours, 1)), links.min_mw, links.max_mw
        )
        first_place = buses * np.arange(hours)[:, None]
        at_market = network.position(system.markets.bus)
        link_mw = _of(taken[:, ends.col]) * np.tile(ends.data, hours)
        supply_mw = (
            output_mw.summed_at((first_place + network.position(units.bus)).ravel(), each.size)
            + link_mw.summed_at((first_place + ends.row).ravel(), each.size)
            + self._add_trade().summed_at((first_place + at_market).ravel(), each.size)
            + (shortage_mw - spill_mw + surplus_mw.ravel())
        )
        if self.storage:
            supply_mw = supply_mw + self.storage.injection_mw
        injection = self._columns(0 * each, -np.inf, np.inf)
        self._require(supply_mw - _of(injection), 0.0, 0.0)
        flow = system.power_flow
        island = flow.island_count * np.arange(hours)[:, None] + flow.island
        self._require(_of(injection).summed_at(island.ravel(), hours * flow.island_count), 0.0, 0.0)
        return injection

    def _add_trade(self) -> Linear:
        """Return the net import from each market."""
        markets = self.system.markets
        price = _hourly_mean(self.system, markets.price_usd_per_mwh)
        bought = self._columns(price + markets.buy_usd_per_mwh, 0, markets.import_limit_mw)
        sold = self._columns(-price - markets.sell_usd_per_mwh, 0, markets.export_limit_mw)
        return _of(bought) - _of(sold)

    def _add_reserve(self, least_mw: Linear, flexible: Linear, reserve_mw: float) -> None:
        """Make units, imports and batteries cover the reserve, above the hour's peak net load."""
        system, hours = self.system, len(self._on)
        range_mw = np.maximum(_hourly_least(system, system.most_mw) - system.generators.min_mw, 0.0)
        ready_mw = (least_mw + flexible * range_mw.ravel()).summed_at(self._hour, hours)
        ready_mw += system.markets.import_limit_mw.sum()
        if self.storage:
            ready_mw += self.storage.ready_mw
        shortfall_mw = self._relief(np.full(hours, RESERVE_SHORTFALL_USD_PER_MWH), np.inf)
        peak_mw = -_hourly_least(system, -system.net_load_mw.sum(axis=1))
        self._require(ready_mw + shortfall_mw - peak_mw, at_least=reserve_mw)

    def _relief(self, penalty_usd_per_mwh: Floats, most_mw: Floats | float) -> Linear:
        return _of(self._columns(self._penalty_scale * penalty_usd_per_mwh, 0, most_mw))

    def _columns(
        self, cost: Floats, lower: Floats | Bools | float, upper: Floats | Bools | float
    ) -> Ints:
        least, most = (np.full(cost.shape, bound, float).ravel() for bound in (lower, upper))
        return self.lp.add_columns(cost.ravel(), least, most).reshape(cost.shape)

    def _require(self, value: Linear, at_least: float = -np.inf, at_most: float = np.inf) -> None:
        matrix = value.matrix(self.lp.highs.getNumCol() + 1)[:, :-1]
        self.lp.add_hard_rows(matrix, at_least - value.constant, at_most - value.constant)


def _penalty_scale(system: System) -> float:
    units, markets = system.generators, system.markets
    highest = max(
        np.median(units.segment_cost_usd_per_mwh[units.segment_mw > 0].tolist() or [0.0]),
        (markets.price_usd_per_mwh + markets.buy_usd_per_mwh).max(initial=0.0),
    )
    return max(float(highest) / ORDINARY_USD_PER_MWH, 1.0)


def _is_available(system: System) -> Bools:
    units = system.generators
    return units.must_run | (_hourly_least(system, system.most_mw) >= units.min_mw)


def _of(columns: Ints) -> Linear:
    return Linear.variables(columns.ravel())


def _hourly_mean(system: System, by_step: Floats) -> Floats:
    return np.stack([by_step[system.hour == h].mean(axis=0) for h in np.unique(system.hour)])


def _hourly_least(system: System, by_step: Floats) -> Floats:
    return np.stack([by_step[system.hour == h].min(axis=0) for h in np.unique(system.hour)])
