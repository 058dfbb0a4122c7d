"""The paper's score for the slow units' output (25): the cost with perfect foresight afterwards."""

from dataclasses import replace

import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.arrays import Floats
from windkeep.study.grid.policies import GridPolicy

WITH_FORESIGHT = "total_cost_with_foresight_usd"


def scores(trained: GridPolicy, wind_mw: Floats) -> dict[str, xr.Variable]:
    framing = trained.framing
    if not framing.root_stages:
        return {}
    chosen = framing.problem.states.split(trained.state_before_wind(trained.controller()))
    steps = framing.model.problem
    foresight = PerfectForesight(replace(steps, initial_state=steps.states.join(chosen)))
    cost_usd = foresight.plan(wind_mw).costs.sum(axis=1)
    return {WITH_FORESIGHT: xr.Variable("path", cost_usd, {"units": "USD"})}
