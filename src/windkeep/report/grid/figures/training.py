"""Figures of how training went."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep.report import style
from windkeep.report.grid.cases import HOW_TRAINED
from windkeep.report.grid.papers.durante.convergence import REFERENCE_POLICY
from windkeep.report.grid.results import Results
from windkeep.report.money import Money


def convergence(results: Results) -> Figure | None:
    logs = _logs(results, results.case)
    bounded = {name: log for name, log in logs.items() if log.lower_bound.notnull()}
    if not bounded:
        return None
    scale, unit = Money.for_axis(max(float(log.lower_bound) for log in bounded.values()))
    gap_scale, gap_unit = Money.for_axis(max(float(log.gap) for log in bounded.values()))
    figure, (bounds, gaps) = style.panels(1, 2, 2.3)
    for name, log in bounded.items():
        colour = style.COLOURS[name]
        bounds.plot(log.iteration, log.first_stage_value_usd / scale, color=colour, label=name)
        # The final estimate has more paths than a check at the same iteration.
        is_last = log.iteration == log.iterations
        gap = log.checked_gap_usd.where(~is_last, log.gap).dropna("iteration") / gap_scale
        error = log.checked_gap_se_usd.where(~is_last, log.gap_se).dropna("iteration") / gap_scale
        gaps.errorbar(gap.iteration, gap, 2 * abs(error), fmt="o-", ms=3, color=colour)
    bounds.set(xlabel="Iteration", ylabel=f"Lower bound ({unit})")
    _skip_the_start(bounds, [log.first_stage_value_usd / scale for log in bounded.values()])
    gaps.set(xlabel="Iteration", ylabel=f"Gap ({gap_unit})", xlim=bounds.get_xlim())
    gaps.set_ylim(bottom=0)
    style.legend_above(figure, bounds)
    return figure


def convergence_by_method(results: Results) -> Figure | None:
    """A row for the first case, and for each that only starts or regularizes otherwise."""
    cases, rows = results.cases, {}
    for case in cases.alike(results.case, HOW_TRAINED, REFERENCE_POLICY):
        logs = _logs(results, case)
        if any(log.validation_cost_usd.notnull().any() for log in logs.values()):
            rows[case] = logs
    if not rows:
        return None
    scale, unit = Money.for_axis(float(results.summary.validation_cost_usd.max()))
    figure, grid = style.panels(
        len(rows), 3, 0.6 + 1.55 * len(rows), squeeze=False, sharex="col", sharey="col"
    )
    for (by_iteration, by_time, values), (case, logs) in zip(grid, rows.items()):
        for name, log in logs.items():
            tests = log.dropna("iteration", subset=["validation_cost_usd"])
            look = {"color": style.COLOURS[name], "marker": "o", "ms": 2}
            by_iteration.plot(
                tests.iteration, tests.validation_cost_usd / scale, label=name, **look
            )
            by_time.plot(tests.elapsed_seconds, tests.validation_cost_usd / scale, **look)
            values.plot(log.iteration, log.first_stage_value_usd / scale, color=look["color"])
        by_iteration.set(title=case, ylabel=f"Cost ({unit})")
        values.set(ylabel=f"First-stage value\n({unit})")
    for axes, label in zip(grid[-1], ("Iteration", "Training time (s)", "Iteration")):
        axes.set(xlabel=label, xscale="log")
        style.plain_log_scale(axes.xaxis)
    every_log = [log for logs in rows.values() for log in logs.values()]
    _skip_the_start(grid[0, 2], [log.first_stage_value_usd / scale for log in every_log])
    style.legend_above(figure, grid[0, 0])
    return figure


def sampling_distribution(results: Results) -> Figure | None:
    trace = results.sampling_trace()
    if trace is None:
        return None
    last = len(trace.weights) - 1
    figure, (shapes, parts) = style.panels(2, 4, 3.2, sharex=True, sharey="row")
    possible = trace.bases[0] > 0
    wind_mw, bases = trace.wind_mw[possible] / 1e3, 100 * trace.bases[:, possible]
    for shape, part, visit in zip(shapes, parts, sorted([0, min(2, last), (last + 2) // 4, last])):
        shape.plot(wind_mw, bases[0], color=style.BLACK, linewidth=0.8, label="True distribution")
        learned = 100 * trace.distribution[visit, possible]
        shape.plot(wind_mw, learned, color=style.VERMILION, label="Sampling distribution")
        shape.set(title=f"After {visit} visits")
        for basis, weight in zip(bases, trace.weights[visit]):
            part.plot(wind_mw, basis, color=style.GREY, linewidth=0.15 + 3 * weight)
        part.set(xlabel="Wind (GW)")
    shapes[0].set(ylabel="Chance (%)")
    parts[0].set(ylabel="Bases (%)")
    style.legend_above(figure, shapes[0])
    return figure


def _logs(results: Results, case: str) -> dict[str, xr.Dataset]:
    names = [name for name in results.cases.get(case, "policies") if name.startswith("sddp")]
    return {name: results.summary.sel(case=case, policy=name, seed=results.seed) for name in names}


def _skip_the_start(axes: Axes, curves: list[xr.DataArray]) -> None:
    """The first values can lie far below the rest, and would flatten them."""
    known = [values for curve in curves if len(values := curve.dropna("iteration").to_numpy())]
    later = np.concatenate([values[min(2, len(values) - 1) :] for values in known])
    margin = max(0.08 * np.ptp(later), 1e-6)
    axes.set_ylim(later.min() - margin, later.max() + margin)
