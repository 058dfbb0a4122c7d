"""Define the settings of one site at a market: its connection, prices, position and reserves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from windkeep import limits
from windkeep.settings.files import PriceData
from windkeep.settings.section import Count, Key, NotNegative, Section, Size, Whole, at_most, merged

Limit = Annotated[NotNegative, at_most(limits.SIZE)]
ONLY_BUS = 1
MARKET_ITERATIONS = 15  # SDDP is retrained for each day


class ImbalancePrices(Section):
    short: PriceData
    """The price paid for delivering less than the day-ahead position."""
    long: PriceData
    """The price earned for delivering more than the day-ahead position."""


class ReserveProduct(Section):
    name: Annotated[str, Field(min_length=1)]
    """The product's name in the results."""
    direction: Literal["up", "down", "both"]
    """`up` means more output or less charging, and `down` the opposite. `both` is a single
    symmetric product."""
    sustain_hours: Annotated[NotNegative, Field(le=24)]
    """The batteries must hold enough energy, or headroom, to deliver the reserve for this long."""
    block_hours: Annotated[Count, Field(le=24)] = 1
    """The length of a product block, counted from midnight. The capacity sold is constant within a
    block."""
    prices: PriceData
    """The capacity price, per MW and hour. No reserve is offered where the price is missing."""
    priced_per_block: bool = False
    """If true, the prices are per MW for a whole block, and not per hour."""


class MarketSettings(Section):
    connection_mw: Size | None = None
    """The grid connection's limit in both directions."""
    export_mw: Size | None = None
    """The export limit, if it differs from `connection_mw`."""
    import_mw: Limit | None = None
    """The import limit, if it differs from `connection_mw`. With 0, the batteries charge only from
    the farm."""
    day_ahead: PriceData
    """The day-ahead price. It also settles all deviations from the position, unless `real_time` or
    `imbalance` is given."""
    real_time: PriceData | None = None
    """The real-time price, which settles deviations in both directions. A policy may respond to it
    within the same period."""
    imbalance: ImbalancePrices | None = None
    """Dual imbalance prices, for short and long deviations. They become known only after their
    period."""
    day_ahead_forecast: PriceData | None = None
    """The forecast of the day-ahead price that is used to choose the position. By default, the
    actual price."""
    position: Literal["none", "forecast", "optimized"] = "optimized"
    """The day-ahead position. `none` sells nothing a day ahead, `forecast` optimizes it for the
    forecast, and `optimized` does so over many scenarios. With a `real_time` price, the last two
    both sell just the farm's forecast."""
    reserves: Annotated[list[ReserveProduct], Field(max_length=20)] = []
    """The reserve products that the batteries may sell a day ahead."""
    bid_lead_minutes: Annotated[Whole, Field(ge=0, le=1440)] = 0
    """The gate closure for real-time bids: a policy submits its price-quantity curve this long
    before the step whose real-time price clears it."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.connection_mw is None and None in (self.export_mw, self.import_mw):
            raise ValueError("give connection_mw, or both export_mw and import_mw")
        if self.real_time and self.imbalance:
            raise ValueError("give real_time or imbalance, and not both")
        if self.bid_lead_minutes and not self.real_time:
            raise ValueError("bid_lead_minutes needs real_time")
        if len({product.name for product in self.reserves}) < len(self.reserves):
            raise ValueError("two of the reserves have the same name")
        return self

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The import limit and the export limit."""
        both = self.connection_mw or 0.0
        return both if self.import_mw is None else self.import_mw, self.export_mw or both

    @property
    def price_files(self) -> dict[Key, PriceData]:
        """Every series of prices, by its key within this section."""
        own = ("day_ahead", "real_time", "day_ahead_forecast")
        files: dict[Key, PriceData | None] = {(key,): getattr(self, key) for key in own}
        if self.imbalance:
            files |= {("imbalance", side): data for side, data in self.imbalance}
        for number, product in enumerate(self.reserves):
            files["reserves", number, "prices"] = product.prices
        return {key: data for key, data in files.items() if data}


def with_market_defaults(given: dict) -> dict:
    """Fill in the defaults of a case that has a `market`. All its equipment is at one bus."""
    batteries = _at(given, "storage", "batteries")
    is_one_state = isinstance(batteries, list) and len(batteries) == 1
    if is_one_state and isinstance(batteries[0], dict):
        is_one_state = not (batteries[0].get("cycles_per_day") or _at(given, "storage", "table"))
    defaults = {
        "network": {"case": "single_bus"},
        "penalties": {"spill_usd_per_mwh": 0},
        "policies": [
            "no_storage",
            "rolling",
            "sdp" if is_one_state else "sddp",
            "perfect_foresight",
        ],
        "training": {"stop": {"iterations": MARKET_ITERATIONS}},
    }
    case = merged(defaults, given)
    for key in (("storage", "batteries"), ("solar", "farms"), ("wind", "farms", "listed")):
        if isinstance(listed := _at(case, *key), list):
            placed: Any = [
                {"bus": ONLY_BUS} | one if isinstance(one, dict) else one for one in listed
            ]
            for part in reversed(key):
                placed = {part: placed}
            case = merged(case, placed)
    return case


def _at(given: Any, *key: str) -> Any:
    for part in key:
        given = given.get(part) if isinstance(given, dict) else None
    return given
