"""The top of a case's report: what storage saves, by which policy, on what test, and from what."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from windkeep.evaluation.summary import BASELINE, FORESIGHT, STORED_VALUE
from windkeep.models.components import cost_parts, labelled_results
from windkeep.models.components.imbalance import SHORTAGE
from windkeep.models.components.storage import END_COST
from windkeep.report.case import (
    COST,
    DAYS_PER_YEAR,
    MIN_DAYS_OF_A_YEAR,
    NEGLIGIBLE_USD,
    PAID,
    CaseResult,
)
from windkeep.report.document import Element, Table, number, tables
from windkeep.report.money import Money, in_words, range_in_words
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import counted, in_front

NOTABLE_SHARE = 0.005
MIN_DAYS_OF_ALL_SEASONS = 300


def headline(case: CaseResult, names_case: bool, on_prices: str) -> list[Element]:
    """Give the answer, the advice on a policy, what was tested, and the parts of the cost."""
    opening = f"In the case {case.name}, under" if names_case else "Under"
    leads = [f"{opening} the policy {case.lead_policy}, {_answer(case)}", _advice(case)]
    tested = _on_days(case) if case.is_yearly else _on_paths(case)
    notes = [tested, "Battery capex is not included.", on_prices]
    return [
        *({"lead": lead} for lead in leads if lead),
        {"text": " ".join(filter(None, notes))},
        *tables(_split(case)),
    ]


def _answer(case: CaseResult) -> str:
    """State the cash saving, and then the penalties."""
    policy, word, sign = case.lead_policy, _word(case), _sign(case)

    def said(usd: float) -> str:
        return in_words(usd, case.currency)

    own = f"the {word} is {said(sign * case.mean(policy))} {case.period}"
    if not case.has_saving:
        penalties_usd = case.mean(policy) - case.mean(policy, PAID)
        besides = f", with {said(penalties_usd)} of penalties" if penalties_usd >= 0.5 else ""
        return (
            f"{own}{besides}.{on_few_days(case)} To see what storage is worth, list both "
            f"{BASELINE} and another policy."
        )
    if not case.makes_a_difference(policy):
        return (
            f"storage saves nothing, and {own}.{on_few_days(case)} The prices at the batteries' "
            "buses vary too little to cover round-trip losses."
        )
    saving = case.saving(policy, PAID)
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
    text += f".{on_few_days(case)}{_on_end_targets(case)}"
    text += _on_stored_energy(case) + _on_penalties(case)
    text += (
        f" With storage, {own}, and with no battery {said(sign * case.mean(BASELINE))}. On the "
        f"median {'day' if case.is_yearly else 'path'} storage "
        f"{'gains' if round(median_usd) >= 0 else 'loses'} {said(abs(median_usd))}."
    )
    shortage_usd = float(case.saved(policy, SHORTAGE.total).mean())
    return text + on_shortage(case.settings, case.saving(policy).mean, shortage_usd)


def _on_end_targets(case: CaseResult) -> str:
    """Return a note with a leading space, if a horizon has a notable end cost."""
    policy = case.lead_policy
    end_usd = case.part_usd(policy, END_COST)
    if case.is_yearly or not _is_notable(max(end_usd, 0), case):
        return ""
    return (
        f" This is after {in_words(end_usd, case.currency)} for the energy taken from the "
        "batteries, at their assumed end-of-horizon prices."
    )


def _is_notable(usd: float, case: CaseResult) -> bool:
    saving_usd = case.saving(case.lead_policy, PAID).mean
    return abs(usd) > max(NEGLIGIBLE_USD, NOTABLE_SHARE * abs(saving_usd))


def _on_stored_energy(case: CaseResult) -> str:
    """Return a note with a leading space, if the saving omits a notable change in stored energy."""
    if STORED_VALUE not in case.runs:  # a backtest settles it within the cost
        return ""
    policy, currency = case.lead_policy, case.currency
    value_usd, saving_usd = case.mean(policy, STORED_VALUE), case.saving(policy, PAID).mean
    if not _is_notable(value_usd, case):
        return ""
    return (
        f" The {'gain' if value_usd > 0 else 'loss'} of stored energy that these costs leave out "
        f"is worth {in_words(abs(value_usd), currency)} at the horizon's mean price. "
        f"Counting that, the {_gain_word(case).lower()} is "
        f"{in_words(saving_usd + value_usd, currency)}."
    )


def _on_penalties(case: CaseResult) -> str:
    """Return a note with a leading space, if storage changes the penalties."""
    policy, currency = case.lead_policy, case.currency
    penalties_usd, total = case.penalties_saved_usd(policy), case.saving(policy)
    if abs(penalties_usd) < 0.5:
        return ""
    return (
        f" Separately, storage {'avoids' if penalties_usd > 0 else 'adds'} "
        f"{in_words(abs(penalties_usd), currency)} of penalties, which are not cash costs and "
        "depend on the assumed penalty prices. All further figures include penalties, and the "
        f"{_gain_word(case).lower()} is then "
        f"{in_words(total.mean, currency)}{range_in_words(total, currency)}."
    )


def _advice(case: CaseResult) -> str:
    """Recommend a policy, except in a sized case, which uses the one that tested its sizes."""
    if not case.ranking or case.settings["sizing"]:
        return ""
    best, *others = case.ranking
    if case.has_saving and not _saves_anything(case, best):
        text = "These batteries save nothing under any policy tested."
        if FORESIGHT in case.policies:
            foreseen = in_words(case.saving(FORESIGHT).mean, case.currency)
            text += f" Perfect foresight would save {foreseen} {case.period}."
        return text
    text = f"Use {best}." if others else f"{best} is the only storage policy tested."
    if np.isfinite(share := case.share_of_foresight(best)):
        text += f" It captures {share:.1%} of the perfect-foresight value."
    if others:
        behind = case.interval(case.by_seed(others[0]) - case.by_seed(best))
        text += f" The next best, {others[0]}, trails by {in_words(behind.mean, case.currency)}"
        text += f" {case.period}"
        text += "." if behind.low > 0 else ", which is not statistically significant."
    return text


def _saves_anything(case: CaseResult, policy: str) -> bool:
    """Count the value of any energy gained, so that a day of charging is not called useless."""
    gained_usd = case.mean(policy, STORED_VALUE) if STORED_VALUE in case.runs else 0.0
    saved_usd = case.saving(policy).mean + (gained_usd if gained_usd > 0 else 0.0)
    return saved_usd > NEGLIGIBLE_USD * case.samples_per_period


def _on_days(case: CaseResult) -> str:
    days, timezone = case.days, case.settings["horizon"]["timezone"] or "UTC"
    text = (
        f"These figures are from a backtest of {counted(len(days), 'historical day')}, "
        f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} ({timezone}), each with its own data and "
        "forecasts."
    )
    if (every := case.settings["backtest"]["every_weeks"]) > 1:
        text += f" One week in every {every} is used."
    if skipped := int(case.runs.skipped_days.max()):
        text += f" The backtest skips {counted(skipped, 'day')} with a gap in the data."
    text += f" Annual figures are {DAYS_PER_YEAR} times the daily mean."
    if case.block_count > 1:
        text += f" Confidence intervals are over the {case.block_count} weeks."
    elif len(days) > 1:
        text += " Confidence intervals are over one week's days, and so are too narrow."
    return text


def _on_paths(case: CaseResult) -> str:
    horizon, count = case.settings["horizon"], case.runs.sizes["sample"]
    hours = horizon["steps"] * horizon["step_minutes"] / 60
    length = "hour" if hours == 1 else f"{round(hours, 2):g} hours"
    span = f"{length} from {pd.Timestamp(horizon['start']):%Y-%m-%d %H:%M}"
    span += f" {horizon['timezone'] or 'UTC'}"
    if not case.runs.farm_count.max():
        return f"These figures are for the {span}, and cannot be scaled to a year."
    errors = "another day's historical forecast errors, held out from training"
    if case.test_set == "model":
        errors = f"forecast errors drawn from the wind process {case.settings['wind']['process']}"
    return (
        f"These figures are means over {count:,} out-of-sample paths, which are not {count:,} "
        f"different days. Each covers the same {span}, with the same forecast, load and "
        f"commitment, under {errors}. They cannot be scaled to a year."
    )


def _split(case: CaseResult) -> Table:
    """Tabulate each declared cost part and energy that is not zero, with and without storage."""
    money, sign, policies = _money(case), _sign(case), case.compared
    rows: list[list[str]] = []
    prices = {part: part.price_in_words(case.settings["penalties"]) for part in cost_parts()}
    if case.is_yearly:
        price = float(case.of_policy(case.lead_policy).settlement_usd_per_mwh.mean())
        prices[END_COST] = f"the settlement, at ${price:z,.1f}/MWh"

    def row(label: str, price: str, costs_usd: list[float]) -> list[str]:
        saving = [money.shown(costs_usd[0] - costs_usd[1])] if case.has_saving else []
        amounts = [money.shown(sign * usd) for usd in costs_usd]
        return [label, price.replace("$", in_front(case.currency)), *amounts, *saving]

    penalty_rows: list[list[str]] = []
    for part, price_in_words in prices.items():
        costs_usd = [case.part_usd(policy, part) for policy in policies]
        if max(map(abs, costs_usd)) >= 0.5:
            own_rows = penalty_rows if part.is_penalty else rows
            own_rows.append(row(part.label, price_in_words, costs_usd))
    if penalty_rows:
        paid_usd = [case.mean(policy, PAID) for policy in policies]
        rows += [row(f"{_word(case).capitalize()} before penalties", "", paid_usd), *penalty_rows]
    rows.append(row(f"Total {_word(case)}", "", [case.mean(policy) for policy in policies]))
    rows.append(["Energy (MWh)"])
    for result in [result for result in labelled_results() if result.total in case.runs]:
        energies_mwh = [case.mean(policy, result.total) for policy in policies]
        if max(map(abs, energies_mwh)) >= 0.05:
            digits, blank = 0 if case.is_yearly else 1, [""] * case.has_saving
            rows.append([result.label, "", *(number(mwh, digits) for mwh in energies_mwh), *blank])
    header = ["Part", "Priced at", *policies, *([_gain_word(case)] if case.has_saving else [])]
    whose = "annual" if case.is_yearly else "mean"
    caption = f"Breakdown of the {whose} {_word(case)}, in {money.symbol}.{on_few_days(case)}"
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
    header += ["Share of\nforesight (%)", f"Median {gain.lower()}\n({lead.currency}/{sample})"]
    header += [f"Shortage\n(MWh/{sample})", f"Cycles\nper {sample}"]
    caption = (
        f"Each policy's {_word(lead)} and {gain.lower()} {lead.period}, penalties included. The "
        f"{gain.lower()} is relative to {BASELINE} on the same {sample}s, with its 95% confidence "
        "interval. Shortage is load shedding, and cycles are equivalent full "
        f"cycles.{''.join(dict.fromkeys(map(on_few_days, cases)))}"
    )
    if len({case.commitment.pays_starts for case in cases}) > 1:
        caption += " Only some cases include start-up costs, so compare only their savings."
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
    """Return a caveat with a leading space, if annual figures are from less than a year."""
    if not case.is_yearly:
        return ""
    lacks_seasons = (case.days[-1] - case.days[0]).days < MIN_DAYS_OF_ALL_SEASONS
    return on_scaling(len(case.days), lacks_seasons)


def on_scaling(days: int, lacks_seasons: bool = False) -> str:
    """Return the caveat for a year scaled up from `days` backtest days, or one horizon if 0."""
    if days >= MIN_DAYS_OF_A_YEAR:
        return ""
    text = f" Annual figures are scaled up from {counted(days, 'day') if days else 'one horizon'}"
    return f"{text}, and so miss some seasons." if lacks_seasons else f"{text}."


def on_shortage(settings: Mapping[str, Any], saved_usd: float, of_shortage_usd: float) -> str:
    """Return a caveat if a saving is mostly avoided load shedding, and fast starts are off."""
    if settings["generators"].get("fast_start") or not 0 < saved_usd < 2 * of_shortage_usd:
        return ""
    if settings["commitment"]["all_on"]:
        return (
            " Most of the saving is avoided load-shedding penalties. Every unit is already on, so "
            "generators.fast_start would not change that: check that the grid has all its units."
        )
    return (
        " Most of the saving is avoided load-shedding penalties, and no unit may start within the "
        "day. If this grid has fast-start units, the value of storage is overstated: set "
        "generators.fast_start to true."
    )
