"""What to build, what it earns, and at what cost it would break even."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep.evaluation.sizing import CHOSEN, FORESIGHT, Confirmation
from windkeep.evaluation.statistics import Interval
from windkeep.evaluation.summary import BACKTEST
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.report.exhibits import drawn
from windkeep.report.headline import on_scaling, on_shortage
from windkeep.report.money import Money, in_words, range_in_words
from windkeep.report.sizing.figures import CURVE, MAP, Sizings
from windkeep.text import counted, in_front, listed

Settings = Mapping[str, Any]
ON_SEASONS = "For an investment decision, add a backtest that spans the seasons."
USUAL_LIMIT = "the size of the load, the wind or the grid connections"


def sizing_contents(
    sizings: Sizings, settings: Mapping[str, Settings], figures: Path
) -> list[Element]:
    elements: list[Element] = []
    for case in sizings.cases:
        own, currency = settings[case.case], sizings.currency
        answer = _answer(case, own, currency)
        if len(settings) > 1:
            elements.append({"heading": f"What to build in the case {case.case}"})
            answer = f"Case {case.case}: {answer}"  # the terminal shows it without its heading
        elements += [
            {"lead": answer},
            {"text": _assumptions(case, own["sizing"], currency)},
            *tables(_fleets(case, currency)),
        ]
    lead = sizings.cases[0]
    method = {"text": _method(lead, settings[lead.case]), "sticks": True}
    return [*elements, *section("Sizing and siting", method, *drawn([CURVE, MAP], figures))]


def whose_batteries(sized: Sequence[Confirmation], case: str) -> str:
    if any(one.case == case and one.choice.is_built() for one in sized):
        return (
            "From here on, storage means the chosen batteries plus any existing ones. Savings are "
            "relative to no battery at all, and exclude capex."
        )
    return "From here on, storage means the existing batteries only."


def _answer(case: Confirmation, settings: Settings, currency: str) -> str:
    choice, own = case.choice, settings["sizing"]
    even = _price(case.break_even_usd_per_kwh, currency)
    if not choice.is_built():
        hours = choice.first_hours
        today = _price(own["energy_usd_per_kwh"] + own["power_usd_per_kw"] / hours, currency)
        return (
            "Build nothing: no battery is profitable at these costs. The first MW of "
            f"{hours:g}-hour storage earns most at bus {choice.site[0]}, "
            f"{_price(choice.first_usd_per_kw_year.max(), currency)}/kW-year. It would pay below "
            f"{even}/kWh in total, and it costs {today}/kWh.{on_scaling(len(choice.day))}"
        )
    capacity_mwh, net = choice.capacity_mwh[CHOSEN].sum(), case.net_benefit()
    sites = choice.site[choice.power_mw[CHOSEN] > 0].tolist()
    fleet = (
        f"{_size(capacity_mwh)} MWh and {_size(choice.power_mw[CHOSEN].sum())} MW, at "
        f"{'bus' if len(sites) == 1 else 'the buses'} {listed(sites)}"
    )
    advice = f"Build {fleet}."
    if net.mean < 0:
        advice = (
            f"Do not build on this evidence. Training chose {fleet}, but that choice loses money "
            "in testing."
        )
    breaks_even = f"break even at a total capex of {even}/kWh"
    if case.break_even_usd_per_kwh <= 0:
        breaks_even = "would lose money even at zero capex"
    saving_usd = case.saving().mean
    verb = "save" if saving_usd >= 0 else "raise the operating cost by"
    text = (
        f"{advice} Under the policy {case.policy}, these batteries {verb} "
        f"{in_words(abs(saving_usd), currency)} a year, against "
        f"{in_words(choice.yearly_capital_usd(), currency)} in annualized capex. The net benefit "
        f"is {in_words(net.mean, currency)} a year{range_in_words(net, currency)}. The batteries "
        f"{breaks_even}, and cost "
        f"{_price(choice.capital_usd[CHOSEN].sum() / capacity_mwh / 1000, currency)}/kWh."
    )
    text += on_scaling(case.saving_usd.shape[1] if case.test_set == BACKTEST else 0)
    if net.low < 0 <= net.mean:
        text += " The tests cannot rule out a net loss."
    if np.isclose(choice.power_mw[CHOSEN].max(), choice.most_mw):
        limit = "sizing.max_power_mw" if own["max_power_mw"] else USUAL_LIMIT
        text += f" A site is at its limit of {_size(choice.most_mw)} MW, which is {limit}."
    saved_usd, penalties_usd = case.saving().mean, float(case.of_penalties_usd[CHOSEN])
    if penalties_usd >= 0.5:
        text += (
            f" Of the saving, {in_words(penalties_usd, currency)} is penalties, valued at the "
            "assumed penalty prices."
        )
    return text + on_shortage(settings, saved_usd, float(case.of_shortage_usd[CHOSEN]))


def _assumptions(case: Confirmation, own: Settings, currency: str) -> str:
    text = (
        f"The capex is assumed to be {_price(own['energy_usd_per_kwh'], currency)}/kWh plus "
        f"{_price(own['power_usd_per_kw'], currency)}/kW, annualized over {own['life_years']:g} "
        f"years at {100 * own['discount_rate']:g}%, which is {case.choice.yearly_share:.1%} a "
        "year."
    )
    if own["hours"]:
        text += f" The duration is fixed at {own['hours']:g} hours."
    if own["max_sites"]:
        text += f" At most {counted(own['max_sites'], 'site')} may be used."
    if own["budget_usd"]:
        text += f" The budget is {in_words(own['budget_usd'], currency)}."
    if not case.choice.is_built() and not case.choice.is_built(FORESIGHT):
        text += " Perfect foresight would build nothing either."
    return text


def _fleets(case: Confirmation, currency: str) -> Table:
    choice, rows = case.choice, list[list[str]]()
    if not choice.power_mw.any():
        return Table("", [], rows)
    for site in np.flatnonzero(choice.power_mw.any(axis=0)):
        sizes = zip(choice.capacity_mwh[:, site], choice.power_mw[:, site])
        cells = [f"{_size(mwh)} MWh, {_size(mw)} MW" if mw else "nothing" for mwh, mw in sizes]
        rows.append([f"Bus {choice.site[site]}", *cells])
    money, fleets = Money.for_text(choice.promised_usd.max(), currency), (CHOSEN, FORESIGHT)
    intervals = {
        f"Tested saving under {case.policy}": map(case.saving, fleets),
        "Net benefit": map(case.net_benefit, fleets),
    }
    rows += [
        [f"Per year ({money.symbol})"],
        [
            "Annualized capex",
            *(money.shown(choice.yearly_capital_usd(fleet)) for fleet in fleets),
        ],
        ["Saving predicted by the sizing method", *map(money.shown, choice.promised_usd)],
    ]
    for label, both in intervals.items():
        rows.append([label, *(_with_margin_if_any(one, money) for one in both)])
    caption = (
        "The chosen batteries, beside those that perfect foresight would choose. Both are tested "
        "under the same policy, without foresight, with 95% confidence intervals."
    )
    return Table(caption, ["", "Sized under uncertainty", "Sized with foresight"], rows)


def _with_margin_if_any(interval: Interval, money: Money) -> str:
    margin_usd = interval.high - interval.mean
    return money.shown(interval.mean, margin_usd if margin_usd else None)


def _method(case: Confirmation, settings: Settings) -> str:
    choice, count = case.choice, case.saving_usd.shape[1]
    text = ""
    if len(choice.site) < len(choice.screened):
        text = (
            f"Of {len(choice.screened):,} buses, the best {len(choice.site)} were sized jointly. "
        )
    if settings["commitment"].get("with_storage"):
        text += (
            "Start-ups and hours at minimum load that a battery avoids were credited through the "
            "relaxed unit commitment. "
        )
    if case.test_set == BACKTEST:
        first, last = pd.DatetimeIndex(choice.day)[[0, -1]]
        text += (
            f"Sizes were chosen on {counted(len(choice.day), 'day')} from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}, under the wind process {settings['wind']['process']}."
        )
        if choice.is_built():
            text += f" They were backtested on {counted(count, 'other day')}."
    elif settings["wind"]["farms"]["capacity_mw"] == 0:
        text += f"One horizon represents the whole year, and nothing else was tested. {ON_SEASONS}"
    else:
        kind = (
            "held-out paths of forecast errors"
            if case.test_set == "historical"
            else "simulated wind scenarios"
        )
        text += (
            "One horizon represents the whole year, and the sizes were tested on it under "
            f"{count:,} {kind}. {ON_SEASONS}"
        )
    if not choice.is_built() or case.net_benefit().mean < 0:
        return text
    return f"{text} batteries.csv holds the batteries of {case.case}, for storage.table."


def _size(amount: float) -> str:
    return number(amount, 0 if amount >= 100 else 1)


def _price(usd: float, currency: str) -> str:
    return in_front(currency) + number(usd, 0 if abs(usd) >= 20 else 1)
