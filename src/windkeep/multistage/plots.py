"""Plot the convergence of training, a cost-to-go function, and simulation results."""

from typing import Any

import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from windkeep import colours
from windkeep.multistage.record import GAP_WINDOW

FAN_SHARES = {1.0: 0.12, 0.8: 0.2, 0.5: 0.3}  # of the paths, and the opacity of their band
MAX_IN_LEGEND = 10


def convergence(log: pd.DataFrame, value_name: str, axes: Axes | None) -> Axes:
    axes = axes or _new_axes()
    latest = log.forward_cost.rolling(GAP_WINDOW, min_periods=1).mean()
    axes.plot(log.forward_cost, ".", color=colours.LIGHT_GREY, markersize=3, label="Forward pass")
    axes.plot(latest, color=colours.ORANGE, label=f"Mean of the last {GAP_WINDOW} passes")
    axes.plot(log.value, color=colours.BLUE, label=value_name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _labelled(axes, "Iteration", "Objective")


def cost_to_go(by_node: pd.DataFrame, stage: int, axes: Axes | None) -> Axes:
    axes = axes or _new_axes()
    is_integer = pd.api.types.is_integer_dtype(by_node.index)
    for node, values in by_node.items():
        axes.plot(values, "o" if is_integer else "-", label=f"Node {node}")
    if is_integer:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    has_legend = 1 < len(by_node.columns) <= MAX_IN_LEGEND
    return _labelled(axes, by_node.index.name, f"Cost-to-go after stage {stage}", has_legend)


def fan(values: pd.Series, axes: Axes | None) -> Axes:
    axes, by_stage = axes or _new_axes(), values.dropna().groupby("stage")
    for share, opacity in FAN_SHARES.items():
        low, high = by_stage.quantile((1 - share) / 2), by_stage.quantile((1 + share) / 2)
        label = "All paths" if share == 1 else f"Middle {share:.0%}"
        axes.fill_between(
            low.index, low, high, color=colours.BLUE, alpha=opacity, lw=0, label=label
        )
    axes.plot(by_stage.median(), color=colours.BLUE, label="Median")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _labelled(axes, "Stage", values.name)


def _new_axes() -> Axes:
    return pyplot.subplots(layout="constrained")[1]


def _labelled(axes: Axes, across: Any, up: Any, has_legend: bool = True) -> Axes:
    """Label the axes. Names come from the user's model, so a dollar sign is not read as math."""
    axes.set_xlabel(str(across), parse_math=False)
    axes.set_ylabel(str(up), parse_math=False)
    for text in axes.legend(edgecolor="none").get_texts() if has_legend else []:
        text.set_parse_math(False)
    return axes
