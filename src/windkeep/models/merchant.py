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
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.stage import Limits, Problem, Rows, Stage
from windkeep.netcdf import Variable

WIND, PRICE, DEMAND = range(3)


@dataclass(frozen=True)
class MerchantModel:
    """Devices start empty. Charge is counted as it is drawn, and discharge as it leaves storage."""

    periods: Annotated[int, Variable()]
    capacity_mwh: Annotated[Floats, Variable("state", "MWh")]
    rate_mwh: Annotated[Floats, Variable("state", "MWh")]  # per period, either way
    charge_efficiency: Annotated[Floats, Variable("state")]
    discharge_efficiency: Annotated[Floats, Variable("state")]
    most_demand_mwh: Annotated[float, Variable("", "MWh")]

    @cached_property
    def problem(self) -> Problem:
        return Problem([self._stage()] * self.periods, 0 * self.capacity_mwh, self.capacity_mwh)

    def _stage(self) -> Stage:
        count = len(self.capacity_mwh)
        # Each of these holds the rows that pick some of the variables.
        used, charge, discharge, energy, (wind, _, demand), (one,) = np.split(
            np.eye(3 * count + 5), np.cumsum([1, count, count, count, 3])
        )
        decisions, inputs = slice(1 + 2 * count), slice(1 + 2 * count, None)
        gain = self.charge_efficiency[:, None]
        sold = used[0] - charge.sum(axis=0) + self.discharge_efficiency @ discharge
        headroom = (np.outer(self.capacity_mwh, one) - energy) / gain
        unplaced_wind = sparse.csr_array(used - charge.sum(axis=0) - demand)
        most_wind_mwh = self.most_demand_mwh + self.rate_mwh.sum()
        return Stage(
            cost=0 * one,
            lower=np.zeros(1 + 2 * count),
            upper=np.concatenate([[most_wind_mwh], self.rate_mwh, self.rate_mwh]),
            rows=Rows(unplaced_wind, np.array([-np.inf]), np.zeros(1), np.array([np.inf])),
            limits=Limits(
                np.arange(1 + 2 * count),
                np.ones(1 + 2 * count, bool),
                sparse.csr_array(np.vstack([wind, headroom, energy])[:, inputs]),
            ),
            transition=sparse.csr_array(energy + gain * charge - discharge),
            cost_by_outcome=sparse.csr_array(np.outer(-sold[decisions], np.eye(3)[PRICE])),
        )
