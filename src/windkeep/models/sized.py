"""The dispatch with the batteries' sizes in its state, so that cuts hold for every size."""

from dataclasses import dataclass

import numpy as np

from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.dispatch import DispatchModel, Size


@dataclass(frozen=True)
class SizedDispatch(DispatchModel):
    """The `batteries` give the sizes that it begins with. No power can be larger than theirs."""

    def _declared_states(self) -> dict[str, State]:
        fleet, states = self.batteries, super()._declared_states()
        sizes = {
            "capacity": fleet.capacity_mwh,
            "power": fleet.power_mw,
            "target": fleet.end_target_mwh,
        }
        for name, size in sizes.items():
            labels = [f"{name} of {battery}" for battery in fleet.battery]
            states[name] = State(labels, size, np.full(len(size), np.inf), low=size, high=size)
        return states

    def _size(self, stage: StageBuilder) -> Size:
        fleet, capacity_mwh = self.batteries, stage.state["capacity"]
        min_mwh = capacity_mwh * (fleet.min_mwh / fleet.capacity_mwh)
        return Size(capacity_mwh, min_mwh, stage.state["target"])

    def _powers(self, stage: StageBuilder) -> tuple[Linear, Linear]:
        """One row serves both directions, as no decision uses both."""
        charge_mw, discharge_mw = super()._powers(stage)
        stage.require("power", charge_mw + discharge_mw - stage.state["power"], at_most=0.0)
        return charge_mw, discharge_mw
