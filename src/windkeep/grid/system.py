"""A power system over one horizon: all that is known a day ahead, storage apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from windkeep.arrays import Floats, Ints, Names, Times
from windkeep.grid.generators import Generators
from windkeep.grid.network import Network
from windkeep.grid.power_flow import PowerFlow
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class WindFarms:
    """All farms produce the same share of their capacity: wind is one random quantity."""

    PREFIX: ClassVar[str] = "farm_"

    farm: Annotated[Names, Variable("farm")]
    bus: Annotated[Ints, Variable("farm")]
    capacity_mw: Annotated[Floats, Variable("farm", "MW")]

    @classmethod
    def none(cls) -> "WindFarms":
        return cls(np.zeros(0, str), np.zeros(0, int), np.zeros(0))


@dataclass(frozen=True)
class System:
    """`renewable_mw` is solar and hydro output, which is known and is taken unless spilled."""

    network: Network
    generators: Generators
    farms: WindFarms
    time: Annotated[Times, Variable("time")]
    step_minutes: Annotated[int, Variable("", "min")]
    load_mw: Annotated[Floats, Variable("time bus", "MW")]
    renewable_mw: Annotated[Floats, Variable("time bus", "MW")]
    wind_forecast_mw: Annotated[Floats, Variable("time", "MW")]

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hour(self) -> Ints:
        """The hour of the horizon in which each step starts."""
        return np.arange(len(self.time)) * self.step_minutes // 60

    @cached_property
    def wind_share(self) -> Floats:
        """Each bus's share of the wind."""
        capacity_mw = self.farms.capacity_mw
        return self.network.placement(self.farms.bus) @ (capacity_mw / capacity_mw.sum())

    @property
    def net_load_mw(self) -> Floats:
        """(step, bus): what is left for the generators to serve if the forecast comes true."""
        wind_mw = np.outer(self.wind_forecast_mw, self.wind_share)
        return self.load_mw + self.network.shunt_mw - self.renewable_mw - wind_mw

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.network)
