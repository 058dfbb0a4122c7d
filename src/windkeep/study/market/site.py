"""Build the site that a case's `market` describes, from the user's files."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.site import DAY_AHEAD_ONLY, IMBALANCE, REAL_TIME, Products, Site
from windkeep.readers.prices import CODE_OF_SYMBOL
from windkeep.readers.resampling import at_steps, held
from windkeep.readers.tables.format import warnings_in
from windkeep.settings.files import ForecastData, zone_of
from windkeep.settings.grid import Case
from windkeep.settings.market import MarketSettings
from windkeep.settings.section import Key, Section
from windkeep.settings.system import Backtest, Horizon
from windkeep.settings.wind import SolarSettings
from windkeep.study.grid.backtest.calendar import blocks_of
from windkeep.study.grid.market import DAY_IS_SKIPPED, PriceFile, read_price_file
from windkeep.study.grid.series import Wind, WindSource, read_shares, with_own_forecast
from windkeep.study.grid.system import if_scaled

MAX_HISTORY = timedelta(days=3 * 366)  # older prices say little of today's
PRICE_NAMES = {
    "day_ahead": "Day-ahead",
    "real_time": "Real-time",
    "day_ahead_forecast": "Forecast",
    "imbalance": "Imbalance",
    "reserves": "Reserve",
}


class SiteSettings(Section):
    """The settings from which a site is built."""

    market: MarketSettings
    horizon: Horizon
    backtest: Backtest | None
    wind: WindSource
    wind_mw: float | None
    wind_forecast: ForecastData | None
    solar: SolarSettings | None

    @classmethod
    def of(cls, case: Case) -> "SiteSettings":
        assert case.market is not None
        farms = case.wind.farms
        return cls(
            market=case.market,
            horizon=case.horizon,
            backtest=case.backtest,
            wind=WindSource.of(case).model_copy(update={"sites": 1}),
            wind_mw=farms.stated_mw or farms.capacity_mw,
            wind_forecast=case.wind.forecast,
            solar=case.solar,
        )


def build_site(settings: SiteSettings) -> tuple[Site, list[str]]:
    """Return the site, and warnings on its files."""
    market, minutes = settings.market, settings.horizon.step_minutes
    files = {key: read_price_file(data) for key, data in market.price_files.items()}
    day_ahead = files["day_ahead",]
    time = _times(settings, day_ahead.prices.index)
    prices = {key: _held_over(time, file.prices) for key, file in files.items()}
    deviations: list[Key]
    settlement, deviations = DAY_AHEAD_ONLY, [("day_ahead",)] * 2
    if market.real_time:
        settlement, deviations = REAL_TIME, [("real_time",)] * 2
    if market.imbalance:
        settlement, deviations = IMBALANCE, [("imbalance", "short"), ("imbalance", "long")]
    reserve_price = np.zeros((len(time), len(market.reserves)))
    for number, product in enumerate(market.reserves):
        hours = product.block_hours if product.priced_per_block else 1
        reserve_price[:, number] = np.nan_to_num(prices["reserves", number, "prices"]) / hours

    farms, notes, warnings = _farms(settings)
    output_mw, forecast_mw = np.zeros((2, len(time)))
    for farm in farms:
        output_mw = output_mw + farm.capacity_mw * _shares_over(time, farm.actual)
        forecast_mw = forecast_mw + farm.capacity_mw * _shares_over(time, farm.forecast)
    for key, file in files.items():
        warnings += warnings_in(file.notes, market.price_files[key].file)
        if file.prices.price.isna().any() or "filled" in file.on_gaps:
            on_gaps = file.on_gaps
            if key[0] == "reserves":
                on_gaps = on_gaps.replace(DAY_IS_SKIPPED, "No reserve is offered in those periods.")
            notes.append(f"{PRICE_NAMES[str(key[0])]} prices: {on_gaps}")
    local = time.tz_localize("UTC").tz_convert(zone_of(settings.horizon.timezone)).tz_localize(None)
    site = Site(
        products=_products(market),
        time=time.to_numpy(),
        local_minute=local.to_numpy().astype("datetime64[m]").astype(np.int64),
        day_ahead=prices["day_ahead",],
        at_gate=prices.get(("day_ahead_forecast",), prices["day_ahead",]),
        short=prices[deviations[0]],
        long=prices[deviations[1]],
        reserve_price=reserve_price,
        output_mw=output_mw,
        forecast_mw=forecast_mw,
        farm_mw=float(sum(farm.capacity_mw for farm in farms)),
        import_mw=market.limits_mw[0],
        export_mw=market.limits_mw[1],
        step_minutes=minutes,
        position_minutes=_period_minutes(day_ahead, minutes),
        imbalance_minutes=max(_period_minutes(files[key], minutes) for key in deviations),
        settlement=settlement,
        currency=_currency(market, files),
        note=" ".join(dict.fromkeys(notes)),
    )
    return site, list(dict.fromkeys(warnings))


def _times(settings: SiteSettings, priced: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the steps of the horizon, the backtest, and the history around them."""
    horizon, step = settings.horizon, timedelta(minutes=settings.horizon.step_minutes)
    ends: list[datetime] = [horizon.start, horizon.start + horizon.duration]
    if settings.backtest:
        blocks = blocks_of(settings.backtest, horizon)
        ends += [blocks[0].midnights[0], blocks[-1].midnights[-1]]
    first, last = min(ends), max(ends)
    first -= max((first - max(priced[0], first - MAX_HISTORY)) // step, 0) * step
    if settings.backtest and settings.backtest.fit != "past":
        last = max(last, min(priced[-1], last + MAX_HISTORY / 3))
    return pd.date_range(first, last, freq=step, inclusive="left")


def _held_over(time: pd.DatetimeIndex, prices: pd.DataFrame) -> Floats:
    step = time[1] - time[0]
    return at_steps(held(prices, step), time[0], step, len(time)).price.to_numpy()


def _shares_over(time: pd.DatetimeIndex, shares: pd.DataFrame) -> Floats:
    """Hold each value for its period, since interpolation would leak the next value."""
    return _held_over(time, shares.set_axis(["price"], axis=1)).clip(0, 1)


def _period_minutes(file: PriceFile, step_minutes: int) -> int:
    """Return for how long a price holds: an hour if none changes within one."""
    price = file.prices.price.dropna()
    if price.groupby(price.index.floor("h")).nunique().max() <= 1:
        return 60
    own = (file.prices.index[1] - file.prices.index[0]) // timedelta(minutes=1)
    return own if own % step_minutes == 0 else step_minutes


def _products(market: MarketSettings) -> Products:
    products = market.reserves
    return Products(
        reserve=np.array([one.name for one in products], str),
        is_up=np.array([one.direction != "down" for one in products], bool),
        is_down=np.array([one.direction != "up" for one in products], bool),
        sustain_hours=np.array([one.sustain_hours for one in products], float),
        block_hours=np.array([one.block_hours for one in products], int),
    )


def _currency(market: MarketSettings, files: dict) -> str:
    """Return the one currency that the files state. Nothing is converted."""
    stated = {key: file.stated_currency for key, file in files.items() if file.stated_currency}
    codes = {key: CODE_OF_SYMBOL.get(currency, currency) for key, currency in stated.items()}
    if len(set(codes.values())) > 1:
        listed = ", ".join(f"{market.price_files[key].file} in {stated[key]}" for key in stated)
        raise InputError(
            f"The prices are in different currencies: {listed}. Convert them, or if they are in "
            "one, give each the same `currency`."
        )
    return next(iter(stated.values()), "$")


def _farms(settings: SiteSettings) -> tuple[list[Wind], list[str], list[str]]:
    """Return the wind and solar farms as shares of their own capacity, with notes and warnings."""
    farms, notes, warnings = [], list[str](), list[str]()
    data, solar = settings.wind.data, settings.solar
    sources = [("wind", data, settings.wind_mw)] if data and settings.wind_mw != 0 else []
    if solar:
        sources.append(("solar", solar.data, sum(farm.capacity_mw for farm in solar.farms)))
    if settings.wind_mw and not data:
        farms.append(settings.wind.read()._replace(capacity_mw=settings.wind_mw))
        farms[0] = _with_horizon_forecast(farms[0], settings, settings.wind_mw)
        notes.append(
            "The wind is RTS-GMLC's (DOE/NREL/ALLIANCE), shifted to the dates of the prices. It is "
            "independent of them, whereas a real farm's output often lowers its price."
        )
    for subject, own, farm_mw in sources:
        # In a file of prices, a guess could take the day-ahead price for the forecast.
        has_prices = any(own.file == data.file for data in settings.market.price_files.values())
        shares = read_shares(own, subject, seeks_forecast=bool(own.forecast) or not has_prices)
        warnings += warnings_in(shares.notes, own.file)
        if "actual" not in shares.values:
            raise InputError(
                f"{own.file}: no column is clearly the actual output. Name it with "
                f"{subject}.data.actual."
            )
        if "forecast" not in shares.values:
            notes.append(
                f"The {subject} output has no forecast, and is taken as known a day ahead. That "
                "leaves out the cost of forecast errors, and the part of it that a battery saves."
            )
            warnings.append(f"{notes[-1]} If the file has one, set {subject}.data.forecast.")
        actual = shares.values[["actual"]]
        forecast = shares.values[["forecast"]] if "forecast" in shares.values else actual
        farm = Wind(forecast, actual, shares.capacity_mw)
        if subject == "wind":
            farm = _with_horizon_forecast(farm, settings, farm_mw or 0.0)
        farms.append(farm._replace(capacity_mw=farm_mw or shares.capacity_mw))
        if not own.capacity_mw:
            warnings += if_scaled(own, subject, shares.capacity_mw, farms[-1].capacity_mw)
    return farms, notes, warnings


def _with_horizon_forecast(farm: Wind, settings: SiteSettings, farm_mw: float) -> Wind:
    """Override the history's forecast with that of `wind.forecast`."""
    if settings.wind_forecast is None:
        return farm
    own = with_own_forecast(farm, settings.wind_forecast, settings.wind.data, farm_mw).forecast
    step = pd.Timedelta(minutes=settings.horizon.step_minutes)
    both = [held(one.set_axis(["forecast"], axis=1), step) for one in (own, farm.forecast)]
    fine = min(one.index[1] - one.index[0] for one in both)
    return farm._replace(
        forecast=held(both[0], fine).combine_first(held(both[1], fine)).asfreq(fine)
    )
