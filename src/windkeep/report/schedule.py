"""The batteries' schedule, by the clock."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.arrays import Floats
from windkeep.evaluation.schedule import RANGE, BatterySchedule, usual_range
from windkeep.report import style
from windkeep.report.document import Block, section
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.settings.files import zone_of


def schedule(plan: BatterySchedule) -> Figure:
    figure, (wind, power, energy, price) = style.panels(4, 1, 4.6, sharex=True)
    edges = np.append(plan.time, plan.time[-1] + np.timedelta64(plan.step_minutes, "m"))
    at = dates.date2num(edges)
    whose = "the battery's bus" if len(plan.battery) == 1 else "the batteries' buses, on average"
    _steps(wind, at, plan.wind_mw)
    _steps(power, at, plan.net_discharge_mw.sum(axis=2))
    _steps(price, at, plan.price_usd_per_mwh.mean(axis=2))
    first_mwh = np.full(len(plan.energy_mwh), plan.initial_mwh.sum())
    stored_mwh = np.column_stack([first_mwh, plan.energy_mwh.sum(axis=2)])
    energy.fill_between(at, *usual_range(stored_mwh), color=colours.SKY, alpha=0.35, linewidth=0)
    energy.plot(at, stored_mwh[0], color=colours.BLUE)
    power.axhline(0, color=colours.GREY, linewidth=0.6, zorder=0)
    wind.set(title="Wind", ylabel="MW")
    power.set(title="Discharge, or below zero, charge", ylabel="MW")
    energy.set(title="Energy in store", ylabel="MWh")
    price.set(title=f"Price at {whose}", ylabel="$/MWh")
    # A few hours of shortage on a drawn path would flatten the plan's own prices.
    top = 3 * np.abs(plan.price_usd_per_mwh[0].mean(axis=1)).max()
    if 0 < top < price.get_ylim()[1]:
        price.set_ylim(min(price.dataLim.ymin, 0) - 0.03 * top, top)
        price.set_title(f"Price at {whose}; its range reaches ${price.dataLim.ymax:,.0f}/MWh")
    zone = zone_of(plan.timezone)
    is_one_day = edges[-1] - edges[0] <= np.timedelta64(26, "h")
    price.xaxis.set_major_locator(dates.AutoDateLocator(zone))
    price.xaxis.set_major_formatter(
        dates.DateFormatter("%H:%M" if is_one_day else "%d %b\n%H:%M", zone)
    )
    price.set(xlim=(at[0], at[-1]), xlabel=f"Time ({plan.timezone}), from {_start(plan):%Y-%m-%d}")
    style.legend_above(figure, wind)
    return figure


SCHEDULE = Exhibit(
    schedule,
    "The plan for all batteries together. On the day the policy answers the wind that comes, and "
    "the bands show how far that usually moves it.",
)


def schedule_section(plan: BatterySchedule, figures: Path) -> list[Block]:
    hours = plan.step_minutes / 60
    text = (
        f"If the forecast comes true, {plan.policy} charges {plan.charge_mw[0].sum() * hours:,.0f} "
        f"MWh and discharges {plan.discharge_mw[0].sum() * hours:,.0f} MWh in the case "
        f"{plan.case}. schedule.csv gives each battery's part, step by step."
    )
    heading = f"The schedule from {_start(plan):%Y-%m-%d %H:%M}"
    return section(heading, {"text": text, "sticks": True}, *drawn([SCHEDULE], figures))


def _steps(axes: Axes, edges: Floats, by_path: Floats) -> None:
    low, high = usual_range(by_path)
    band = f"The middle {RANGE[1] - RANGE[0]:.0%} of simulated winds"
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
