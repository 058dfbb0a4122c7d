"""The schedule of the batteries and the units, in local time."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.arrays import Floats
from windkeep.evaluation.schedule import RANGE, BatterySchedule, usual_range
from windkeep.report import style
from windkeep.report.document import Element, Table, section, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.money import in_words
from windkeep.settings.files import zone_of

MAX_COMMITMENT_ROWS = 20
IDLE_SHARE = 1e-3  # of the batteries' power
PRICE_AXIS_REACH = 3  # in multiples of the schedule's peak price


class Planned(NamedTuple):
    plan: BatterySchedule
    currency: str


def schedule(planned: Planned) -> Figure:
    plan, currency = planned
    has_wind = bool(plan.wind_mw.any())
    rows = 1 + has_wind + (0 if _is_idle(plan) else 2)
    figure, grid = style.panels(rows, 1, 0.6 + 0.9 * rows, sharex=True, squeeze=False)
    *of_batteries, price = grid[:, 0]
    edges = dates.date2num(
        np.append(plan.time, plan.time[-1] + np.timedelta64(plan.step_minutes, "m"))
    )
    if has_wind:
        wind = of_batteries.pop(0)
        _steps(wind, edges, plan.wind_mw)
        wind.set(title="Wind", ylabel="MW")
        style.legend_above(figure, wind)
    if of_batteries:
        _batteries(plan, edges, *of_batteries)
    _prices(plan, edges, price, currency)
    zone, is_one_day = zone_of(plan.timezone), len(plan.time) * plan.step_minutes <= 25 * 60
    price.xaxis.set_major_locator(dates.AutoDateLocator(zone))
    price.xaxis.set_major_formatter(
        dates.DateFormatter("%H:%M" if is_one_day else "%d %b\n%H:%M", zone)
    )
    price.set(xlim=(edges[0], edges[-1]), xlabel=f"Time ({plan.timezone})")
    return figure


def _is_idle(plan: BatterySchedule) -> bool:
    moved_mw = np.abs(usual_range(plan.net_discharge_mw))
    return bool((moved_mw <= IDLE_SHARE * plan.power_mw).all())


def _batteries(plan: BatterySchedule, edges: Floats, power: Axes, energy: Axes) -> None:
    _steps(power, edges, plan.net_discharge_mw.sum(axis=2))
    power.axhline(0, color=colours.GREY, linewidth=0.6, zorder=0)
    reach_mw = 1.05 * plan.power_mw.sum()
    power.set(
        title="Net discharge (negative when charging)", ylabel="MW", ylim=(-reach_mw, reach_mw)
    )
    first_mwh = np.full(len(plan.energy_mwh), plan.initial_mwh.sum())
    stored_mwh = np.column_stack([first_mwh, plan.energy_mwh.sum(axis=2)])
    energy.fill_between(edges, *usual_range(stored_mwh), color=colours.SKY, alpha=0.35, linewidth=0)
    energy.plot(edges, stored_mwh[0], color=colours.BLUE)
    full_mwh = plan.capacity_mwh.sum()
    energy.set(title="State of charge", ylabel="MWh", ylim=(-0.03 * full_mwh, 1.03 * full_mwh))


def _prices(plan: BatterySchedule, edges: Floats, axes: Axes, currency: str) -> None:
    prices = plan.price_usd_per_mwh.mean(axis=2)
    _steps(axes, edges, prices)
    title = (
        "Price (LMP) at the battery's bus"
        if len(plan.bus) == 1
        else "Mean price (LMP) at the batteries' buses"
    )
    low, high = usual_range(prices)
    top = PRICE_AXIS_REACH * np.abs(prices[0]).max()
    if 0 < top < high.max():  # scarcity prices would flatten the scheduled ones
        axes.set_ylim(min(low.min(), 0) - 0.03 * top, top)
        title += f"; the band reaches {in_words(high.max(), currency)}/MWh"
    axes.set(title=title, ylabel=f"{currency}/MWh")


SCHEDULE = Exhibit(
    schedule,
    "The schedule of all batteries combined. In real time the policy responds to the actual wind, "
    "and the bands show the usual range of outcomes.",
)


def schedule_section(
    plan: BatterySchedule, figures: Path, is_the_answer: bool = False
) -> list[Element]:
    charge_mwh, discharge_mwh = (
        mw[0].sum() * plan.step_minutes / 60 for mw in (plan.charge_mw, plan.discharge_mw)
    )
    doing = f"charges {charge_mwh:,.0f} MWh and discharges {discharge_mwh:,.0f} MWh"
    if _is_idle(plan):
        doing = "leaves the batteries idle"
    text = (
        f"In the case {plan.case}, if the forecast comes true, {plan.policy} {doing}. schedule.csv "
        "gives each battery's dispatch and price, step by step."
    )
    said = {"lead": text} if is_the_answer else {"text": text, "sticks": True}
    heading = f"The schedule from {_start(plan):%Y-%m-%d %H:%M}"
    return section(heading, said, *drawn([SCHEDULE], figures), *tables(_commitment(plan)))


def _commitment(plan: BatterySchedule) -> Table:
    """List the units that start or stop, with one row for those that do so together."""
    names_by_hours = defaultdict(list)
    for name, is_on in zip(plan.generator, plan.is_on.T):
        if is_on.any() and not is_on.all():
            edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
            names_by_hours[tuple(edges.tolist())].append(name)
    rows = [
        [_hours_on(plan, edges), ", ".join(names)]
        for edges, names in sorted(names_by_hours.items())[:MAX_COMMITMENT_ROWS]
    ]
    always, never = plan.is_on.all(axis=0).sum(), (~plan.is_on.any(axis=0)).sum()
    which = "The first" if len(names_by_hours) > len(rows) else "The"
    caption = (
        f"{which} units that start or stop. Of the others, {always:,} run throughout and "
        f"{never:,} are not committed. commitment.csv gives every unit, step by step."
    )
    return Table(caption, ["On", "Units"], rows, text_columns=2, shares=(0.35, 0.65))


def _hours_on(plan: BatterySchedule, edges: tuple[int, ...]) -> str:
    """Format a unit's hours online. `edges` are its alternating start-up and shutdown steps."""
    form = "%H:%M" if len(plan.time) * plan.step_minutes <= 25 * 60 else "%d %b %H:%M"
    clock = [
        f"{_start(plan) + pd.Timedelta(minutes=edge * plan.step_minutes):{form}}" for edge in edges
    ]
    return ", ".join(f"{start} to {stop}" for start, stop in zip(clock[::2], clock[1::2]))


def _steps(axes: Axes, edges: Floats, by_path: Floats) -> None:
    low, high = usual_range(by_path)
    band = f"The middle {RANGE[1] - RANGE[0]:.0%} of wind scenarios"
    axes.use_sticky_edges = False
    axes.stairs(
        by_path[0],
        edges,
        baseline=None,
        color=colours.BLUE,
        linewidth=1.2,
        zorder=3,
        label="If the forecast comes true",
    )
    axes.stairs(
        high, edges, baseline=low, fill=True, color=colours.SKY, alpha=0.35, linewidth=0, label=band
    )


def _start(plan: BatterySchedule) -> pd.Timestamp:
    return pd.Timestamp(plan.time[0], tz="UTC").tz_convert(zone_of(plan.timezone))
