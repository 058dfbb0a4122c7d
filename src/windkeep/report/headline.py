"""The top of a case's report: what storage saves, by which policy, on what test, and from what."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.summary import BASELINE, FORESIGHT
from windkeep.models.components import cost_parts, labelled_results
from windkeep.models.components.imbalance import SHORTAGE
from windkeep.models.components.storage import END_COST
from windkeep.report.case import COST, DAYS_PER_YEAR, NEGLIGIBLE_USD, CaseResult
from windkeep.report.document import Element, Table, number, tables
from windkeep.report.money import Money, in_front, in_words, range_in_words
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import counted

LEAST_DAYS_OF_ALL_SEASONS = 300
NOTABLE_PENALTY_SHARE = 0.1  # of a saving


def headline(case: CaseResult, names_case: bool, on_prices: str) -> list[Element]:
    """Give the answer, the advice on a policy, what was tested, and the parts of the cost."""
    opening = f"In the case {case.name}, run" if names_case else "Run"
    leads = [f"{opening} by {case.lead_policy}, {_answer(case)}", _advice(case)]
    tested = _on_days(case) if case.is_yearly else _on_paths(case)
    notes = [tested, "What the batteries cost to build is not counted.", on_prices]
    return [
        *({"lead": lead} for lead in leads if lead),
        {"text": " ".join(filter(None, notes))},
        *tables(_split(case)),
    ]


def _answer(case: CaseResult) -> str:
    policy, word, sign = case.lead_policy, _word(case), _sign(case)

    def said(usd: float) -> str:
        return in_words(usd, case.currency)

    own = f"the {word} is {said(sign * case.mean(policy))} {case.period}"
    if not case.has_saving:
        return (
            f"{own}.{on_few_days(case)} To see what storage is worth, list both {BASELINE} and "
            "another among the policies."
        )
    if not case.makes_a_difference(policy):
        return (
            f"storage saves nothing, and {own}. The prices at the batteries' buses vary too little "
            "to pay for their losses."
        )
    saving = case.saving(policy)
    verb = "gives a revenue uplift of" if case.earns else "saves"
    text = f"storage {verb} {said(saving.mean)} {case.period}"
    text += range_in_words(saving, case.currency)
    if saving.mean < 0:
        text = f"storage loses {said(-saving.mean)} {case.period}"
        text += range_in_words(saving.scaled(-1), case.currency)
    if case.is_yearly:
        power_kw = 1000 * float(case.of_policy(policy).battery_power_mw.sum())
        text += f", or {in_front(case.currency)}{abs(saving.mean) / power_kw:,.2f}/kW-year"
    median_usd = float(case.saved(policy).median()) / case.samples_per_period
    text += (
        f". With it, {own}, and with no battery {said(sign * case.mean(BASELINE))}."
        f"{on_few_days(case)} On the median {'day' if case.is_yearly else 'path'} it "
        f"{'gains' if round(median_usd) >= 0 else 'loses'} {said(abs(median_usd))}."
    )
    penalties_usd = case.penalties_saved_usd(policy)
    if 0 < NOTABLE_PENALTY_SHARE * saving.mean < penalties_usd:
        text += (
            f" Penalties avoided come to {said(penalties_usd)}, and are worth only the prices set "
            "for them."
        )
    shortage_usd = float(case.saved(policy, SHORTAGE.total).mean())
    return text + on_shortage(case.settings, saving.mean, shortage_usd)


def _advice(case: CaseResult) -> str:
    """A sized case is led by the policy that confirmed its sizes, and so gets no advice."""
    if not case.ranking or case.settings["sizing"]:
        return ""
    best, *others = case.ranking
    if case.has_saving and case.saving(best).mean <= NEGLIGIBLE_USD * case.samples_per_period:
        text = "No policy that was tried makes these batteries save anything."
        if FORESIGHT in case.policies:
            foreseen = in_words(case.saving(FORESIGHT).mean, case.currency)
            text += f" Perfect foresight would save {foreseen} {case.period}."
        return text
    text = f"Use {best}." if others else f"{best} is the only policy that was tried."
    if np.isfinite(share := case.share_of_foresight(best)):
        text += f" It earns {share:.1%} of what perfect foresight would."
    if others:
        behind = case.interval(case.amount(others[0]) - case.amount(best))
        text += f" The next best, {others[0]}, trails by {in_words(behind.mean, case.currency)}"
        text += f" {case.period}"
        text += "." if behind.low > 0 else ", which on this test may be chance."
    return text


def _on_days(case: CaseResult) -> str:
    days, timezone = case.days, case.settings["horizon"]["timezone"] or "UTC"
    text = (
        f"These figures are from {counted(len(days), 'real day')}, {days[0]:%Y-%m-%d} to "
        f"{days[-1]:%Y-%m-%d} ({timezone}), each with its own series and forecasts."
    )
    if (every := case.settings["backtest"]["every_weeks"]) > 1:
        text += f" They are one week in every {every}."
    if skipped := int(case.runs.skipped_days.max()):
        text += f" That leaves out {counted(skipped, 'day')} with a gap in the data."
    text += f" A year is {DAYS_PER_YEAR} times their mean."
    if case.block_count > 1:
        text += f" Intervals are over their {case.block_count} weeks."
    elif len(days) > 1:
        text += " Intervals are over the days of one week, and so are too narrow."
    return text


def _on_paths(case: CaseResult) -> str:
    horizon, count = case.settings["horizon"], case.runs.sizes["sample"]
    hours = horizon["steps"] * horizon["step_minutes"] / 60
    span = f"{round(hours, 2):g} hours from {pd.Timestamp(horizon['start']):%Y-%m-%d %H:%M}"
    span += f" {horizon['timezone'] or 'UTC'}"
    if not case.runs.farm_count.max():
        return f"These are the figures of the {span}. They do not add up to a year."
    errors = "the real forecast errors of another day, which training never saw"
    if case.test_set == "model":
        errors = f"errors drawn from the wind process {case.settings['wind']['process']}"
    return (
        f"These figures are means over {count:,} out-of-sample paths, which are not {count:,} "
        f"different days. Each is the same {span}, with one forecast, load and commitment, under "
        f"{errors}. They do not add up to a year."
    )


def _split(case: CaseResult) -> Table:
    """Tabulate each declared cost part and energy that is not zero, with and without storage."""
    money, sign, policies, rows = _money(case), _sign(case), case.compared, []
    prices = {part: part.price_in_words(case.settings["penalties"]) for part in cost_parts()}
    if case.is_yearly:
        price = float(case.runs.settlement_usd_per_mwh.mean())
        prices[END_COST] = f"the settlement, at ${price:z,.1f}/MWh"

    def row(label: str, price: str, costs_usd: list[float]) -> list[str]:
        saving = [money.shown(costs_usd[0] - costs_usd[1])] if case.has_saving else []
        amounts = [money.shown(sign * usd) for usd in costs_usd]
        return [label, price.replace("$", in_front(case.currency)), *amounts, *saving]

    for part, price_in_words in prices.items():
        costs_usd = [case.part_usd(policy, part) for policy in policies]
        if max(map(abs, costs_usd)) >= 0.5:
            rows.append(row(part.label, price_in_words, costs_usd))
    rows.append(row(f"Total {_word(case)}", "", [case.mean(policy) for policy in policies]))
    rows.append(["Energy (MWh)"])
    for result in [result for result in labelled_results() if result.total in case.runs]:
        energies_mwh = [case.mean(policy, result.total) for policy in policies]
        if max(map(abs, energies_mwh)) >= 0.05:
            digits, blank = 0 if case.is_yearly else 1, [""] * case.has_saving
            rows.append([result.label, "", *(number(mwh, digits) for mwh in energies_mwh), *blank])
    header = ["Part", "Priced at", *policies, *([_gain_word(case)] if case.has_saving else [])]
    whose = "a year's" if case.is_yearly else "the mean"
    caption = f"What {whose} {_word(case)} is made of, in {money.symbol}."
    return Table(
        caption, header, rows if rows[-1][1:] else rows[:-1], text_columns=2, wide_column=1
    )


def policy_elements(cases: Sequence[CaseResult]) -> list[Element]:
    """Describe each policy, and tabulate them all. The cases must have been tested alike."""
    lead, money, rows = cases[0], _money(cases[0]), []
    for case in cases:
        if len(cases) > 1:
            rows.append([f"Case {case.name}"])
        rows += [_policy_row(case, policy, money, _sign(lead)) for policy in case.policies]
    sample, gain = "day" if lead.is_yearly else "path", _gain_word(lead)
    header = [
        "Policy",
        f"{_word(lead).capitalize()}\n({money.symbol})",
        f"{gain}\n({money.symbol})",
    ]
    header += ["Share of\nforesight (%)", f"Median {gain.lower()}\n({lead.currency} a {sample})"]
    header += [f"Shortage\n(MWh a {sample})", f"Cycles\na {sample}"]
    caption = (
        f"Each policy's {_word(lead)} and {gain.lower()} {lead.period}. The latter is against "
        f"{BASELINE} on the same {sample}s, with its 95% interval. A cycle is a discharge of the "
        "whole capacity."
    )
    names = dict.fromkeys(name for case in cases for name in case.policies)
    terms = [[name, POLICY_SPECS[name].note] for name in names]
    return [{"terms": terms}, *tables(Table(caption, header, rows))]


def _policy_row(case: CaseResult, policy: str, money: Money, sign: int) -> list[str]:
    own, saved, share, median, cycles = case.of_policy(policy), "", "", "", ""
    if policy != BASELINE:
        cycles = number((own.total_discharge_mwh / own.storage_capacity_mwh).mean(), 2)
    if policy != BASELINE and case.has_baseline:
        saving = case.saving(policy)
        saved = money.shown(saving.mean, saving.high - saving.mean)
        share = number(100 * case.share_of_foresight(policy), 1)
        median = number(case.saved(policy).median() / case.samples_per_period)
    cost, shortage = money.shown(sign * case.mean(policy)), number(own.total_shortage_mwh.mean(), 1)
    return [policy, cost, saved, share, median, shortage, cycles]


def _word(case: CaseResult) -> str:
    return "revenue" if case.earns else "cost"


def _gain_word(case: CaseResult) -> str:
    return "Uplift" if case.earns else "Saving"


def _sign(case: CaseResult) -> int:
    """Return the factor that turns a cost into what is shown: that cost, or a revenue."""
    return -1 if case.earns else 1


def _money(case: CaseResult) -> Money:
    """Show large sums in thousands, unless those would blur the saving."""
    if case.has_saving and abs(case.saving(case.lead_policy).mean) < 1e6:
        return Money(1.0, case.currency)
    return Money.for_text(case.mean(case.lead_policy, COST), case.currency)


def on_few_days(case: CaseResult) -> str:
    """Return a sentence with a space before it, if a year is made from days that lack seasons."""
    if not case.is_yearly or (case.days[-1] - case.days[0]).days >= LEAST_DAYS_OF_ALL_SEASONS:
        return ""
    days = counted(len(case.days), "day")
    return f" That year is scaled up from {days}, and so lacks some seasons."


def on_shortage(settings: Mapping[str, Any], saved_usd: float, of_shortage_usd: float) -> str:
    """Return a sentence with a space before it, if a saving is mostly shortage and none starts."""
    if settings["generators"].get("fast_start") or not 0 < saved_usd < 2 * of_shortage_usd:
        return ""
    if settings["commitment"]["all_on"]:
        return (
            " Most of the saving is shortage penalty. Every unit is already on, so "
            "generators.fast_start would not change that: check that the grid has all its units."
        )
    return (
        " Most of the saving is shortage penalty, and no unit may start within the day. If idle "
        "fast units can start on this grid, that overstates what storage is worth: set "
        "generators.fast_start to true."
    )


def audit_verdict(tests: xr.Dataset, currency: str) -> str:
    """Say what the independent check of the dispatch found."""
    worst = {name: float(tests[f"fault_{name}"].max()) for name in TOLERANCES}
    shown = {name: f"{error:.0e}" if error else "0" for name, error in worst.items()}
    cost = f"{in_front(currency)}{max(worst['cost_usd'], 0.01):,.2f}"
    cost = f"under {cost}" if worst["cost_usd"] < 0.01 else cost
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"Every step was checked again with bus angles, and {verdict}. The largest errors were "
        f"{shown['balance_mw']} MW in nodal balance, {shown['generator_mw']} MW in generator "
        f"limits, {shown['ramp_mw']} MW in ramp limits, {shown['battery_mwh']} MWh in battery "
        f"energy, and {cost} in a step's cost, which prices the flows on all lines."
    )
