"""The markets at which a grid buys and sells."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np

from windkeep.arrays import Bools, Buses, Floats, Names
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class Markets:
    """Each market is reached through a grid connection at one bus, and trades move no price.

    A purchase pays the price plus `buy_usd_per_mwh`, and a sale earns the price plus
    `sell_usd_per_mwh`. A market without a series of prices has a price of zero, so those two are
    then its whole tariff.
    """

    PREFIX: ClassVar[str] = "market_"

    market: Annotated[Names, Variable("market")]
    bus: Annotated[Buses, Variable("market")]
    import_limit_mw: Annotated[Floats, Variable("market", "MW")]
    export_limit_mw: Annotated[Floats, Variable("market", "MW")]
    buy_usd_per_mwh: Annotated[Floats, Variable("market", "USD/MWh")]
    sell_usd_per_mwh: Annotated[Floats, Variable("market", "USD/MWh")]
    price_usd_per_mwh: Annotated[Floats, Variable("time market", "USD/MWh")]
    has_prices: Annotated[Bools, Variable("market")]
    currency: Annotated[str, Variable()] = "$"  # what every `usd` of the study stands for
    note: Annotated[str, Variable()] = ""  # on how gaps in the prices were filled

    @classmethod
    def none(cls, steps: int) -> "Markets":
        nothing, no_prices = np.zeros(0), np.zeros((steps, 0))
        names, buses, flags = np.zeros(0, str), np.zeros(0, int), np.zeros(0, bool)
        return cls(names, buses, nothing, nothing, nothing, nothing, no_prices, flags)

    def __len__(self) -> int:
        return len(self.market)

    def during(self, steps: slice) -> "Markets":
        return replace(self, price_usd_per_mwh=self.price_usd_per_mwh[steps])
