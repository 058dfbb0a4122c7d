"""Build the markets at a study's interties, and read their prices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.grid.system import Markets
from windkeep.readers.prices import read_prices
from windkeep.readers.resampling import held
from windkeep.readers.tables.sheets import matching_files
from windkeep.settings.files import PriceData
from windkeep.settings.system import Horizon, Intertie
from windkeep.study.grid.series import format_of, over

LONGEST_FILLED_GAP = pd.Timedelta(hours=3)
HINT = "Set horizon.start to a time that the prices cover."
DAY_IS_SKIPPED = "A day with one of those is skipped."


class PriceFile(NamedTuple):
    prices: pd.DataFrame
    stated_currency: str | None
    notes: list[str]  # on how the file was read
    on_gaps: str  # what was done about them


def read_price_file(data: PriceData) -> PriceFile:
    """Read prices, and fill each short gap by linear interpolation. Longer gaps remain."""
    stats = [path.stat() for path in matching_files(data.file)]
    version = tuple((stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats)
    return _read(data.model_dump_json(), version)


@lru_cache(maxsize=8)  # checks and defaults look at the same years of prices several times
def _read(settings: str, _version: tuple) -> PriceFile:
    data = PriceData.model_validate_json(settings)
    series, currency, _ = read_prices(data.file, format_of(data), data.column)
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
        on_gaps += f" leaves {left:,}. {DAY_IS_SKIPPED}" if left else " leaves none."
    return PriceFile(bridged.to_frame(), data.currency or currency, series.notes, on_gaps)


def build_markets(interties: list[Intertie], horizon: Horizon) -> Markets:
    """Build the interties' markets. The first price file gives the study's currency."""
    if not interties:
        return Markets.none(horizon.steps)
    files, price = [], np.zeros((horizon.steps, len(interties)))
    for number, tie in enumerate(interties):
        if tie.prices:
            files.append(read_price_file(tie.prices))
            price[:, number] = _prices_over(horizon, files[-1].prices, tie.prices)
    return Markets(
        market=np.array([f"intertie{number + 1}" for number in range(len(interties))]),
        bus=np.array([tie.bus for tie in interties]),
        import_limit_mw=np.array([tie.capacity_mw if tie.may_buy else 0.0 for tie in interties]),
        export_limit_mw=np.array([tie.capacity_mw for tie in interties]),
        buy_usd_per_mwh=np.array([tie.buy_usd_per_mwh or 0.0 for tie in interties]),
        sell_usd_per_mwh=np.array([tie.sell_usd_per_mwh or 0.0 for tie in interties]),
        price_usd_per_mwh=price,
        has_prices=np.array([tie.prices is not None for tie in interties]),
        currency=(files[0].stated_currency if files else None) or "$",
        note=" ".join(file.on_gaps for file in files),
    )


def _prices_over(horizon: Horizon, prices: pd.DataFrame, data: PriceData) -> Floats:
    """Return each step's price. A price holds for its period, and a longer step takes the mean."""
    fine = held(prices, pd.Timedelta(minutes=horizon.step_minutes))
    return over(horizon, fine, f"{data.file}: the price", HINT).price.to_numpy()
