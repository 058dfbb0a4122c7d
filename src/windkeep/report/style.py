"""The common style of all figures."""

import math
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.scale import SymmetricalLogScale
from matplotlib.ticker import MaxNLocator

from windkeep.arrays import Floats
from windkeep.grid.system import System

RC_PARAMS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # names come from users' files, and labels hold dollar signs
}
WIDTH_INCHES = 6.7


def panels(rows: int, columns: int, height_inches: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH_INCHES, height_inches), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def small_multiples(count: int, row_inches: float) -> tuple[Figure, list[Axes]]:
    """Return panels with common axes, three to a row."""
    columns, rows = min(count, 3), math.ceil(count / 3)
    figure, grid = panels(
        rows, columns, 0.75 + row_inches * rows, squeeze=False, sharex=True, sharey=True
    )
    for place in range(count, grid.size):
        grid.flat[place].remove()
        grid.flat[place - columns].tick_params(labelbottom=True)
    return figure, list(grid.flat)[:count]


def legend_above(figure: Figure, axes: Axes) -> None:
    entries = axes.get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=6, columnspacing=1, handletextpad=0.4)


def hours(system: System) -> Floats:
    return np.arange(len(system.time), dtype=np.float64) * system.step_hours


def label_hours(axes: Axes, system: System) -> None:
    axes.set(xlabel="Time since the start (h)", xlim=(0, len(system.time) * system.step_hours))
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 6, 10]))


def plain_log_scale(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers."""
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter("")


def shades(count: int) -> Floats:
    """Return colours for an ordered setting, from dark to light."""
    return matplotlib.colormaps["cividis"](np.linspace(0, 0.9, count))


def log_above(axis: Any, threshold: float) -> None:
    """Make an axis linear up to the threshold and logarithmic above, for values from zero up."""
    axis.axes.set(**{f"{axis.axis_name}scale": SymmetricalLogScale(axis, linthresh=threshold)})
    axis.axes.autoscale_view()
    top = max(axis.get_view_interval()[1], threshold)
    axis.set_ticks([0, *threshold * 10.0 ** np.arange(np.log10(top / threshold) + 1e-9)])
    axis.axes.set(**{f"{axis.axis_name}lim": (-0.1 * threshold, top)})
    plain_log_scale(axis)


def has_shortage(runs: xr.Dataset) -> bool:
    """True if a panel of the shortage would show anything."""
    return float(runs.total_shortage_mwh.max()) > 0.01
