"""The figure of how storage follows the net load under ramp limits."""

import numpy as np
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.results import HorizonResults


def storage_trajectories(results: HorizonResults) -> Figure | None:
    """Draw state of charge and net load, once for each fleet that a case lists itself."""
    cases, names = results.cases, dict[str, str]()
    for name in cases.with_policies("sddp"):
        if cases.has_files(name) and (listed := cases.get(name, "storage.batteries")):
            names.setdefault(str(listed), name)
    if not names:
        return None
    figure, grid = style.panels(2, len(names), 3.3, squeeze=False, sharex=True)
    for (stored, load), name in zip(grid.T, names.values()):
        day = results.simulation("sddp", case=name).mean("path")
        hours = np.arange(day.sizes["time"] + 1) * cases.get(name, "horizon.step_minutes") / 60
        listed = cases.get(name, "storage.batteries")
        for battery, energy_mwh, colour in zip(
            listed, day.energy_mwh.T.values, style.shades(len(listed))
        ):
            shares = np.append(battery["initial_share"], energy_mwh / battery["capacity_mwh"])
            round_trip = battery["charge_efficiency"] * battery["discharge_efficiency"]
            stored.plot(hours, 100 * shares, color=colour, label=f"{round_trip:.0%}")
        if len(listed) > 1:
            stored.legend(
                title="Round-trip\nefficiency",
                loc="upper left",
                bbox_to_anchor=(1, 1.05),
                handlelength=1,
            )
        served_mw = (
            day.generation_mw
            + day.shortage_mw
            - day.spill_mw
            + (day.discharge_mw - day.charge_mw).sum("battery")
        )
        load.stairs(served_mw, hours, color=colours.BLACK, baseline=None)
        stored.set(title=name, ylim=(-3, 103))
        load.set(xlabel="Time (h)", xticks=np.linspace(0, hours[-1], 5))
    grid[0, 0].set(ylabel="State of charge (%)")
    grid[1, 0].set(ylabel="Net load (MW)")
    return figure


EXHIBITS = [
    Exhibit(
        storage_trajectories,
        "As the paper's Figures 4 to 6, for the first day: each battery's mean state of charge "
        "over the test paths, and the mean net load.",
    ),
]
