"""Figures of convergence in training."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep.report import style
from windkeep.report.grid.results import HorizonResults
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS


def convergence(results: HorizonResults) -> Figure | None:
    logs = sddp_logs(results, results.case)
    bounded = {name: log for name, log in logs.items() if log.lower_bound.notnull()}
    if not bounded:
        return None
    largest_bound_usd = max(float(log.lower_bound) for log in bounded.values())
    largest_gap_usd = max(float(log.gap) for log in bounded.values())
    scale, unit = Money.for_axis(largest_bound_usd, results.currency)
    gap_scale, gap_unit = Money.for_axis(largest_gap_usd, results.currency)
    figure, (bounds, gaps) = style.panels(1, 2, 2.3)
    for name, log in bounded.items():
        colour = POLICY_SPECS[name].colour
        bounds.plot(log.iteration, log.first_stage_value_usd / scale, color=colour, label=name)
        # The final estimate has more paths than a check at the same iteration.
        is_last = log.iteration == log.iterations
        gap = log.checked_gap_usd.where(~is_last, log.gap).dropna("iteration") / gap_scale
        error = log.checked_gap_se_usd.where(~is_last, log.gap_se).dropna("iteration") / gap_scale
        gaps.errorbar(gap.iteration, gap, 2 * abs(error), fmt="o-", ms=3, color=colour)
    bounds.set(xlabel="Iteration", ylabel=f"Lower bound ({unit})")
    skip_the_start(bounds, [log.first_stage_value_usd / scale for log in bounded.values()])
    gaps.set(xlabel="Iteration", ylabel=f"Gap ({gap_unit})", xlim=bounds.get_xlim())
    gaps.set_ylim(bottom=0)
    style.legend_above(figure, bounds)
    return figure


def sddp_logs(results: HorizonResults, case: str) -> dict[str, xr.Dataset]:
    names = [name for name in results.cases.get(case, "policies") if POLICY_SPECS[name].is_sddp]
    return {name: results.summary.sel(case=case, policy=name, seed=results.seed) for name in names}


def skip_the_start(axes: Axes, curves: list[xr.DataArray]) -> None:
    """Fit the y-axis to the later iterations, as the first two can be far below the rest."""
    known = [curve.dropna("iteration").to_numpy() for curve in curves]
    later = np.concatenate([values[min(2, len(values) - 1) :] for values in known if len(values)])
    margin = max(0.08 * np.ptp(later), 1e-6)
    axes.set_ylim(later.min() - margin, later.max() + margin)
