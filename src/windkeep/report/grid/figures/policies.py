"""Figures that compare the policies out of sample."""

from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.statistics import mean_interval
from windkeep.report import style
from windkeep.report.grid.cases import THRESHOLD
from windkeep.report.grid.results import HorizonResults
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS


def cost_and_shortage(results: HorizonResults) -> Figure:
    case, names = results.summary.sel(case=results.case), results.policies
    scale, unit = Money.for_axis(float(case.cost_mean.max()), results.currency)
    rows, columns = len(results.test_sets), 1 + style.has_shortage(case)
    height_inches = 0.6 + rows * (0.25 + 0.16 * len(names))
    figure, grid = style.panels(
        rows, columns, height_inches, sharex="col", sharey=True, squeeze=False
    )
    for row, (test_set, title) in zip(grid, results.test_sets.items()):
        for axes, totals in zip(row, (case.total_cost_usd / scale, case.total_shortage_mwh)):
            for place, name in enumerate(names):
                samples = totals.sel(test_set=test_set, policy=name)
                interval, colour = mean_interval(samples), POLICY_SPECS[name].colour
                best, worst = float(samples.min()), float(samples.max())
                axes.hlines(place, best, worst, colour, linewidth=0.6)
                axes.hlines(place, max(interval.low, best), interval.high, colour, linewidth=3)
                axes.plot(interval.mean, place, "o", color=colour, markeredgecolor="white")
        row[0].set(title=title)
    grid[0, 0].set(ylim=(len(names) - 0.5, -0.5))
    grid[0, 0].set_yticks(range(len(names)), names)
    grid[-1, 0].set(xlabel=f"Cost ({unit})")
    if columns > 1:
        grid[-1, 1].set_xlabel("Shortage (MWh; logarithmic above 10)")
        style.log_above(grid[-1, 1].xaxis, 10)
    return figure


def by_scenario(results: HorizonResults) -> Figure | None:
    names = [name for name in results.policies if POLICY_SPECS[name].is_sddp]
    if len(names) < 2 or "model" not in results.test_sets:
        return None
    runs = results.summary.sel(case=results.case, seed=results.seed, test_set="model")
    runs = runs[["total_cost_usd", "total_shortage_mwh"]].sel(policy=names).dropna("path")
    runs = runs.sortby(runs.total_cost_usd.mean("policy"))
    scale, unit = Money.for_axis(float(runs.total_cost_usd.max()), results.currency)
    shown = {f"Cost ({unit})": runs.total_cost_usd / scale}
    if style.has_shortage(runs):
        shown["Shortage (MWh;\nlogarithmic above 10)"] = runs.total_shortage_mwh.clip(0)
    figure, (row,) = style.panels(1, len(shown), 2.6, squeeze=False)
    rank = range(1, runs.sizes["path"] + 1)
    for axes, (label, totals) in zip(row, shown.items()):
        for name, marker in zip(names, "os^vD"):
            look = {"color": POLICY_SPECS[name].colour, "ms": 2.5, "mfc": "none"}
            axes.plot(rank, totals.sel(policy=name), marker, label=name, **look)
        axes.set(xlabel="Path, in order of cost", ylabel=label)
    if len(row) > 1:
        row[1].axhline(results.cases.get(results.case, THRESHOLD), color=colours.GREY, ls=":")
        style.log_above(row[1].yaxis, 10)
    style.legend_above(figure, row[0])
    return figure
