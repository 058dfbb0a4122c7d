"""A power system over one horizon: all that is known a day ahead, storage apart."""

from dataclasses import dataclass, replace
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
    """A *site* is one random quantity. Its farms all produce the same share of their capacity."""

    PREFIX: ClassVar[str] = "farm_"

    farm: Annotated[Names, Variable("farm")]
    bus: Annotated[Ints, Variable("farm")]
    capacity_mw: Annotated[Floats, Variable("farm", "MW")]
    site: Annotated[Ints, Variable("farm")]

    @classmethod
    def none(cls) -> "WindFarms":
        return cls(np.zeros(0, str), np.zeros(0, int), np.zeros(0), np.zeros(0, int))

    @property
    def site_capacity_mw(self) -> Floats:
        return np.bincount(self.site, self.capacity_mw, minlength=1).astype(float)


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
    site_forecast_mw: Annotated[Floats, Variable("time site", "MW")]

    @property
    def wind_forecast_mw(self) -> Floats:
        return self.site_forecast_mw.sum(axis=1)

    @property
    def site_count(self) -> int:
        return len(self.farms.site_capacity_mw)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hour(self) -> Ints:
        """The hour of the horizon in which each step starts."""
        return np.arange(len(self.time)) * self.step_minutes // 60

    @cached_property
    def wind_share(self) -> Floats:
        """(bus, site): each bus's share of a site's wind."""
        farms, site_mw = self.farms, self.farms.site_capacity_mw
        shares = (
            np.eye(len(site_mw))[farms.site] * (farms.capacity_mw / site_mw[farms.site])[:, None]
        )
        return self.network.placement(farms.bus) @ shares

    @property
    def net_load_mw(self) -> Floats:
        """(step, bus): what is left for the generators to serve if the forecast comes true."""
        wind_mw = self.site_forecast_mw @ self.wind_share.T
        return self.load_mw + self.network.shunt_mw - self.renewable_mw - wind_mw

    def during(self, steps: slice) -> "System":
        return replace(
            self,
            time=self.time[steps],
            load_mw=self.load_mw[steps],
            renewable_mw=self.renewable_mw[steps],
            site_forecast_mw=self.site_forecast_mw[steps],
        )

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.network)
