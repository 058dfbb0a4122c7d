"""Define the settings of the batteries."""

import math
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from windkeep import limits
from windkeep.settings.section import (
    Bus,
    Count,
    Efficiency,
    Number,
    Penalty,
    Positive,
    Price,
    Section,
    Share,
    Size,
)

ONE_WAY = ("charge_efficiency", "discharge_efficiency")


class Technology(Section):
    charge_efficiency: Efficiency = 0.92
    """The share of the energy drawn from the grid that is stored."""
    discharge_efficiency: Efficiency = 0.92
    """The share of the energy taken from storage that reaches the grid."""
    round_trip_efficiency: Annotated[Efficiency | None, Field(exclude=True)] = None
    """An alternative to `charge_efficiency` and `discharge_efficiency`. Each is set to its square
    root."""
    self_discharge_per_hour: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The share of the stored energy above the minimum that is lost each hour."""
    cycling_cost_usd_per_mwh: Penalty = 1.0
    """The degradation cost, paid on charging and on discharging."""
    discharge_cost_usd_per_mwh: Penalty = 0.0
    """An additional cost, paid only on discharging."""
    min_share: Share = 0.0
    """The minimum state of charge, as a share of capacity."""
    cycles_per_day: Size | None = None
    """The maximum energy discharged per day, in multiples of the capacity."""
    cycle_life: Positive | None = None
    """The lifetime in full cycles. Each cycle then costs its share of the replacement cost, and
    this degradation cost replaces `cycling_cost_usd_per_mwh`."""
    replacement_usd_per_kwh: Positive | None = None
    """The cost of replacing the cells, used with `cycle_life`."""

    @model_validator(mode="before")
    @classmethod
    def _splits_round_trip(cls, given: Any) -> Any:
        """Split a valid round-trip efficiency into two one-way ones. The field rejects others."""
        if not isinstance(given, dict) or given.get("round_trip_efficiency") is None:
            return given
        try:
            both_ways = TypeAdapter(Efficiency).validate_python(given["round_trip_efficiency"])
        except ValidationError:
            return given
        if one_way := [key for key in ONE_WAY if key in given]:
            raise ValueError(f"give round_trip_efficiency or {one_way[0]}, and not both")
        halves = dict.fromkeys(ONE_WAY, math.sqrt(both_ways))
        return given | halves | {"round_trip_efficiency": None}

    @model_validator(mode="after")
    def _can_price_degradation(self) -> Self:
        if self.cycle_life and not self.replacement_usd_per_kwh:
            raise ValueError("cycle_life needs replacement_usd_per_kwh")
        return self


class BatteryTraits(Technology):
    initial_share: Share = 0.5
    """The initial state of charge, as a share of capacity."""
    end_target_share: Share | None = None
    """The target for the final state of charge, as a share of capacity. By default,
    `initial_share`."""
    end_shortfall_usd_per_mwh: Penalty = 100.0
    """The penalty for each MWh by which the battery ends below its target. Zero removes the
    target."""
    end_value_usd_per_mwh: Price = 0.0
    """The terminal value of stored energy. It is earned for each MWh gained between the start and
    the end, and paid for each MWh lost."""

    @model_validator(mode="after")
    def _starts_in_range(self) -> Self:
        if self.initial_share < self.min_share:
            raise ValueError("initial_share is below min_share")
        return self


class Battery(BatteryTraits):
    name: Annotated[str, Field(min_length=1)] | None = None
    """The battery's name in the results. By default, `battery1`, `battery2` and so on."""
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mwh: Size
    """The energy capacity."""
    power_mw: Positive
    """The power limit, for both charging and discharging."""


class Placement(BatteryTraits):
    count: Annotated[Count, Field(le=limits.BATTERIES)]
    """The number of batteries. They are placed at the wind buses first, and then at the buses with
    the largest loads."""
    capacity_mwh: tuple[Size, Size]
    """The smallest and the largest capacity. The others are evenly spaced between them, and the
    largest is placed first."""
    hours: Positive = 4.0
    """The storage duration: energy capacity divided by power."""


class StorageSettings(Section):
    batteries: Annotated[list[Battery], Field(max_length=limits.BATTERIES)] = []
    """Batteries at buses of your choice."""
    table: str | None = None
    """A table of additional batteries, with the keys of `batteries` as its columns."""
    placement: Placement | None = None
    """Batteries that are placed automatically, in addition to those listed."""
    from_network: bool = True
    """Add the storage units of a PyPSA or pandapower network."""

    @model_validator(mode="after")
    def _has_distinct_batteries(self) -> Self:
        if twice := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(f"two of the batteries have the name {twice[0]}")
        return self

    @property
    def total_size(self) -> tuple[float, float]:
        """The capacity in MWh and the power in MW of all the batteries."""
        sizes = [(battery.capacity_mwh, battery.power_mw) for battery in self.batteries]
        if own := self.placement:
            mean_mwh = sum(own.capacity_mwh) / 2 if own.count > 1 else max(own.capacity_mwh)
            sizes.append((own.count * mean_mwh, own.count * mean_mwh / own.hours))
        return sum(size[0] for size in sizes), sum(size[1] for size in sizes)

    @property
    def names(self) -> list[str]:
        given = [battery.name for battery in self.batteries]
        if self.placement:
            given += [None] * self.placement.count
        return [name or f"battery{number}" for number, name in enumerate(given, 1)]
