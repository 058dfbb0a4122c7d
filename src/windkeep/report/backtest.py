"""The figures and tables of a backtest. The first case is shown in detail."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from windkeep import colours
from windkeep.evaluation.summary import BASELINE, FORESIGHT
from windkeep.models.components import penalty_totals
from windkeep.models.components.generators import STARTS
from windkeep.report import style
from windkeep.report.case import COST, NEGLIGIBLE_USD, CaseResult
from windkeep.report.document import Table, number
from windkeep.report.exhibits import Exhibit
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS

MAX_DAILY_BARS = 62
WORST_DAYS = 4
MAX_LINES = 10


class PricedDays(NamedTuple):
    case: CaseResult
    prices: pd.Series  # of its first market, by time


def _daily(case: CaseResult, policy: str) -> pd.DataFrame:
    """Return a policy's cost, start-up costs, penalties and shortage on each day."""
    own = case.of_policy(policy)
    columns = {
        "cost": own[COST],
        "starts": own[STARTS.total],
        "penalties": sum(own[total] for total in penalty_totals()),
        "shortage": own.total_shortage_mwh,
    }
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()}, case.days)


def _daily_saving(case: CaseResult, policy: str) -> pd.DataFrame:
    return _daily(case, BASELINE) - _daily(case, policy)


def saving_over_time(cases: Sequence[CaseResult]) -> Figure | None:
    case = cases[0]
    if not case.makes_a_difference(case.lead_policy):
        return None
    saved = _daily_saving(case, case.lead_policy)
    parts = pd.DataFrame({"Fuel and other costs": saved.cost - saved.starts - saved.penalties})
    parts["Start-up costs"], parts["Penalties"] = saved.starts, saved.penalties
    is_long = (case.days[-1] - case.days[0]).days >= MAX_DAILY_BARS
    unit, frequency = ("month", "M") if is_long else ("day", "D")
    by_period = parts.groupby(pd.PeriodIndex(parts.index, freq=frequency)).sum()
    periods = pd.PeriodIndex(by_period.index)
    starts, ends = dates.date2num(periods.start_time), dates.date2num(periods.end_time)

    figure, (bars, total) = style.panels(2, 1, 3.5, sharex=True)
    scale, money = Money.for_axis(float(by_period.abs().sum(axis=1).max()), case.currency)
    above, below = np.zeros(len(periods)), np.zeros(len(periods))
    for name, colour in zip(by_period, (colours.GREY, colours.SKY, colours.ORANGE)):
        if by_period[name].abs().max() < NEGLIGIBLE_USD / 2:
            continue
        heights = by_period[name].to_numpy() / scale
        bottoms = np.where(heights >= 0, above, below)
        bars.bar(
            (starts + ends) / 2, heights, 0.8 * (ends - starts), bottoms, color=colour, label=name
        )
        above, below = above + heights.clip(min=0), below + heights.clip(max=0)
    bars.set(title=f"Saving by {unit} under {case.lead_policy}", ylabel=money)

    with_storage = [policy for policy in case.policies if policy != BASELINE]
    daily_usd = pd.DataFrame({name: _daily_saving(case, name).cost for name in with_storage})
    running_usd = daily_usd.asfreq("D", fill_value=0.0).cumsum()  # flat over days that are not run
    scale, money = Money.for_axis(float(running_usd.abs().max(axis=None)), case.currency)
    day_starts = dates.date2num(running_usd.index)
    for policy in with_storage:
        cumulative = np.append(0.0, running_usd[policy]) / scale
        at = np.append(day_starts[0], day_starts + 1)
        total.plot(at, cumulative, color=POLICY_SPECS[policy].colour, label=policy)
    total.set(title="Cumulative saving", ylabel=money, xlim=(starts[0], ends[-1]))
    locator: dates.DateLocator = dates.AutoDateLocator(minticks=3, maxticks=13)
    formatter: Formatter = dates.ConciseDateFormatter(locator, show_offset=False)
    if not is_long:
        locator = dates.DayLocator(interval=1 + int(ends[-1] - starts[0]) // 14)
        formatter = dates.DateFormatter("%d\n%b")
    total.xaxis.set(major_locator=locator, major_formatter=formatter)
    for axes in (bars, total):
        axes.axhline(0, color=colours.BLACK, linewidth=0.6)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def share_of_foresight(every_case: Sequence[CaseResult]) -> Figure | None:
    cases = [
        case
        for case in every_case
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
        fills = [POLICY_SPECS[policy].colour for policy in case.ranking]
        bars = axes.barh(case.ranking, percents, 0.7, color=fills)
        cover = {"facecolor": "white", "linewidth": 0, "pad": 1}  # hides the line at 100%
        axes.bar_label(bars, fmt="{:z.1f}%", padding=3, bbox=cover)
        axes.axvline(100, color=colours.BLACK, linewidth=0.6, linestyle=":")
        axes.margins(x=0.09)
        axes.invert_yaxis()
        if len(every_case) > 1:
            axes.set_title(f"Case {case.name}")
    grid[-1, 0].set_xlabel("Share of the perfect-foresight saving (%)")
    return figure


def gain_by_day(priced: PricedDays) -> Figure | None:
    case, prices = priced
    if not case.has_saving:
        return None
    gain_usd = _daily_saving(case, case.lead_policy).cost
    figure, (top, bottom) = style.panels(2, 1, 3.2, sharex=True)
    top.plot(prices.index, prices, color=colours.GREY, linewidth=0.6)
    top.set(title="Market price", ylabel=f"{case.currency}/MWh")
    scale, unit = Money.for_axis(float(gain_usd.abs().max()), case.currency)
    bottom.bar(case.days + pd.Timedelta(hours=12), gain_usd / scale, 0.8, color=colours.BLUE)
    bottom.set(title=f"Daily gain from the battery under {case.lead_policy}", ylabel=unit)
    locator = dates.AutoDateLocator()
    bottom.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    for axes in (top, bottom):
        axes.axhline(0, color=colours.BLACK, linewidth=0.6)
    return figure


OVER_TIME = Exhibit(
    saving_over_time,
    "Saving from storage on the days of the backtest, relative to the same grid with no battery.",
)
SHARES = Exhibit(
    share_of_foresight,
    "Perfect foresight knows each week's wind in advance, so no policy can match its saving.",
)
REVENUE = Exhibit(gain_by_day, "The market price, and the battery's daily gain.")


def worst_days(case: CaseResult) -> Table:
    days = _daily(case, case.lead_policy).drop(columns="starts")
    for column, policy in (("saving", case.lead_policy), ("foreseen", FORESIGHT)):
        is_run = case.has_baseline and policy in case.policies
        days[column] = _daily_saving(case, policy).cost if is_run else np.nan
    groups = {"Highest penalties": days[days.penalties >= 1].nlargest(WORST_DAYS, "penalties")}
    if case.makes_a_difference(case.lead_policy):
        groups["Lowest saving"] = days.nsmallest(WORST_DAYS, "saving")
    rows = []
    for heading, worst in groups.items():
        if len(worst):
            rows.append([heading])
            rows += [[f"{day:%a %Y-%m-%d}", *map(number, row)] for day, row in worst.iterrows()]
    unit = f"({case.currency})"
    header = ["Day", f"Cost {unit}", f"Penalties {unit}", "Shortage (MWh)", f"Saving {unit}"]
    header.append(f"With foresight {unit}")
    return Table(f"The worst days under {case.lead_policy}.", header, rows)


def batteries(case: CaseResult) -> Table:
    fleet = case.of_policy(case.lead_policy).dropna("battery", subset=["battery_power_mw"])
    columns = [
        fleet.battery.values.tolist(),
        fleet.battery_bus.values.tolist(),
        [f"{mwh:,.4g}" if mwh < 1000 else number(mwh) for mwh in fleet.battery_capacity_mwh.values],
        [f"{mw:,.4g}" if mw < 1000 else number(mw) for mw in fleet.battery_power_mw.values],
        [number(share, 2) for share in fleet.battery_discharge_mwh / fleet.battery_capacity_mwh],
        [number(100 * share) for share in fleet.battery_mean_mwh / fleet.battery_capacity_mwh],
    ]
    header = [
        "Battery",
        "Bus",
        "Capacity (MWh)",
        "Power (MW)",
        "Cycles per day",
        "Mean state of\ncharge (%)",
    ]
    return Table(f"The batteries under {case.lead_policy}.", header, list(map(list, zip(*columns))))


def congested_lines(case: CaseResult) -> Table:
    own = case.of_policy(case.lead_policy)
    hours = {name: case.of_policy(name).congested_hours.to_pandas() for name in case.compared}
    percent = 100 * pd.DataFrame(hours) / float(own.hours.sum())
    most = percent.max(axis=1)
    names, rows = most[most >= 0.05].sort_values(ascending=False).index, []
    for name in names[:MAX_LINES]:
        line = own.sel(line=name)
        ends = f"{line.line_from_bus.item()} to {line.line_to_bus.item()}"
        rows.append([name, ends, *(number(share, 1) for share in percent.loc[name])])
    caption = "Congested lines: the share of time that each is at or above its limit."
    if len(names) > MAX_LINES:
        caption += f" The {MAX_LINES} most congested of {len(names)} are shown."
    header = ["Line", "Buses", *(f"{policy} (%)" for policy in case.compared)]
    return Table(caption, header, rows, text_columns=2, wide_column=1)
