"""A merchant's policy, whole: its devices, its information states and its value functions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.values import Mesh
from windkeep.arrays import Floats
from windkeep.evaluation.trading import Learning
from windkeep.models.merchant import MerchantModel
from windkeep.netcdf import Variable
from windkeep.uncertainty.aggregation import Aggregation


@dataclass(frozen=True)
class MerchantPolicy:
    model: MerchantModel
    wind_points_mwh: Annotated[Floats, Variable("wind_point", "MWh")]
    price_points_usd_per_mwh: Annotated[Floats, Variable("price_point", "USD/MWh")]
    table: ValueTable

    @classmethod
    def untrained(
        cls, model: MerchantModel, states: Aggregation, segments: int
    ) -> "MerchantPolicy":
        mesh = Mesh.spanning(0 * model.capacity_mwh, model.capacity_mwh, segments)
        wind, price = states.points
        return cls(
            model, wind, price, ValueTable.flat(model.periods, states.information_states, mesh)
        )

    def runnable(self) -> SeparablePolicy:
        states = Aggregation([self.wind_points_mwh, self.price_points_usd_per_mwh])
        return SeparablePolicy(self.model.problem, states, self.table)

    def save(self, path: Path, learning: Learning) -> None:
        netcdf.save(xr.merge(map(netcdf.to_dataset, (self, learning)), compat="no_conflicts"), path)
