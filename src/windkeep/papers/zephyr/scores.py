"""The additional totals of a test that the paper's Table 3 and Figures 4 to 6 need."""

import numpy as np
import xarray as xr

from windkeep.arrays import Floats
from windkeep.study.grid.policies import GridPolicy

LEFT_IN_STORE = "left_in_store_share"
LEAST_EFFICIENT, MORE_EFFICIENT = "cycles_of_least_efficient", "cycles_of_more_efficient"
IDLE_BATTERIES = 2  # in the paper's Figure 6


def scores(trained: GridPolicy, wind_mw: Floats, record: xr.Dataset) -> dict[str, xr.Variable]:
    system, fleet = trained.model.system, trained.model.batteries
    found = {
        "generator_count": xr.Variable((), len(system.generators.bus), {"units": "1"}),
        "line_count": xr.Variable((), len(system.network.lines.line), {"units": "1"}),
        "generator_capacity_mw": xr.Variable((), system.generators.max_mw.sum(), {"units": "MW"}),
    }
    if not len(fleet):
        return found
    left_mwh = record.energy_mwh.isel(time=-1).to_numpy() - fleet.min_mwh
    shares = {LEFT_IN_STORE: left_mwh.sum(axis=1) / (fleet.capacity_mwh - fleet.min_mwh).sum()}
    round_trip = fleet.charge_efficiency * fleet.discharge_efficiency
    if len(np.unique(round_trip)) == len(fleet) > IDLE_BATTERIES:
        discharged_mwh = record.discharge_mw.sum("time").to_numpy() * system.step_hours
        cycles = (discharged_mwh / fleet.capacity_mwh)[:, np.argsort(round_trip)]
        shares[LEAST_EFFICIENT] = cycles[:, :IDLE_BATTERIES].mean(axis=1)
        shares[MORE_EFFICIENT] = cycles[:, IDLE_BATTERIES:].mean(axis=1)
    return found | {name: xr.Variable("path", own, {"units": "1"}) for name, own in shares.items()}
