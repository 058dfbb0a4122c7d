"""Compute a trained policy's schedule for its horizon."""

from dataclasses import replace

import numpy as np

from windkeep.algorithms.policy import decisions
from windkeep.algorithms.sddp.online import OnlineTraining
from windkeep.arrays import Floats
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.models.components.generators import Generation
from windkeep.study.grid.paths import sample_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.wind import WindModel
from windkeep.uncertainty.process import random_stream

DRAWN_PATHS = 30


def battery_schedule(
    trained: GridPolicy, wind: WindModel, case: str, policy: str, timezone: str
) -> BatterySchedule:
    """Build the schedule. Only the forecast path retrains online; others use the saved cuts."""
    model, system, fleet = trained.model, trained.model.system, trained.model.batteries
    drawn_mw = sample_wind(wind, system, DRAWN_PATHS, random_stream(0, "schedule"))
    batches = [_by_battery(trained, model.outcomes(model.forecast_paths()))]
    if isinstance(trained.updating, OnlineTraining):
        trained = replace(trained, updating=None)
    drawn = model.outcomes(model.drawn_paths(drawn_mw))
    batches += [_by_battery(trained, batch) for batch in trained.batches(drawn)]
    return BatterySchedule(
        case=case,
        policy=policy,
        timezone=timezone,
        time=system.time,
        step_minutes=system.step_minutes,
        battery=fleet.battery,
        bus=fleet.bus,
        capacity_mwh=fleet.capacity_mwh,
        power_mw=fleet.power_mw,
        initial_mwh=fleet.initial_mwh,
        generator=system.generators.generator,
        is_on=model.component(Generation).is_on,
        wind_mw=np.concatenate([system.site_forecast_mw[None], drawn_mw]).sum(axis=2),
        **{name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]},
    )


def _by_battery(trained: GridPolicy, outcomes: Floats) -> dict[str, Floats]:
    """Return the batteries' results and prices, each as (path, step, battery)."""
    model, controller, steps = trained.model, trained.controller(), []
    at_battery = model.system.network.position(model.batteries.bus)
    states = model.problem.initial_state
    for stage, found in enumerate(decisions(controller, outcomes)):
        if (step := stage - model.timeline.stage_of(0)) >= 0:
            results = model.results(step, found.decision, states, outcomes[:, stage])
            prices = model.prices(step, found.row_price, controller.solvers[stage].monitored)
            own = {name: results[name] for name in ("charge_mw", "discharge_mw", "energy_mwh")}
            steps.append(own | {"price_usd_per_mwh": prices[:, at_battery]})
        states = found.state
    return {name: np.stack([step[name] for step in steps], axis=1) for name in steps[0]}
