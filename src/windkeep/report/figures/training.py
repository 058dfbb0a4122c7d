"""Figures of how training went."""

import numpy as np
from matplotlib.figure import Figure

from windkeep.report import style
from windkeep.report.results import Results


def convergence(results: Results) -> Figure | None:
    names = [name for name in results.policies if name.startswith("sddp")]
    if not names:
        return None
    logs = results.summary.sel(case=results.case, seed=results.seed, policy=names)
    values = logs.first_stage_value_usd
    scale, unit = style.money_unit(float(values.max()))
    figure, (bounds, gaps) = style.panels(1, 2, 2.5)
    for name in names:
        log, colour = logs.sel(policy=name), style.COLOURS[name]
        bounds.plot(log.iteration, log.first_stage_value_usd / scale, color=colour, label=name)
        checked = log.dropna("iteration", subset=["checked_gap_usd"])
        errors = 2 * checked.checked_gap_se_usd / 1e3
        gaps.errorbar(
            checked.iteration, checked.checked_gap_usd / 1e3, errors, fmt="o-", ms=3, color=colour
        )
    # The first bounds lie far below the rest, and would flatten them.
    low = float(values.isel(iteration=slice(min(4, int(logs.iterations.min()) - 1), None)).min())
    margin = max(0.05 * (float(values.max()) - low), 1.0)
    limits = np.array([low - margin, float(values.max()) + margin]) / scale
    bounds.set(xlabel="Iteration", ylabel=f"Lower bound ({unit})", ylim=limits)
    gaps.set(xlabel="Iteration", ylabel="Gap ($ thousand)", xlim=bounds.get_xlim())
    gaps.set_ylim(bottom=0)
    style.legend_above(figure, bounds)
    return figure
