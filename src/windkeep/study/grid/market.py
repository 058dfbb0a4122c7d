"""The prices that a study's interties follow."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.readers.prices import read_prices
from windkeep.settings.files import PriceData
from windkeep.settings.system import Horizon
from windkeep.study.grid.series import format_of, over

LONGEST_FILLED_GAP = pd.Timedelta(hours=3)
HINT = "Set horizon.start to a time that the prices cover."


class Market(NamedTuple):
    prices: pd.DataFrame
    currency: str
    notes: list[str]  # on how the file was read
    on_gaps: str  # what was done about them


def read_market(data: PriceData) -> Market:
    """A short gap is bridged by a straight line. A longer one stays."""
    series, currency = read_prices(data.file, format_of(data), data.column)
    price = series.values.price
    is_missing = price.isna()
    gap_steps = is_missing.groupby((~is_missing).cumsum()).transform("sum")
    is_short = gap_steps * series.step <= LONGEST_FILLED_GAP
    bridged = price.fillna(price.interpolate(limit_area="inside").where(is_short))
    missing, left = int(is_missing.sum()), int(bridged.isna().sum())
    on_gaps = "No price is missing."
    if missing:
        on_gaps = (
            f"Of {len(price):,} prices, {missing:,} are missing. Gaps of up to "
            f"{LONGEST_FILLED_GAP.seconds // 3600} hours are filled by straight lines, which"
        )
        on_gaps += (
            f" leaves {left:,}. A day with one of those is skipped." if left else " mends all."
        )
    return Market(bridged.to_frame(), data.currency or currency or "$", series.notes, on_gaps)


def prices_over(horizon: Horizon, data: PriceData) -> Floats:
    """A price holds for its whole period, and a longer step takes the mean."""
    prices = read_market(data).prices
    own = prices.index[1] - prices.index[0]
    fine = pd.Timedelta(seconds=math.gcd(int(own.total_seconds()), 60 * horizon.step_minutes))
    times = pd.date_range(prices.index[0], periods=len(prices) * (own // fine), freq=fine)
    held = pd.DataFrame({"price": np.repeat(prices.price.to_numpy(), own // fine)}, times)
    return over(horizon, held, f"{data.file}: the price", HINT).price.to_numpy()
