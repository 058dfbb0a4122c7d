"""The figure across the cases that vary the penalty beyond the threshold, or the risk measure."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.report import style
from windkeep.report.grid.cases import CVAR_TAIL, CVAR_WEIGHT, PENALTY
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import in_front


def risk_frontier(results: HorizonResults) -> Figure | None:
    cases = results.cases
    related = cases.alike(results.case, (PENALTY, CVAR_WEIGHT, CVAR_TAIL), results.swept_policy)
    averse = {
        name: _run(results, name)
        for name in sorted(related, key=lambda name: cases.get(name, CVAR_WEIGHT))
        if cases.get(name, CVAR_WEIGHT) and results.seed in cases.get(name, "seeds")
    }
    if not averse or not POLICY_SPECS[results.swept_policy].is_sddp:
        return None
    sign = in_front(results.currency)
    by_penalty = {f"{sign}{usd:,g}": run for usd, run in _sweep(results, PENALTY).items()}
    curves = {
        "Threshold penalty, per MWh": (by_penalty, "o-", colours.BLUE, 5),
        "Nested mean-CVaR, by case": (averse, "s-", colours.BLACK, -14),
    }
    figure, axes = style.panels(1, 1, 2.8)
    for label, (runs, marks, colour, offset) in curves.items():
        points = [
            [float(run.total_shortage_mwh.mean()), float(run.extra_cost_usd.mean()) / 1e3]
            for run in runs.values()
        ]
        axes.plot(*np.reshape(points, (-1, 2)).T, marks, ms=4, color=colour, label=label)
        for setting, point in zip(runs, points):
            axes.annotate(setting, point, (5, offset), textcoords="offset points", color=colour)
    axes.set(
        xlabel="Mean shortage (MWh)",
        ylabel="Cost without shortage penalties,\n"
        f"relative to the lead case ({results.currency} thousand)",
    )
    axes.margins(0.1, 0.15)
    style.legend_above(figure, axes)
    return figure


def _sweep(results: HorizonResults, key: str) -> dict[float, xr.Dataset]:
    """Return the runs of the cases that differ from the first in one setting, by its value."""
    cases = results.cases
    names = cases.alike(results.case, (key,), results.swept_policy)
    found = {
        cases.get(name, key): name
        for name in reversed(names)
        if results.seed in cases.get(name, "seeds")
    }
    return {value: _run(results, found[value]) for value in sorted(found)}


def _run(results: HorizonResults, case: str) -> xr.Dataset:
    """Return one seed's paths. Costs are paired with the first case's, to reduce variance."""
    test_set = next(iter(results.test_sets))
    runs = results.summary.sel(policy=results.swept_policy, seed=results.seed, test_set=test_set)
    cost_usd = runs.total_cost_usd - runs.total_shortage_penalty_usd
    extra_usd = cost_usd - cost_usd.sel(case=results.case, drop=True)
    return runs.assign(extra_cost_usd=extra_usd).sel(case=case)
