"""Figures of the two-scale model and of SDLP."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.arrays import Ints
from windkeep.papers.gangammanavar.claims import VALUE_PERCENT, large_trends, storage_sweep
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.specs import POLICY_SPECS


def trends(results: HorizonResults) -> Figure | None:
    names = large_trends(results.cases)
    if len(names) < 2 or not all(map(results.cases.has_files, names.values())):
        return None
    figure, (wind, reserve, stored) = style.panels(1, 3, 2.2)
    for (trend, name), colour in zip(names.items(), style.shades(len(names))):
        hour, minutes = _mean_hour(results, name)
        for axes, values in (
            (wind, hour.wind_mw),
            (reserve, hour.ramped_generation_mw),
            (stored, hour.energy_mwh.sum("battery")),
        ):
            axes.plot(minutes, values, "o-", ms=3, color=colour, label=f"{trend.capitalize()} wind")
    for axes, label in (
        (wind, "Wind (MW)"),
        (reserve, "Reserve output (MW)"),
        (stored, "State of charge (MWh)"),
    ):
        axes.set(xlabel="End of the step (min)", ylabel=label)
    style.legend_above(figure, wind)
    return figure


def storage_sweeps(results: HorizonResults) -> Figure | None:
    cases = results.cases
    sizes = storage_sweep(cases, "capacity_mwh")
    losses = storage_sweep(cases, "self_discharge_per_hour")
    if min(len(sizes), len(losses)) < 2 or not all(map(cases.has_files, sizes.values())):
        return None
    figure, (stored, by_size, by_dissipation) = style.panels(1, 3, 2.3)
    for (mwh, name), colour in zip(sizes.items(), style.shades(len(sizes))):
        hour, minutes = _mean_hour(results, name)
        energy_mwh = hour.energy_mwh.sum("battery")
        stored.plot(minutes, energy_mwh, "o-", ms=3, color=colour, label=f"{mwh:.1f} MWh each")
    stored.set(xlabel="End of the step (min)", ylabel="State of charge (MWh)")
    step_hours = cases.get(next(iter(losses.values())), "horizon.step_minutes") / 60
    by_loss = {100 * (1 - (1 - loss) ** step_hours): name for loss, name in losses.items()}
    for axes, sweep, label in (
        (by_size, sizes, "Capacity of each (MWh)"),
        (by_dissipation, by_loss, "Self-discharge per step (%)"),
    ):
        first = next(iter(sweep.values()))
        mean, _, high = np.array(
            [cases.excess((name, "sdlp"), (first, "sdlp")) for name in sweep.values()]
        ).T
        axes.errorbar(
            list(sweep), mean, high - mean, fmt="o-", ms=3, color=POLICY_SPECS["sdlp"].colour
        )
        axes.set(xlabel=label, ylabel="Change in cost ($)")
    style.legend_above(figure, stored)
    return figure


def sdlp_convergence(results: HorizonResults) -> Figure | None:
    cases, names = results.cases, results.cases.with_policies("sddp", "sdlp")
    if not names:
        return None
    figure, grid = style.small_multiples(len(names), 1.1)
    for axes, name in zip(grid, names):
        bound = float(cases.first_run(name, "sddp").first_stage_value)
        for policy in ("sddp", "sdlp"):
            values = cases.first_run(name, policy).first_stage_value_usd.dropna("iteration")
            percent, colour = 100 * (values / bound - 1), POLICY_SPECS[policy].colour
            axes.plot(values.iteration, percent, color=colour, linewidth=0.7, label=policy)
        axes.axhspan(-VALUE_PERCENT, VALUE_PERCENT, color=colours.LIGHT_GREY, alpha=0.5, lw=0)
        axes.set(title=name, ylim=(-2, 2))
    figure.supxlabel("Iteration", size=8)
    figure.supylabel("Above SDDP's final bound (%)", size=8)
    style.legend_above(figure, grid[0])
    return figure


def _mean_hour(results: HorizonResults, case: str) -> tuple[xr.Dataset, Ints]:
    hour = results.simulation("sdlp", case=case).mean("path")
    step_minutes = results.cases.get(case, "horizon.step_minutes")
    return hour, np.arange(1, hour.sizes["time"] + 1) * step_minutes


EXHIBITS = [
    Exhibit(
        trends,
        "As the paper's Figure 3, for each trend's first hour: means over the test paths.",
    ),
    Exhibit(
        storage_sweeps,
        "As the paper's Figures 4 and 5. The state of charge is for the first hour of falling "
        "wind. Costs are paired with the sweep's first case, with 95% confidence intervals.",
    ),
    Exhibit(
        sdlp_convergence,
        "SDLP's predicted value against SDDP's final bound, for the first seed. The band is the "
        "paper's 0.34%.",
    ),
]
