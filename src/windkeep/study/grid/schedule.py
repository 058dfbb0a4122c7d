"""Work out a trained policy's schedule for its horizon."""

from dataclasses import replace

import numpy as np

from windkeep.algorithms.sddp.online import OnlineTraining
from windkeep.arrays import Floats
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.simulate import decisions
from windkeep.study.grid.paths import sample_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.wind import WindModel
from windkeep.study.streams import random_stream

DRAWN_PATHS = 30


def battery_schedule(
    trained: GridPolicy, wind: WindModel, case: str, policy: str, timezone: str
) -> BatterySchedule:
    """Only the plan is worth the time of training online. The range is from the cuts as saved."""
    system, fleet = trained.framing.model.system, trained.framing.model.batteries
    forecast_mw = system.site_forecast_mw[None]
    drawn_mw = sample_wind(wind, system, DRAWN_PATHS, random_stream(0, "schedule"))
    batches = [_by_battery(trained, forecast_mw)]
    if isinstance(trained.updating, OnlineTraining):
        trained = replace(trained, updating=None)
    batches += [_by_battery(trained, batch) for batch in trained.batches(drawn_mw)]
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
        wind_mw=np.concatenate([forecast_mw, drawn_mw]).sum(axis=2),
        **{name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]},
    )


def _by_battery(trained: GridPolicy, wind_mw: Floats) -> dict[str, Floats]:
    framing, controller, steps = trained.framing, trained.controller(), []
    model = framing.model
    at_battery = model.system.network.position(model.batteries.bus)
    for stage, found in enumerate(decisions(controller, framing.outcomes(wind_mw))):
        step = stage - framing.root_stages
        if step < 0:
            continue
        dispatch = model.describe(step, found.decision)
        prices = model.prices(step, found.row_price, controller.solvers[stage].monitored)
        steps.append(
            {
                "charge_mw": dispatch.charge,
                "discharge_mw": dispatch.discharge,
                "energy_mwh": framing.problem.states.split(found.state)["energy"],
                "price_usd_per_mwh": prices[:, at_battery],
            }
        )
    return {name: np.stack([step[name] for step in steps], axis=1) for name in steps[0]}
