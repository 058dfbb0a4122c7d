"""More totals of a test: the paper's score (25), and how the reserves move over the hour.

The score is the cost of the slow units' output, with perfect foresight afterwards.
"""

from dataclasses import replace

import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.arrays import Floats
from windkeep.models.components.wind import Wind
from windkeep.study.grid.policies import GridPolicy

WITH_FORESIGHT = "total_cost_with_foresight_usd"
RESERVE_RISE = "reserve_rise_mw"  # from the first step to the last


def scores(trained: GridPolicy, wind_mw: Floats, record: xr.Dataset) -> dict[str, xr.Variable]:
    model = trained.model
    if not model.timeline.root_stages:
        return {}
    chosen = model.problem.states.split(trained.state_before_wind(trained.controller()))
    plain = model.with_changed(Wind, process=None)  # foresight needs no lags
    initial_state = plain.problem.states.join(chosen)
    steps = replace(plain.problem, stages=[*plain.stages], initial_state=initial_state)
    outcomes = plain.outcomes(plain.drawn_paths(wind_mw))[:, plain.timeline.stages_of_steps]
    cost_usd = PerfectForesight(steps).plan(outcomes).costs.sum(axis=1)
    reserve_mw = record.ramped_generation_mw.to_numpy()
    return {
        WITH_FORESIGHT: xr.Variable("path", cost_usd, {"units": "USD"}),
        RESERVE_RISE: xr.Variable("path", reserve_mw[:, -1] - reserve_mw[:, 0], {"units": "MW"}),
    }
