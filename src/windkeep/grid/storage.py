"""The batteries."""

from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar

import numpy as np

from windkeep.arrays import Bools, Buses, Floats, Names
from windkeep.netcdf import Variable, none, zero_if_absent


@dataclass(frozen=True)
class Batteries:
    """Power and cycling cost are measured at the grid side, in both directions.

    At the end of the horizon a battery pays for each MWh below its target, and earns
    `end_value_usd_per_mwh` on each MWh that it has gained since the start.
    """

    PREFIX: ClassVar[str] = "battery_"

    battery: Annotated[Names, Variable("battery")]
    bus: Annotated[Buses, Variable("battery")]
    capacity_mwh: Annotated[Floats, Variable("battery", "MWh")]
    min_mwh: Annotated[Floats, Variable("battery", "MWh")]
    initial_mwh: Annotated[Floats, Variable("battery", "MWh")]
    power_mw: Annotated[Floats, Variable("battery", "MW")]
    charge_efficiency: Annotated[Floats, Variable("battery")]
    discharge_efficiency: Annotated[Floats, Variable("battery")]
    self_discharge_per_hour: Annotated[Floats, Variable("battery", "1/h")]  # above min_mwh
    cycling_cost_usd_per_mwh: Annotated[Floats, Variable("battery", "USD/MWh")]
    end_target_mwh: Annotated[Floats, Variable("battery", "MWh")]
    end_shortfall_usd_per_mwh: Annotated[Floats, Variable("battery", "USD/MWh")]
    end_value_usd_per_mwh: Annotated[Floats, Variable("battery", "USD/MWh")]
    discharge_cost_usd_per_mwh: Annotated[Floats, Variable("battery", "USD/MWh")] = field(
        default_factory=none
    )
    cycles_per_day: Annotated[Floats, Variable("battery")] = field(default_factory=none)  # 0: any

    def __post_init__(self) -> None:
        zero_if_absent(self, self.battery.shape, "discharge_cost_usd_per_mwh", "cycles_per_day")

    def __len__(self) -> int:
        return len(self.battery)

    def __add__(self, other: "Batteries") -> "Batteries":
        if not len(self):  # its empty column of buses must not turn numbers into names
            return other
        return Batteries(*map(np.concatenate, zip(vars(self).values(), vars(other).values())))

    @property
    def has_cycle_limit(self) -> Bools:
        return self.cycles_per_day > 0

    @classmethod
    def none(cls) -> "Batteries":
        return cls(np.zeros(0, str), np.zeros(0, int), *np.zeros((11, 0)))

    def valued_at(self, usd_per_mwh: float) -> "Batteries":
        """Return the batteries with a terminal value of energy in place of their end targets."""
        each = np.ones(len(self))
        return replace(
            self, end_shortfall_usd_per_mwh=0 * each, end_value_usd_per_mwh=usd_per_mwh * each
        )

    def retention(self, hours: float) -> Floats:
        return (1 - self.self_discharge_per_hour) ** hours
