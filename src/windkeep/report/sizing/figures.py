"""The figures of a choice of batteries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.sizing import CHOSEN, FORESIGHT, Confirmation
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.figures.network import layout
from windkeep.report.money import Money


class Sizings(NamedTuple):
    cases: Sequence[Confirmation]
    currency: str


def first_mw(sizings: Sizings) -> Figure | None:
    choice = sizings.cases[0].choice
    grid, earned = choice.network, choice.first_usd_per_kw_year
    if len(choice.screened) < 2:
        return None
    ends = np.stack([grid.position(grid.lines.from_bus), grid.position(grid.lines.to_bus)], axis=1)
    place = layout(ends, len(grid.bus))
    figure, (axes, best) = style.panels(1, 2, 3.2, width_ratios=[2.6, 1])
    axes.add_collection(
        LineCollection(list(place[ends]), colors=colours.LIGHT_GREY, linewidths=0.5)
    )
    at = place[grid.position(choice.screened)]
    area = min(60, 4000 / len(at))
    dots = axes.scatter(*at.T, area, earned, cmap="viridis", vmin=0, zorder=3)
    for bus, point in zip(choice.site.tolist(), place[grid.position(choice.site)]):
        axes.annotate(str(bus), point, (4, 4), textcoords="offset points", size=7)
    axes.set_axis_off()
    unit = f"{sizings.currency}/kW-year"
    figure.colorbar(dots, ax=axes, label=unit, shrink=0.8, location="left")
    ranked = np.argsort(-earned.round(6), kind="stable")[:12]
    bars = best.barh(choice.screened[ranked], earned[ranked], color=dots.to_rgba(earned[ranked]))
    best.bar_label(bars, fmt="{:z,.1f}", padding=2, size=7)
    best.margins(x=0.25)
    best.invert_yaxis()
    best.set(title="The best buses", xlabel=unit)
    return figure


def value_against_size(sizings: Sizings) -> Figure:
    count = len(sizings.cases)
    figure, grid = style.panels(count, 1, 0.6 + 1.8 * count, squeeze=False)
    for axes, case in zip(grid[:, 0], sizings.cases):
        choice = case.choice
        capital_usd = choice.yearly_share * choice.curve_capital_usd
        largest_usd = max(capital_usd.max(), choice.curve_saving_usd.max())
        scale, unit = Money.for_axis(largest_usd, sizings.currency)
        sizes_mwh = np.append(0, choice.curve_mwh)
        for usd, colour, label in (
            (choice.curve_saving_usd, colours.BLUE, "Saving estimated in training"),
            (capital_usd, colours.VERMILION, "Annualized capex"),
        ):
            axes.plot(sizes_mwh, np.append(0, usd) / scale, color=colour, label=label)
        for fleet, look, label in (
            (CHOSEN, "ko", "Chosen size"),
            (FORESIGHT, "ws", "Perfect-foresight size"),
        ):
            if choice.is_built(fleet):
                mean, low, high = case.saving(fleet).scaled(1 / scale)
                size_mwh = choice.capacity_mwh[fleet].sum()
                axes.vlines(size_mwh, low, high, colours.BLACK, linewidth=0.8)
                axes.plot(size_mwh, mean, look, mec="black", ms=5, label=f"{label}, tested")
        shape = "the chosen fleet, scaled" if choice.is_built() else f"at bus {choice.site[0]}"
        title = f"Case {case.case}: {shape}" if count > 1 else shape.capitalize()
        axes.set(title=title, ylabel=f"{unit} a year", xlabel="Capacity (MWh)")
        axes.set_xlim(left=0)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


MAP = Exhibit(
    first_mw,
    "The marginal value of the first MW of storage at each bus, before it affects prices. The "
    "network is laid out by its connections, and the buses that were sized are labelled.",
)
CURVE = Exhibit(
    value_against_size,
    "Value against size. The best size is where the saving lies furthest above the annualized "
    "capex. Points are tested fleets, with 95% confidence intervals.",
)
EXHIBITS = [MAP, CURVE]
