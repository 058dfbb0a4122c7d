"""What a step's dispatch costs, part by part."""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats
from windkeep.models.dispatch import DispatchModel
from windkeep.models.layout import Dispatch


class CostParts(NamedTuple):
    """In dollars, per path."""

    fuel: Floats  # with trade at interties
    cycling: Floats
    shortage_penalty: Floats  # with what is paid beyond the threshold
    spill_penalty: Floats
    overload_penalty: Floats
    end_cost: Floats  # missed targets, less the value of energy gained


def cost_parts(
    model: DispatchModel, step: int, dispatch: Dispatch, overload_mw: Floats, states: Floats
) -> CostParts:
    """`states` are those that the step leaves."""
    fleet, prices, hours = model.batteries, model.penalties, model.system.step_hours
    shortage_usd = hours * prices.shortage_usd_per_mwh * dispatch.shortage.sum(axis=1)
    end_usd = np.zeros(len(states))
    if step == len(model.is_on) - 1:
        energy_mwh, shortage_mwh = states[:, :-1], states[:, -1]
        beyond_mwh = np.maximum(shortage_mwh - prices.threshold_mwh, 0.0)
        shortage_usd += prices.beyond_threshold_usd_per_mwh * beyond_mwh
        end_usd += (
            np.maximum(fleet.end_target_mwh - energy_mwh, 0) @ fleet.end_shortfall_usd_per_mwh
        )
        end_usd -= (energy_mwh - fleet.initial_mwh) @ fleet.end_value_usd_per_mwh
    fuel_usd_per_hour = model.system.generators.cost_usd_per_hour(dispatch.generator)
    return CostParts(
        fuel=hours * fuel_usd_per_hour @ model.is_on[step],
        cycling=hours * (dispatch.charge + dispatch.discharge) @ fleet.cycling_cost_usd_per_mwh,
        shortage_penalty=shortage_usd,
        spill_penalty=hours * prices.spill_usd_per_mwh * dispatch.spill.sum(axis=1),
        overload_penalty=hours * prices.overload_usd_per_mwh * overload_mw,
        end_cost=end_usd,
    )
