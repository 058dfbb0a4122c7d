"""A price-taker with wind, a demand to serve, and storage devices.

The state is each device's energy. The outcome is the wind, the price and the demand. Energies are
in MWh per period. Wind serves the demand or charges a device, and cannot be sold directly.

Salas and Powell have six kinds of flow. As energy is bought and sold at one price, serving demand
from storage earns what a sale does, and three decisions are enough: the wind used, and each
device's charge and discharge. The cost is minus the profit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from windkeep.arrays import Floats
from windkeep.lp.builder import StageBuilder
from windkeep.lp.named import NamedStage
from windkeep.lp.slices import Slices, State
from windkeep.lp.stage import Problem
from windkeep.netcdf import Variable

OUTCOME_SIZES = {"wind": 1, "price": 1, "demand": 1}
OUTCOMES = Slices.of(OUTCOME_SIZES)


@dataclass(frozen=True)
class MerchantModel:
    """A merchant's devices, which start empty. Charge and discharge are measured before losses."""

    periods: Annotated[int, Variable()]
    capacity_mwh: Annotated[Floats, Variable("state", "MWh")]
    rate_mwh: Annotated[Floats, Variable("state", "MWh")]  # per period, either way
    charge_efficiency: Annotated[Floats, Variable("state")]
    discharge_efficiency: Annotated[Floats, Variable("state")]
    most_demand_mwh: Annotated[float, Variable("", "MWh")]

    @cached_property
    def problem(self) -> Problem:
        return Problem.of([self.stage] * self.periods, self._states)

    @property
    def _states(self) -> dict[str, State]:
        labels, empty = [f"device{k}" for k in range(len(self.rate_mwh))], 0 * self.capacity_mwh
        return {"energy": State(labels, empty, self.capacity_mwh, empty, self.capacity_mwh)}

    @cached_property
    def stage(self) -> NamedStage:
        stage = StageBuilder(self._states, OUTCOME_SIZES)
        energy, seen = stage.state["energy"], stage.outcome
        wind_used = stage.decide(upper=np.array([self.most_demand_mwh + self.rate_mwh.sum()]))
        charge, discharge = stage.decide(self.rate_mwh), stage.decide(self.rate_mwh)

        stage.limit(wind_used, at_most=seen["wind"])
        stage.limit(charge, at_most=(self.capacity_mwh - energy) / self.charge_efficiency)
        stage.limit(discharge, at_most=energy)
        stage.require("unplaced wind", wind_used - charge.sum() - seen["demand"], at_most=0.0)
        stage.next_state["energy"] = energy + charge * self.charge_efficiency - discharge
        sold = wind_used - charge.sum() + self.discharge_efficiency @ discharge
        stage.pay_random("trade", seen["price"], -sold)
        stage.report(stored_now=charge * self.charge_efficiency)
        return stage.build()
