"""The uplift through time, and the horizon's bids."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from windkeep import colours
from windkeep.evaluation.summary import BASELINE
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.market.findings import Findings, uplift_by_day
from windkeep.report.money import Money

PART_COLOURS = (colours.BLUE, colours.ORANGE, colours.GREEN, colours.GREY, colours.LIGHT_GREY)
OFFER_COLOURS = (colours.GREEN, colours.PURPLE, colours.VERMILION, colours.OLIVE, colours.TEAL)
MAX_DAILY_BARS, MAX_LABELS = 45, 13


def uplift_by_market(findings: Findings) -> Figure | None:
    case = findings.case
    if len(case.days) < 2 or case.lead_policy == BASELINE or not findings.parts:
        return None
    parts = pd.DataFrame(
        {
            label: uplift_by_day(case, case.lead_policy, total)
            for total, label in findings.parts.items()
        }
    )
    is_daily = len(parts) <= MAX_DAILY_BARS
    labels = parts.index.strftime("%d %b" if is_daily else "%b %Y")
    days = parts.groupby(labels, sort=False).size()
    parts = parts.groupby(labels, sort=False).sum()
    scale, unit = Money.for_axis(float(parts.abs().max().max()), case.currency)
    figure, axes = style.panels(1, 1, 2.6)
    places, above, below = np.arange(len(parts)), np.zeros(len(parts)), np.zeros(len(parts))
    for (label, usd), colour in zip(parts.items(), PART_COLOURS):
        heights = usd.to_numpy() / scale
        axes.bar(
            places, heights, 0.75, np.where(heights >= 0, above, below), color=colour, label=label
        )
        above, below = above + heights.clip(0), below + heights.clip(max=0)
    axes.plot(
        places,
        parts.sum(axis=1) / scale,
        "o",
        color=colours.BLACK,
        markersize=3.5,
        label="Net uplift",
    )
    axes.axhline(0, color=colours.BLACK, linewidth=0.6)
    names = [
        name.replace(" ", "\n") + (f"\n({count} days)" if not is_daily and count < 28 else "")
        for name, count in days.items()
    ]
    every = -(-len(names) // MAX_LABELS)
    axes.set_xticks(places[::every], names[::every])
    axes.set_ylabel(f"Uplift per {'day' if is_daily else 'month'} ({unit})")
    style.legend_above(figure, axes)
    return figure


def bids(findings: Findings) -> Figure:
    plan, sold = findings.plan, findings.policy.bids
    step_hours = (sold.index[1] - sold.index[0]) / pd.Timedelta(hours=1)
    edges = step_hours * np.arange(len(sold) + 1)
    figure, (price, power, energy) = style.panels(3, 1, 3.7, sharex=True, height_ratios=[1, 1.7, 1])
    price.stairs(plan.price_usd_per_mwh, edges, baseline=None, color=colours.BLACK)
    price.set_ylabel(f"Day-ahead\n({findings.case.currency}/MWh)")
    if plan.wind_mw.any():
        power.stairs(
            plan.wind_mw, edges, fill=True, color=colours.LIGHT_GREY, label="Farm forecast"
        )
    net_mw = (plan.discharge_mw - plan.charge_mw).sum("battery")
    power.stairs(net_mw, edges, fill=True, color=colours.ORANGE, label="Planned discharge")
    power.stairs(
        sold.iloc[:, 0],
        edges,
        baseline=None,
        color=colours.BLUE,
        linewidth=1.3,
        label="Day-ahead position",
    )
    for number, name in enumerate(plan.reserve.values.tolist()):
        colour = OFFER_COLOURS[number % len(OFFER_COLOURS)]
        power.stairs(
            sold.iloc[:, 1 + number],
            edges,
            baseline=None,
            color=colour,
            linestyle="--",
            label=f"Offer of {name}",
        )
    power.set_ylabel("MW")
    stored_mwh = [float(plan.start_mwh[0]), *plan.energy_mwh.sum("battery").values]
    energy.plot(edges, stored_mwh, color=colours.BLACK)
    energy.set(
        ylabel="State of\ncharge (MWh)",
        xlabel="Time since the start (h)",
        xlim=(0, edges[-1]),
        ylim=(0, None),
    )
    energy.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 6, 10]))
    style.legend_above(figure, power)
    return figure


UPLIFT = Exhibit(uplift_by_market, "What the batteries add to the site's revenue, by market.")
BIDS = Exhibit(bids, "The bids, and the battery schedule if prices and output match the forecast.")
EXHIBITS = [UPLIFT, BIDS]
