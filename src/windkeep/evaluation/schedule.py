"""The unit commitment, and the battery schedule for the forecast and for sampled wind paths."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Annotated

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Buses, Floats, Names, Times
from windkeep.netcdf import Variable, none

RANGE = (0.1, 0.9)


@dataclass(frozen=True)
class BatterySchedule:
    """The first path is the forecast. The others are drawn from the wind model."""

    case: Annotated[str, Variable()]
    policy: Annotated[str, Variable()]
    timezone: Annotated[str, Variable()]
    time: Annotated[Times, Variable("time")]
    step_minutes: Annotated[int, Variable("", "min")]
    battery: Annotated[Names, Variable("battery")]
    bus: Annotated[Buses, Variable("battery")]
    capacity_mwh: Annotated[Floats, Variable("battery", "MWh")]
    power_mw: Annotated[Floats, Variable("battery", "MW")]
    initial_mwh: Annotated[Floats, Variable("battery", "MWh")]
    wind_mw: Annotated[Floats, Variable("path time", "MW")]
    charge_mw: Annotated[Floats, Variable("path time battery", "MW")]
    discharge_mw: Annotated[Floats, Variable("path time battery", "MW")]
    energy_mwh: Annotated[Floats, Variable("path time battery", "MWh")]  # after the step
    price_usd_per_mwh: Annotated[Floats, Variable("path time battery", "USD/MWh")]  # at its bus
    generator: Annotated[Names, Variable("generator")] = field(default_factory=none)
    is_on: Annotated[Bools, Variable("time generator")] = field(default_factory=none)

    @property
    def net_discharge_mw(self) -> Floats:
        return self.discharge_mw - self.charge_mw

    def table(self, zone: tzinfo) -> pd.DataFrame:
        """Return a row for each step and battery."""
        times = self._stamps(zone)
        index = pd.MultiIndex.from_product([times, self.battery], names=["time", "battery"])
        columns = {
            "charge_mw": self.charge_mw[0],
            "discharge_mw": self.discharge_mw[0],
            "energy_mwh": self.energy_mwh[0],
            "price_usd_per_mwh": self.price_usd_per_mwh[0],
        }
        for name in ("net_discharge_mw", "energy_mwh", "price_usd_per_mwh"):
            columns[f"{name}_low"], columns[f"{name}_high"] = usual_range(getattr(self, name))
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
        without_noise = table.round(6) + 0.0  # the sum removes negative zeros
        return without_noise.reset_index().assign(case=self.case, policy=self.policy)

    def commitment_table(self, zone: tzinfo) -> pd.DataFrame:
        """Return a row for each step and a column for each unit, as `commitment.schedule` reads."""
        label = "step_start" if "time" in self.generator else "time"
        index = pd.Index(self._stamps(zone), name=label)
        return pd.DataFrame(self.is_on.astype(int), index, self.generator).reset_index()

    def _stamps(self, zone: tzinfo) -> list[str]:
        return [time.isoformat() for time in pd.DatetimeIndex(self.time, tz="UTC").tz_convert(zone)]


def usual_range(by_path: Floats) -> tuple[Floats, Floats]:
    """Return the 10–90% range of the sampled paths, widened to include the forecast path."""
    low, high = np.quantile(by_path[1:], RANGE, axis=0)
    return np.minimum(low, by_path[0]), np.maximum(high, by_path[0])
