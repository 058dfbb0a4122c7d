"""The battery sizes that a sizing chose, and their out-of-sample savings."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd

from windkeep.arrays import Buses, Floats, Ints, Names, Times
from windkeep.evaluation.statistics import Interval, block_interval
from windkeep.grid.network import Network
from windkeep.netcdf import Variable

HOURS_PER_YEAR = 8760
CHOSEN, FORESIGHT = 0, 1  # the two fleets


@dataclass(frozen=True)
class Choice:
    """A choice holds the selected sizes. Savings are annual, and capital is the upfront cost."""

    day: Annotated[Times, Variable("day")]  # the real days on which it was made, if any
    screened: Annotated[Names, Variable("screened")]
    first_usd_per_kw_year: Annotated[Floats, Variable("screened", "USD/kW/year")]
    first_hours: Annotated[float, Variable("", "h")]
    site: Annotated[Buses, Variable("site")]
    capacity_mwh: Annotated[Floats, Variable("fleet site", "MWh")]
    power_mw: Annotated[Floats, Variable("fleet site", "MW")]
    start_mwh: Annotated[Floats, Variable("fleet site", "MWh")]
    capital_usd: Annotated[Floats, Variable("fleet site", "USD")]
    promised_usd: Annotated[Floats, Variable("fleet", "USD/year")]  # by the method that chose it
    most_mw: Annotated[float, Variable("", "MW")]
    shortfall_usd_per_mwh: Annotated[float, Variable("", "USD/MWh")]
    yearly_share: Annotated[float, Variable("", "1/year")]
    curve_mwh: Annotated[Floats, Variable("curve", "MWh")]
    curve_capital_usd: Annotated[Floats, Variable("curve", "USD")]
    curve_saving_usd: Annotated[Floats, Variable("curve", "USD/year")]
    network: Network

    def is_built(self, fleet: int = CHOSEN) -> bool:
        return bool(self.power_mw[fleet].any())

    def yearly_capital_usd(self, fleet: int = CHOSEN) -> float:
        return self.yearly_share * float(self.capital_usd[fleet].sum())


@dataclass(frozen=True)
class Confirmation:
    """A sample is a real day, or a path of wind over the horizon."""

    PREFIX: ClassVar[str] = "confirmed_"

    case: Annotated[str, Variable()]
    policy: Annotated[str, Variable()]
    test_set: Annotated[str, Variable()]
    saving_usd: Annotated[Floats, Variable("fleet sample", "USD/year")]
    of_penalties_usd: Annotated[Floats, Variable("fleet", "USD/year")]
    of_shortage_usd: Annotated[Floats, Variable("fleet", "USD/year")]  # a part of the penalties
    block: Annotated[Ints, Variable("sample")]
    choice: Choice

    def saving(self, fleet: int = CHOSEN) -> Interval:
        if not self.choice.is_built(fleet):
            return Interval(0.0, 0.0, 0.0)
        return block_interval(self.saving_usd[fleet], self.block)

    def net_benefit(self, fleet: int = CHOSEN) -> Interval:
        return self.saving(fleet).scaled(1.0, -self.choice.yearly_capital_usd(fleet))

    @property
    def break_even_usd_per_kwh(self) -> float:
        """The break-even capex per kWh. If nothing is built, it applies to the first MW."""
        choice = self.choice
        if not choice.is_built():
            return (
                float(choice.first_usd_per_kw_year.max()) / choice.first_hours / choice.yearly_share
            )
        return self.saving().mean / choice.yearly_share / (1000 * choice.capacity_mwh[CHOSEN].sum())

    def table(self) -> pd.DataFrame:
        """Return a row for each sized site. The fleet's saving cannot be split among them."""
        choice, saving = self.choice, self.saving()
        columns = {
            "case": self.case,
            "bus": choice.site,
            "capacity_mwh": choice.capacity_mwh[CHOSEN],
            "power_mw": choice.power_mw[CHOSEN],
            "capital_usd_per_year": choice.yearly_share * choice.capital_usd[CHOSEN],
            "fleet_saving_usd_per_year": saving.mean,
            "fleet_saving_low": saving.low,
            "fleet_saving_high": saving.high,
            "fleet_net_usd_per_year": self.net_benefit().mean,
            "break_even_usd_per_kwh": self.break_even_usd_per_kwh,
            "foresight_capacity_mwh": choice.capacity_mwh[FORESIGHT],
            "foresight_power_mw": choice.power_mw[FORESIGHT],
        }
        return pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)
