"""The paper's figures, from our results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.papers.salas.results import (
    POLICIES,
    MerchantResults,
    largest_portfolio,
    second_devices,
)
from windkeep.report import style
from windkeep.report.exhibits import Exhibit

# The problems that the paper plots.
CONVERGENCE_CASES, PROFILE_CASES = ["S1", "S4", "S11", "S20"], ["D1", "D9", "S9"]
COST_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


def convergence(results: MerchantResults) -> Figure | None:
    known = [*results.benchmarks(True, "bptt", "avi"), *results.benchmarks(False, "bptt", "avi")]
    plotted = [*CONVERGENCE_CASES, *PROFILE_CASES[:2]]
    names = [name for name in plotted if name in known] or known[:6]
    if not names:
        return None
    figure, grid = style.small_multiples(len(names), 1.5)
    for axes, name in zip(grid, names):
        for policy in ("bptt", "avi"):
            loss = (100 - results.learning_percent(name, policy))[1:]
            shown, colour = loss.clip(min=1e-3), POLICIES[policy].colour
            axes.plot(loss.iteration, shown, "o-", ms=2.5, color=colour, label=policy)
        axes.set(title=name, xscale="log", yscale="log")
    style.plain_log_scale(axes.xaxis)
    style.plain_log_scale(axes.yaxis)
    figure.supxlabel("Iteration", size=8)
    figure.supylabel("Gap to the optimum (%)", size=8)
    style.legend_above(figure, grid[0])
    return figure


def storage_profiles(results: MerchantResults) -> Figure | None:
    known = results.with_policies("exact", "bptt")
    names = [name for name in PROFILE_CASES if name in known] or known[:3]
    if not names:
        return None
    figure, grid = style.panels(3, len(names), 4.2, squeeze=False, sharex="col")
    for (stored, flows, price), name in zip(grid.T, names):
        for policy, line in (("exact", "-"), ("bptt", "--")):
            run = results.simulation(name, policy)
            stored.plot(
                run.energy_mwh[0].sum(axis=1), line, color=POLICIES[policy].colour, label=policy
            )
        flows.plot(run.wind_mwh[0], color=colours.SKY, label="Wind")
        flows.plot(run.demand_mwh[0], color=colours.GREY, label="Demand")
        price.plot(run.price_usd_per_mwh[0], color=colours.BLACK, linewidth=0.8)
        stored.set(title=name)
        price.set(xlabel="Period")
    for axes, label in zip(
        grid[:, 0], ("State of charge (MWh)", "MWh per period", "Price ($/MWh)")
    ):
        axes.set(ylabel=label)
    figure.legend(
        handles=[*grid[0, 0].lines, *grid[1, 0].lines], loc="outside upper center", ncols=4
    )
    return figure


def second_device(results: MerchantResults) -> Figure | None:
    cases = second_devices(results)
    if not cases:
        return None
    figure, (value, stored) = style.panels(1, 2, 2.7)
    shares = np.array(list(cases))
    profits = np.array([results.profits(name, "bptt").mean() for name in cases.values()])
    capacity_mwh = results.cases[cases[0.0]]["devices"][0]["capacity_mwh"]
    first_gain = (profits[1] - profits[0]) / (shares[1] * capacity_mwh)
    for cost, colour in zip(first_gain * np.array(COST_SHARES), style.shades(len(COST_SHARES))):
        net = (profits - cost * shares * capacity_mwh) / profits[0]
        value.plot(100 * shares, net, "o-", ms=3, color=colour, label=f"{cost:,.0f}")
    value.legend(title="Capex ($/MWh\nper horizon)", loc="upper left", bbox_to_anchor=(1, 1))
    value.set(
        xlabel="Second device (% of the first's capacity)",
        ylabel="Value relative to the first device alone",
    )
    run = results.simulation(list(cases.values())[len(cases) // 2], "bptt")
    for energy_mwh, capacity, colour in zip(
        run.energy_mwh[0].T, run.capacity_mwh, (colours.BLUE, colours.ORANGE)
    ):
        stored.plot(
            100 * energy_mwh / capacity, color=colour, linewidth=0.8, label=f"{capacity:g} MWh"
        )
    stored.set(xlabel="Period", ylabel="State of charge (%)")
    stored.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def holding_times(results: MerchantResults) -> Figure | None:
    cases, portfolio = second_devices(results), largest_portfolio(results)
    if not (cases and portfolio):
        return None
    figure, (first, second, many) = style.panels(1, 3, 2.8, sharex=True, sharey=True)

    def draw(axes: Axes, case: str, device: int, **look: object) -> None:
        lengths = np.concatenate(results.simulation(case, "bptt").holding_periods(device))
        if len(lengths):
            axes.ecdf(lengths, **look)  # type: ignore[arg-type]

    for (share, name), colour in zip(cases.items(), style.shades(len(cases))):
        line = "-" if share else "--"
        draw(first, name, 0, color=colour, label=f"{100 * share:g}%", linestyle=line)
        if share:
            draw(second, name, 1, color=colour)
    devices = results.cases[portfolio]["devices"]
    for device, colour in enumerate(style.shades(len(devices))):
        draw(
            many, portfolio, device, color=colour, label=f"{devices[device]['capacity_mwh']:g} MWh"
        )
    for axes, title in (
        (first, "First of two"),
        (second, "Second of two"),
        (many, f"{len(devices)} devices"),
    ):
        axes.set(title=title, xlabel="Holding time (periods)", xscale="log")
    style.plain_log_scale(many.xaxis)
    first.set(ylabel="Cumulative share of holding times")
    look: dict[str, Any] = {"ncols": 3, "handlelength": 1.2, "columnspacing": 0.8}
    figure.legend(
        handles=first.lines, loc="outside upper left", title="Size of second device", **look
    )
    figure.legend(handles=many.lines, loc="outside upper right", title="Capacity", **look)
    return figure


EXHIBITS = [
    Exhibit(
        convergence,
        "As the paper's Figure 5: both methods on the first seed's validation paths. Losses below "
        "0.001% are drawn at that level.",
    ),
    Exhibit(
        storage_profiles, "The optimal and the learned state of charge, on the first test path."
    ),
    Exhibit(
        second_device,
        "As the paper's Figure 6. Left: the value of two devices, net of the second's capex. "
        "Right: both devices on one test path.",
    ),
    Exhibit(
        holding_times,
        "As the paper's Figures 7 and 8: how long a device holds energy before it is emptied, over "
        "the first seed's test paths. It counts as emptied when it discharges all the energy held "
        "from earlier periods.",
    ),
]
