"""Dispatchable generators, with convex piecewise-linear costs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np

from windkeep.arrays import Bools, Buses, Floats, Ints, Names, Times
from windkeep.errors import InputError
from windkeep.netcdf import Variable, none, zero_if_absent

# A curve may rise this far above its convex hull, as a share of its largest cost. Rounding in
# published data stays well below that.
CONVEXITY_TOLERANCE = 0.01
START_TIERS = ("hot_start_usd", "hot_within_hours", "warm_start_usd", "warm_within_hours")

StartCosts = Literal["cold", "by_downtime", "hot"]


@dataclass(frozen=True)
class Unit:
    """A unit is one generator from a file. Its cost curve runs from minimum to maximum output."""

    name: str
    bus: int | str
    output_mw: Floats
    cost_usd_per_hour: Floats
    ramp_up_mw_per_hour: float = np.inf
    ramp_down_mw_per_hour: float = np.inf
    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    start_cost_usd: float = 0.0
    must_run: bool = False
    is_slow: bool = False
    is_reserve: bool = False
    hot_start_usd: float = 0.0
    hot_within_hours: float = 0.0
    warm_start_usd: float = 0.0
    warm_within_hours: float = 0.0


@dataclass(frozen=True)
class Generators:
    """Output above the minimum fills segments of rising cost. Unused segments have no width.

    `start_cost_usd` is that of a cold start. A start is hot or warm if the unit has been down for
    less than the hours of that tier, which are zero where the data give no such tier.
    """

    PREFIX: ClassVar[str] = "generator_"

    generator: Annotated[Names, Variable("generator")]
    bus: Annotated[Buses, Variable("generator")]
    min_mw: Annotated[Floats, Variable("generator", "MW")]
    min_cost_usd_per_hour: Annotated[Floats, Variable("generator", "USD/h")]
    segment_mw: Annotated[Floats, Variable("generator segment", "MW")]
    segment_cost_usd_per_mwh: Annotated[Floats, Variable("generator segment", "USD/MWh")]
    ramp_up_mw_per_hour: Annotated[Floats, Variable("generator", "MW/h")]
    ramp_down_mw_per_hour: Annotated[Floats, Variable("generator", "MW/h")]
    min_up_hours: Annotated[Floats, Variable("generator", "h")]
    min_down_hours: Annotated[Floats, Variable("generator", "h")]
    start_cost_usd: Annotated[Floats, Variable("generator", "USD")]
    must_run: Annotated[Bools, Variable("generator")]
    is_slow: Annotated[Bools, Variable("generator")]  # its output is fixed before wind is seen
    # A study's `reserves` are always on, and are not listed in a commitment table.
    is_reserve: Annotated[Bools, Variable("generator")] = field(default_factory=none)
    hot_start_usd: Annotated[Floats, Variable("generator", "USD")] = field(default_factory=none)
    hot_within_hours: Annotated[Floats, Variable("generator", "h")] = field(default_factory=none)
    warm_start_usd: Annotated[Floats, Variable("generator", "USD")] = field(default_factory=none)
    warm_within_hours: Annotated[Floats, Variable("generator", "h")] = field(default_factory=none)

    def __post_init__(self) -> None:
        zero_if_absent(self, self.bus.shape, *START_TIERS)
        if not self.is_reserve.size:
            object.__setattr__(self, "is_reserve", np.zeros(len(self.bus), bool))

    @classmethod
    def of(cls, units: Sequence[Unit]) -> "Generators":
        curves = [_convex_curve(unit) for unit in units]
        shape = (len(units), max((len(curve.output) for curve in curves), default=1) - 1)
        width, price = np.zeros(shape), np.zeros(shape)
        for row, curve in enumerate(curves):
            segments = len(curve.output) - 1
            width[row, :segments] = np.diff(curve.output)
            price[row, :segments] = np.diff(curve.cost) / np.diff(curve.output)

        def column(name: str, kind: type = float) -> np.ndarray:
            return np.array([getattr(unit, name) for unit in units], kind)

        return cls(
            generator=column("name", str),
            bus=np.array([unit.bus for unit in units], None if units else int),
            min_mw=np.array([curve.output[0] for curve in curves]),
            min_cost_usd_per_hour=np.array([curve.cost[0] for curve in curves]),
            segment_mw=width,
            segment_cost_usd_per_mwh=price,
            ramp_up_mw_per_hour=column("ramp_up_mw_per_hour"),
            ramp_down_mw_per_hour=column("ramp_down_mw_per_hour"),
            min_up_hours=column("min_up_hours"),
            min_down_hours=column("min_down_hours"),
            start_cost_usd=column("start_cost_usd"),
            must_run=column("must_run", bool),
            is_slow=column("is_slow", bool),
            is_reserve=column("is_reserve", bool),
            **{name: column(name) for name in START_TIERS},
        )

    def __add__(self, other: "Generators") -> "Generators":
        width = max(self.segment_mw.shape[1], other.segment_mw.shape[1])

        def widened(column: np.ndarray) -> np.ndarray:
            if column.ndim > 1:
                return np.pad(column, [(0, 0), (0, width - column.shape[1])])
            return column

        joined = {}
        for name, column in vars(self).items():
            joined[name] = np.concatenate([widened(column), widened(getattr(other, name))])
        return Generators(**joined)

    @property
    def max_mw(self) -> Floats:
        return self.min_mw + self.segment_mw.sum(axis=1)

    @property
    def start_tiers(self) -> list[tuple[Floats, Floats]]:
        """The hot and warm start costs, each with the maximum downtime for which it applies."""
        return [
            (self.hot_start_usd, self.hot_within_hours),
            (self.warm_start_usd, self.warm_within_hours),
        ]

    def start_cost_after(self, down_hours: Floats) -> Floats:
        """Return each unit's start cost after `down_hours` of downtime."""
        cost_usd = self.start_cost_usd
        for tier_usd, within_hours in self.start_tiers:
            cost_usd = np.where(down_hours < within_hours, np.minimum(tier_usd, cost_usd), cost_usd)
        return cost_usd

    def with_start_costs(self, rule: StartCosts) -> "Generators":
        """Return the units with their tiers, or with one cost for every start."""
        if rule == "by_downtime":
            return self
        down_hours = np.full(len(self.bus), 0.0 if rule == "hot" else np.inf)
        no_tiers = dict.fromkeys(START_TIERS, none())
        return replace(self, start_cost_usd=self.start_cost_after(down_hours), **no_tiers)

    def segments_within_mw(self, most_mw: Floats) -> Floats:
        """Return the segment widths when each unit's output is capped at `most_mw`."""
        begins_mw = self.min_mw[:, None] + np.cumsum(self.segment_mw, axis=1) - self.segment_mw
        return np.clip(most_mw[:, None] - begins_mw, 0.0, self.segment_mw)

    def fast_start_usd_per_mwh(self, unit: Ints) -> Floats:
        """Return the cost per MWh of a start and a minimum run (at least an hour) at full load."""
        run_hours = np.maximum(self.min_up_hours, 1.0)
        full_load_usd_per_hour = self.cost_usd_per_hour(self.max_mw)
        return (full_load_usd_per_hour + self.start_cost_usd / run_hours)[unit] / self.max_mw[unit]

    def cost_usd_per_hour(self, output_mw: Floats) -> Floats:
        """Return what each generator costs when it is on at this output."""
        cost, left_mw = self.min_cost_usd_per_hour, output_mw - self.min_mw
        for width_mw, price in zip(self.segment_mw.T, self.segment_cost_usd_per_mwh.T):
            cost = cost + price * np.minimum(np.maximum(left_mw, 0.0), width_mw)
            left_mw = left_mw - width_mw
        return np.broadcast_to(cost, left_mw.shape)


@dataclass(frozen=True)
class UnitCommitment:
    """Which generators are on at each step."""

    time: Annotated[Times, Variable("time")]
    generator: Annotated[Names, Variable("generator")]
    is_on: Annotated[Bools, Variable("time generator")]
    optimality_gap: Annotated[float, Variable()]  # NaN unless it comes from the MILP
    gap_usd: Annotated[float, Variable("", "USD")] = field(default_factory=lambda: np.nan)
    planned_energy_mwh: Floats = field(default_factory=none)  # final energy, if co-optimized


def steps_down(is_on: Bools) -> Floats:
    """Count the steps since each unit was last on, in a history by (step, generator).

    It is infinite for a unit that was never on, so an unknown downtime gives a cold start.
    """
    return np.where(is_on.any(axis=0), is_on[::-1].argmax(axis=0), np.inf)


class _Curve(NamedTuple):
    output: Floats
    cost: Floats


def _convex_curve(unit: Unit) -> _Curve:
    """Return the lower convex hull of the unit's points."""
    output, first = np.unique(np.asarray(unit.output_mw, float), return_index=True)
    cost = np.asarray(unit.cost_usd_per_hour, float)[first]

    def slope(left: int, right: int) -> float:
        return (cost[right] - cost[left]) / (output[right] - output[left])

    hull = [0]
    for point in range(1, len(output)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    excess = cost - np.interp(output, output[hull], cost[hull])
    if excess.max() > CONVEXITY_TOLERANCE * np.abs(cost).max():
        raise InputError(
            f"The cost curve of generator {unit.name} is not convex near "
            f"{output[excess.argmax()]:g} MW. Its marginal cost must not fall as output rises."
        )
    return _Curve(output[hull], cost[hull])
