"""Figures of the wind models."""

import numpy as np
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.report import style
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.wind import PROCESSES

SOURCES = {
    "training": ("Training weeks", colours.BLACK, "-"),
    "held_out": ("Held-out weeks", colours.GREY, ":"),
    "crossing": (PROCESSES["crossing"].label, PROCESSES["crossing"].colour, "--"),
    "iid": (PROCESSES["iid"].label, PROCESSES["iid"].colour, "--"),
}


def crossing_times(results: HorizonResults) -> Figure | None:
    fit, system = results.wind_fit, results.system
    if fit is None:
        return None
    figure, (runs, paths) = style.panels(2, 2, 3.7, sharey="row")
    for axes, side in zip(runs, fit.side.values):
        for source, (label, colour, line) in SOURCES.items():
            cdf = fit.run_length_cdf.sel(source=source, side=side)
            minutes = fit.run_length * fit.step_minutes
            axes.step(minutes, cdf, line, where="post", color=colour, label=label)
        axes.set(title=f"Runs {side} the forecast", xlabel="Length of the run (min)", xscale="log")
        style.plain_log_scale(axes.xaxis)
    runs[0].set(ylabel="Cumulative share of runs", ylim=(0, 1.02))

    capacity_mw, hours = system.farms.capacity_mw.sum(), style.hours(system)
    for axes, model in zip(paths, fit.model.values):
        label, colour, _ = SOURCES[model]
        errors = fit.example_error.sel(model=model).to_numpy()
        wind_mw = np.clip(system.wind_forecast_mw + capacity_mw * errors, 0, capacity_mw)
        axes.plot(hours, wind_mw, color=colour, linewidth=0.7)
        axes.plot(hours, system.wind_forecast_mw, color=colours.BLACK)
        axes.set(title=f"{label}: a path, and the forecast")
        style.label_hours(axes, system)
    paths[0].set(ylabel="Wind (MW)", ylim=(0, capacity_mw))
    style.legend_above(figure, runs[0])
    return figure
