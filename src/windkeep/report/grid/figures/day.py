"""The figure of one day's operation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.arrays import Floats
from windkeep.report import style
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.specs import POLICY_SPECS


def one_day(results: HorizonResults) -> Figure:
    system, hours, lead = results.system, style.hours(results.system), results.lead_policy
    test_set = list(results.test_sets)[-1]
    wind_mw = results.simulation(lead, test_set).wind_mw.to_numpy()
    deficit = np.maximum(system.wind_forecast_mw - wind_mw, 0).sum(axis=1)
    path = int(np.argsort(-deficit)[len(deficit) // 20])
    days = {name: results.simulation(name, test_set).isel(path=path) for name in results.policies}
    day = days[lead]
    capacity_mwh = results.batteries.capacity_mwh
    groups = {"the fleet": list(range(len(capacity_mwh)))}
    if len(capacity_mwh) > 1:
        groups["the largest battery"] = [int(capacity_mwh.argmax())]
    has_shortage = any(style.has_shortage(run) for run in days.values())
    heights = [3] + [2] * (1 + len(groups) + has_shortage)
    figure, (supply, wind, *lower) = style.panels(
        len(heights), 1, 0.5 * (1 + sum(heights)), sharex=True, height_ratios=heights
    )

    storage_mw = (day.discharge_mw - day.charge_mw).sum("battery")
    layers = {
        "Generators": (day.generation_mw, colours.LIGHT_GREY),
        "Other renewables": (system.renewable_mw.sum(axis=1), colours.YELLOW),
        "Wind": (day.wind_mw, colours.SKY),
        "Discharge": (storage_mw.clip(min=0), colours.BLUE),
        "Shortage": (day.shortage_mw, colours.VERMILION),
    }
    layers = {name: layer for name, layer in layers.items() if layer[0].max() > 1e-6}
    powers = [power for power, _ in layers.values()]
    fills = [colour for _, colour in layers.values()]
    edges = np.append(hours, hours[-1] + system.step_hours)
    held = [np.append(power, power[-1]) for power in powers]
    supply.stackplot(edges, held, labels=list(layers), colors=fills, linewidth=0, step="post")
    line: dict[str, Any] = {"edges": edges, "baseline": None, "linewidth": 1}
    supply.stairs(system.load_mw.sum(axis=1), color=colours.BLACK, label="Load", **line)
    supply.set(
        title=f"Supply under {lead}; any excess over the load is stored or curtailed", ylabel="MW"
    )
    supply.set_ylim(bottom=0.8 * max(float(day.generation_mw.min()), 0))

    wind.stairs(system.wind_forecast_mw, color=colours.BLACK, label="Wind forecast", **line)
    wind.stairs(day.wind_mw, color=colours.SKY, label="Actual wind", **line)
    wind.stairs(storage_mw, color=colours.BLUE, label="Net discharge", **line)
    wind.axhline(0, color=colours.LIGHT_GREY, linewidth=0.6, zorder=0)
    wind.set(title="Wind and battery dispatch", ylabel="MW")

    for axes, (whose, members) in zip(lower, groups.items()):
        for name, run in days.items():
            if POLICY_SPECS[name].has_storage:
                energy_mwh = np.vstack([results.batteries.initial_mwh, run.energy_mwh])[:, members]
                share = energy_mwh.sum(axis=1) / capacity_mwh[members].sum()
                axes.plot(edges, 100 * share, color=POLICY_SPECS[name].colour, label=name)
        axes.set(title=f"State of charge of {whose}", ylabel="% of capacity", ylim=(-3, 103))
    if has_shortage:
        _cumulative_shortage(lower[-1], edges, days, system.step_hours)
    style.label_hours(lower[-1], system)
    for axes in (supply, wind):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.legend(handles=lower[-1].lines, loc="outside lower center", ncols=4)
    return figure


def _cumulative_shortage(
    axes: Axes, edges: Floats, days: dict[str, xr.Dataset], hours: float
) -> None:
    for name, run in days.items():
        total_mwh = np.append(0.0, run.shortage_mw).cumsum() * hours
        axes.plot(edges, total_mwh, color=POLICY_SPECS[name].colour, label=name)
    top_mwh = max(axes.get_ylim()[1], 1.0)
    axes.set(
        title="Cumulative shortage (load shedding)", ylabel="MWh", ylim=(-0.03 * top_mwh, top_mwh)
    )
