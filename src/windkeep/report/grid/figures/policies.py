"""Figures that compare the policies out of sample."""

from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.statistics import mean_interval
from windkeep.report import style
from windkeep.report.grid.cases import THRESHOLD
from windkeep.report.grid.results import Results
from windkeep.report.money import Money
from windkeep.study.grid.recipes import RECIPES


def cost_and_shortage(results: Results) -> Figure:
    case, names = results.summary.sel(case=results.case), results.policies
    scale, unit = Money.for_axis(float(case.cost_mean.max()))
    rows = len(results.test_sets)
    figure, grid = style.panels(
        rows, 2, 0.6 + rows * (0.25 + 0.16 * len(names)), sharex="col", sharey=True, squeeze=False
    )
    for row, (test_set, title) in zip(grid, results.test_sets.items()):
        for axes, totals in zip(row, (case.total_cost_usd / scale, case.total_shortage_mwh)):
            for place, name in enumerate(names):
                samples = totals.sel(test_set=test_set, policy=name)
                interval, colour = mean_interval(samples), RECIPES[name].colour
                best, worst = float(samples.min()), float(samples.max())
                axes.hlines(place, best, worst, colour, linewidth=0.6)
                axes.hlines(place, max(interval.low, best), interval.high, colour, linewidth=3)
                axes.plot(interval.mean, place, "o", color=colour, markeredgecolor="white")
        row[0].set(title=title)
    grid[0, 0].set(ylim=(len(names) - 0.5, -0.5))
    grid[0, 0].set_yticks(range(len(names)), names)
    grid[-1, 0].set(xlabel=f"Cost ({unit})")
    grid[-1, 1].set_xlabel("Shortage (MWh; logarithmic above 10)")
    style.log_above(grid[-1, 1].xaxis, 10)
    return figure


def by_scenario(results: Results) -> Figure | None:
    names = [name for name in results.policies if RECIPES[name].is_sddp]
    if len(names) < 2 or "model" not in results.test_sets:
        return None
    runs = results.summary.sel(case=results.case, seed=results.seed, test_set="model")
    runs = runs[["total_cost_usd", "total_shortage_mwh"]].sel(policy=names).dropna("path")
    runs = runs.sortby(runs.total_cost_usd.mean("policy"))
    scale, unit = Money.for_axis(float(runs.total_cost_usd.max()))
    figure, (cost, shortage) = style.panels(1, 2, 2.6)
    rank = range(1, runs.sizes["path"] + 1)
    for name, marker in zip(names, "os^vD"):
        run, look = runs.sel(policy=name), {"color": RECIPES[name].colour, "ms": 2.5, "mfc": "none"}
        cost.plot(rank, run.total_cost_usd / scale, marker, label=name, **look)
        shortage.plot(rank, run.total_shortage_mwh.clip(0), marker, **look)
    shortage.axhline(results.cases.get(results.case, THRESHOLD), color=colours.GREY, linestyle=":")
    style.log_above(shortage.yaxis, 10)
    cost.set(xlabel="Path, from cheapest to dearest", ylabel=f"Cost ({unit})")
    shortage.set(
        xlabel="Path, from cheapest to dearest", ylabel="Shortage (MWh;\nlogarithmic above 10)"
    )
    style.legend_above(figure, cost)
    return figure
