"""The top of page 1: what storage saves in a year, from what, and by which policy."""

import numpy as np
import pandas as pd

from windkeep.evaluation.summary import BASELINE
from windkeep.report.backtest.results import (
    DAYS_PER_YEAR,
    FORESIGHT,
    NEGLIGIBLE_USD,
    Backtests,
    CaseDays,
)
from windkeep.report.costs import on_shortage
from windkeep.report.document import Element
from windkeep.report.money import in_words
from windkeep.text import counted

LEAST_DAYS_OF_ALL_SEASONS = 300


def headline(backtests: Backtests) -> list[Element]:
    case = backtests.lead
    opening = f"In the case {case.name}, run" if len(backtests.case_settings) > 1 else "Run"
    answer = _saving(case) if case.has_saving else _cost(case)
    blocks = [{"lead": f"{opening} by {case.lead_policy}, {answer}"}]
    if case.ranking:
        blocks.append({"lead": _advice(case)})
    return [*blocks, {"text": on_days(case)}]


def _saving(case: CaseDays) -> str:
    policy = case.lead_policy
    if not case.makes_a_difference(policy):
        return (
            "storage saves nothing against the same grid with no battery. The prices at the "
            "batteries' buses vary too little to pay for their losses."
        )
    daily = case.saving(policy)
    yearly, per_kw = daily.scaled(DAYS_PER_YEAR), case.usd_per_kw_year(abs(daily.mean))
    text = (
        f"storage saves {in_words(yearly.mean)} a year against the same grid with no battery, or "
        f"${per_kw:,.2f}/kW-year."
    )
    if daily.mean < 0:
        text = (
            f"the grid costs {in_words(-yearly.mean)} a year more than with no battery, a loss of "
            f"${per_kw:,.2f}/kW-year."
        )
    if np.isfinite(yearly.high):
        text += f" The saving's 95% interval is {in_words(yearly.low)} to {in_words(yearly.high)}."
    text += on_few_days(pd.DatetimeIndex(case.days.day))
    saved, median_usd = case.saved_by_kind(policy), float(case.of(policy).saving_usd.median())
    text += (
        f" It saves {in_words(saved.fuel_usd * DAYS_PER_YEAR)} in fuel, and "
        f"{in_words(saved.penalties_usd * DAYS_PER_YEAR)} in penalties, which are worth only the "
        f"prices set for them. Cycling costs {in_words(-saved.cycling_usd * DAYS_PER_YEAR)}. The "
        f"mean day saves {in_words(daily.mean)}, and the median day {in_words(median_usd)}."
    )
    return text + on_shortage(case.settings, daily.mean, saved.shortage_usd)


def _cost(case: CaseDays) -> str:
    cost_usd = float(case.of(case.lead_policy).total_cost_usd.mean())
    return (
        f"the grid costs {in_words(cost_usd * DAYS_PER_YEAR)} a year."
        f"{on_few_days(pd.DatetimeIndex(case.days.day))} To see what storage saves, list both "
        f"{BASELINE} and another among the policies."
    )


def _advice(case: CaseDays) -> str:
    best, *others = case.ranking
    if case.has_saving and case.saving(best).mean <= NEGLIGIBLE_USD:
        text = "No policy that was tried makes these batteries save anything."
        if FORESIGHT in case.policies:
            yearly_usd = case.saving(FORESIGHT).mean * DAYS_PER_YEAR
            text += f" Perfect foresight would save {in_words(yearly_usd)} a year."
        return text
    text = f"Use {best}." if others else f"{best} is the only policy that was tried."
    if np.isfinite(share := case.share_of_foresight(best)):
        text += f" It earns {share:.1%} of what perfect foresight would save."
    if not others:
        return text
    lead = case.interval(case.of(others[0]).total_cost_usd - case.of(best).total_cost_usd)
    text += f" The next best, {others[0]}, costs {in_words(lead.mean)} a day more"
    return f"{text}." if lead.low > 0 else f"{text}, which on these days may be chance."


def on_few_days(days: pd.DatetimeIndex) -> str:
    """A sentence with a space before it, unless the days span the seasons."""
    if (days[-1] - days[0]).days >= LEAST_DAYS_OF_ALL_SEASONS:
        return ""
    return f" That year is scaled up from {counted(len(days), 'day')}, and so lacks some seasons."


def on_days(case: CaseDays) -> str:
    days, timezone = pd.DatetimeIndex(case.days.day), case.settings["horizon"]["timezone"] or "UTC"
    text = (
        f"These figures are from {counted(len(days), 'real day')}, {days[0]:%Y-%m-%d} to "
        f"{days[-1]:%Y-%m-%d} ({timezone}), each with its own forecast, load, commitment and wind."
    )
    if (every := case.settings["backtest"]["every_weeks"]) > 1:
        text += f" They are one week in every {every}."
    if skipped := int(case.days.skipped_days.max()):
        text += f" That leaves out {counted(skipped, 'day')} with a gap in the data."
    text += f" A year is {DAYS_PER_YEAR} times their mean."
    if case.block_count > 1:
        text += f" Intervals are over their {case.block_count} weeks."
    elif len(days) > 1:
        text += " Intervals are over the days of one week, and so are too narrow."
    return f"{text} What the batteries cost to build is not counted."
