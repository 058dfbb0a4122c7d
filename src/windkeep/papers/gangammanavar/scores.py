"""The paper's score for the slow units' output (25): the cost with perfect foresight afterwards."""

from dataclasses import replace

import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.arrays import Floats
from windkeep.models.components.wind import Wind
from windkeep.study.grid.policies import GridPolicy

WITH_FORESIGHT = "total_cost_with_foresight_usd"


def scores(trained: GridPolicy, wind_mw: Floats) -> dict[str, xr.Variable]:
    model = trained.model
    if not model.timeline.root_stages:
        return {}
    chosen = model.problem.states.split(trained.state_before_wind(trained.controller()))
    plain = model.with_changed(Wind, process=None)  # foresight needs no lags
    initial_state = plain.problem.states.join(chosen)
    steps = replace(plain.problem, stages=[*plain.stages], initial_state=initial_state)
    outcomes = plain.outcomes(plain.drawn_paths(wind_mw))[:, plain.timeline.stages_of_steps]
    cost_usd = PerfectForesight(steps).plan(outcomes).costs.sum(axis=1)
    return {WITH_FORESIGHT: xr.Variable("path", cost_usd, {"units": "USD"})}
