"""The report of a battery that trades at a market's prices: revenue with it, and without."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES
from windkeep.report import style
from windkeep.report.backtest.results import FORESIGHT
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.money import Money, in_words, range_in_words
from windkeep.report.trials import Trial
from windkeep.settings.system import SINGLE_BUS
from windkeep.study.grid.market import Market
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import counted


@dataclass(frozen=True)
class Trading:
    trial: Trial
    market: Market

    @property
    def earns(self) -> bool:
        """If not, it has more load than output, and so a cost to speak of."""
        return float(self.trial.cost(self.trial.best_policy).mean()) <= 0

    @property
    def is_alone(self) -> bool:
        return self.trial.settings["network"]["case"] == SINGLE_BUS

    @property
    def word(self) -> str:
        return "revenue" if self.earns else "cost"

    def amount_usd(self, policy: str, part: str = "total_cost_usd") -> float:
        cost_usd = float(self.trial.cost(policy, part).mean())
        return -cost_usd if self.earns else cost_usd


def on_prices(markets: list[Market]) -> str:
    gaps = " ".join(market.on_gaps for market in markets)
    return (
        "Prices are taken as known a day ahead, and as unmoved by these trades. Where they are "
        f"real-time prices, that overstates what a battery can earn. {gaps}"
    )


def market_contents(trading: Trading, markets: list[Market], figures: Path) -> list[Element]:
    trial = trading.trial
    notes = [[name, POLICY_SPECS[name].note] for name in trial.settings["policies"]]
    return [
        {"lead": _headline(trading)},
        {"text": f"{_samples(trial)} {on_prices(markets)}"},
        *tables(_parts(trading)),
        *drawn([REVENUE], figures),
        *section("The policies", {"terms": notes}, *tables(_policies(trading))),
    ]


def _headline(trading: Trading) -> str:
    trial, currency, policy = trading.trial, trading.market.currency, trading.trial.best_policy
    with_usd = trading.amount_usd(policy)
    if policy == BASELINE or not trial.has_baseline:
        return (
            f"Under {policy}, the {trading.word} is {in_words(with_usd, currency)} {trial.period}. "
            f"To see what the battery adds, list both {BASELINE} and another among the policies."
        )
    gain = trial.interval(trial.saving(policy))
    return (
        f"With the battery, run by {policy}, the {trading.word} is {in_words(with_usd, currency)} "
        f"{trial.period}. Without it, the {trading.word} is "
        f"{in_words(trading.amount_usd(BASELINE), currency)}. So the battery "
        f"{'gains' if gain.mean >= 0 else 'loses'} {in_words(abs(gain.mean), currency)}"
        f"{range_in_words(gain, currency)}, before what it costs to build."
    )


def _samples(trial: Trial) -> str:
    samples, wind = trial.totals["sample"].to_numpy(), trial.settings["wind"]
    if trial.is_yearly:
        first, last = pd.DatetimeIndex(samples)[[0, -1]]
        text = (
            f"A year is 365 times the mean of {counted(len(samples), 'day')} from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    elif wind["farms"]["capacity_mw"] == 0:
        text = "These are the figures of one horizon."
    else:
        text = f"These are means over {counted(len(samples), 'path')} of wind on one horizon."
    if wind["farms"]["capacity_mw"] and not wind["data"]:
        text += " The wind is RTS-GMLC's, moved to the prices' days, and so has no bearing on them."
    return text


def _parts(trading: Trading) -> Table:
    trial = trading.trial
    policies = list(dict.fromkeys([*([BASELINE] if trial.has_baseline else []), trial.best_policy]))
    spent = "purchases" if trading.is_alone else "purchases and fuel"
    trades = f"Sales less {spent}" if trading.earns else f"{spent.capitalize()} less sales"
    parts = {
        trades: ["fuel_mean"],
        "Energy left in store": ["end_cost_mean"],
        "Wear": ["cycling_mean"],
        "Penalties": PENALTIES,
        f"Net {trading.word}": list(COST_PARTS),
    }
    money, rows = _money(trading), []
    for label, names in parts.items():
        usd = [sum(trading.amount_usd(one, COST_PARTS[name]) for name in names) for one in policies]
        if max(map(abs, usd)) >= 0.5:
            rows.append([label, *map(money.shown, usd)])
    header = ["Part", *(f"{policy} ({money.symbol})" for policy in policies)]
    return Table(f"What that {trading.word} is made of.", header, rows)


def _policies(trading: Trading) -> Table:
    trial, money, rows = trading.trial, _money(trading), []
    can_foresee = trial.has_baseline and FORESIGHT in trial.settings["policies"]
    foreseen_usd = float(trial.saving(FORESIGHT).mean()) if can_foresee else 0.0
    for policy in trial.settings["policies"]:
        own, gain, share, cycles = trial.totals.sel(policy=policy), "", "", ""
        if policy != BASELINE:
            cycles = number((own.total_discharge_mwh / own.storage_capacity_mwh).mean(), 2)
        if policy != BASELINE and trial.has_baseline:
            saved = trial.interval(trial.saving(policy))
            gain = money.shown(saved.mean, saved.high - saved.mean)
            share = number(100 * saved.mean / foreseen_usd, 1) if foreseen_usd >= 1 else ""
        rows.append([policy, money.shown(trading.amount_usd(policy)), gain, share, cycles])
    header = ["Policy", f"{trading.word.capitalize()} ({money.symbol})", f"Gain ({money.symbol})"]
    header += ["Share of foresight (%)", "Cycles a day" if trial.is_yearly else "Cycles"]
    caption = (
        "The same for each policy. A gain is against no battery, with its 95% interval. A cycle "
        "is a discharge of the whole capacity. No policy charges and discharges at once, but "
        f"{FORESIGHT} may, to be paid for its losses at a negative price."
    )
    return Table(caption, header, rows)


def _money(trading: Trading) -> Money:
    return Money.for_text(trading.amount_usd(trading.trial.best_policy), trading.market.currency)


def gain_by_day(trading: Trading) -> Figure | None:
    trial, currency = trading.trial, trading.market.currency
    if not (trial.is_yearly and trial.has_baseline) or trial.best_policy == BASELINE:
        return None
    costs = trial.totals.total_cost_usd
    gain = (costs.sel(policy=BASELINE) - costs.sel(policy=trial.best_policy)).to_pandas()
    prices = trading.market.prices.price[gain.index[0] : gain.index[-1] + pd.Timedelta(days=1)]
    figure, (top, bottom) = style.panels(2, 1, 3.2, sharex=True)
    top.plot(prices.index, prices, color=colours.GREY, linewidth=0.6)
    top.set(title="The price", ylabel=f"{currency}/MWh")
    scale, unit = Money.for_axis(float(np.abs(gain).max()), currency)
    bottom.bar(gain.index + pd.Timedelta(hours=12), gain / scale, 0.8, color=colours.BLUE)
    bottom.set(title=f"What the battery gains each day under {trial.best_policy}", ylabel=unit)
    locator = dates.AutoDateLocator()
    bottom.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    for axes in (top, bottom):
        axes.axhline(0, color=colours.BLACK, linewidth=0.6)
    return figure


REVENUE = Exhibit(gain_by_day, "The market, and the battery's part in it.")
