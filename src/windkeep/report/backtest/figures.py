"""The figures of real days."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES
from windkeep.report import style
from windkeep.report.backtest.results import NEGLIGIBLE_USD, Backtests
from windkeep.report.exhibits import Exhibit
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS

MOST_DAYS_APART = 62


def saving_over_time(backtests: Backtests) -> Figure | None:
    case = backtests.lead
    if not case.makes_a_difference(case.lead_policy):
        return None
    own, bare = case.of(case.lead_policy), case.of(BASELINE)
    penalties_usd = sum(bare[COST_PARTS[name]] - own[COST_PARTS[name]] for name in PENALTIES)
    parts = pd.DataFrame(
        {"Fuel, less cycling": own.saving_usd - penalties_usd, "Penalties": penalties_usd},
        pd.DatetimeIndex(own.day),
    )
    unit, frequency = ("month", "M") if len(parts) > MOST_DAYS_APART else ("day", "D")
    by_period = parts.groupby(pd.PeriodIndex(parts.index, freq=frequency)).sum()
    periods = pd.PeriodIndex(by_period.index)
    starts, ends = dates.date2num(periods.start_time), dates.date2num(periods.end_time)

    figure, (bars, total) = style.panels(2, 1, 3.5, sharex=True)
    scale, money = Money.for_axis(float(by_period.abs().sum(axis=1).max()))
    above, below = np.zeros(len(periods)), np.zeros(len(periods))
    for name, colour in zip(by_period, (colours.GREY, colours.ORANGE)):
        if by_period[name].abs().max() < NEGLIGIBLE_USD / 2:
            continue
        heights = by_period[name].to_numpy() / scale
        bottoms = np.where(heights >= 0, above, below)
        bars.bar(
            (starts + ends) / 2, heights, 0.8 * (ends - starts), bottoms, color=colour, label=name
        )
        above, below = above + heights.clip(min=0), below + heights.clip(max=0)
    bars.set(title=f"Saving by {unit} under {case.lead_policy}", ylabel=money)

    running_usd = case.days.saving_usd.sel(policy=case.with_storage).cumsum("day")
    scale, money = Money.for_axis(float(abs(running_usd).max()))
    day_starts = dates.date2num(parts.index)
    for policy in case.with_storage:
        so_far = np.append(0.0, running_usd.sel(policy=policy)) / scale
        at = np.append(day_starts[0], day_starts + 1)
        total.plot(at, so_far, color=POLICY_SPECS[policy].colour, label=policy)
    total.set(title="Running total", ylabel=money, xlim=(starts[0], ends[-1]))
    locator: dates.DateLocator = dates.AutoDateLocator(minticks=3, maxticks=13)
    if unit == "day":
        locator = dates.DayLocator(interval=1 + int(ends[-1] - starts[0]) // 14)
    total.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    for axes in (bars, total):
        axes.axhline(0, color=colours.BLACK, linewidth=0.6)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def share_of_foresight(backtests: Backtests) -> Figure | None:
    cases = [
        case
        for case in backtests.cases
        if case.ranking and np.isfinite(case.share_of_foresight(case.lead_policy))
    ]
    if not cases:
        return None
    rows = [len(case.ranking) for case in cases]
    height_inches = 0.45 + 0.3 * len(cases) + 0.2 * sum(rows)
    figure, grid = style.panels(
        len(cases), 1, height_inches, sharex=True, squeeze=False, height_ratios=rows
    )
    for axes, case in zip(grid[:, 0], cases):
        percents = [100 * case.share_of_foresight(policy) for policy in case.ranking]
        bars = axes.barh(
            case.ranking, percents, 0.7, color=[POLICY_SPECS[name].colour for name in case.ranking]
        )
        axes.bar_label(bars, fmt="{:z.1f}%", padding=3)
        axes.axvline(100, color=colours.BLACK, linewidth=0.6, linestyle=":")
        axes.margins(x=0.09)
        axes.invert_yaxis()
        if len(backtests.cases) > 1:
            axes.set_title(f"Case {case.name}")
    grid[-1, 0].set_xlabel("Share of perfect foresight's saving (%)")
    return figure


OVER_TIME = Exhibit(saving_over_time, "What storage saves against the same grid with no battery.")
SHARES = Exhibit(
    share_of_foresight,
    "Perfect foresight knows all the wind of each week beforehand, so no policy can reach it.",
)
EXHIBITS = [OVER_TIME, SHARES]
