"""A policy for a grid, whole: the system that it runs, the wind that it expects, and its cuts."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.policy import CutList, CutPolicy
from windkeep.evaluation.commitment import Commitment
from windkeep.evaluation.sampling_trace import SamplingTrace
from windkeep.evaluation.training import Training
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel, Penalties
from windkeep.study.settings import PenaltySettings
from windkeep.study.wind import outlook_of
from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.iid import IidModel
from windkeep.uncertainty.process import Chain

WindModel = IidModel | CrossingModel
WIND_MODELS: dict[str, type[WindModel]] = {"iid": IidModel, "crossing": CrossingModel}
NO_WIND_MODEL = "forecast"


@dataclass(frozen=True)
class GridPolicy:
    model: DispatchModel
    wind: WindModel | None
    policy: CutPolicy

    @classmethod
    def untrained(
        cls, model: DispatchModel, wind: WindModel | None, backend: Backend
    ) -> "GridPolicy":
        outlook = outlook_of(model.system)
        process = wind.process(outlook) if wind else Chain.certain(outlook.forecast_mw[:, None])
        return cls(model, wind, CutPolicy(model.problem, process, backend))

    @classmethod
    def load(cls, path: Path, backend: Backend = "kernel") -> "GridPolicy":
        model = netcdf.load(DispatchModel, path)
        with netcdf.open_dataset(path) as dataset:
            kind = WIND_MODELS.get(dataset.attrs["wind_model"])
        loaded = cls.untrained(model, netcdf.load(kind, path) if kind else None, backend)
        loaded.policy.restore_cuts(netcdf.load(CutList, path))
        return loaded

    def save(self, path: Path, *accounts: Training | SamplingTrace) -> None:
        parts = [self.model, self.policy.list_cuts(), *accounts, *filter(None, [self.wind])]
        dataset = xr.merge(map(netcdf.to_dataset, parts), compat="no_conflicts", join="exact")
        names = {kind: name for name, kind in WIND_MODELS.items()}
        dataset.attrs = {"wind_model": names[type(self.wind)] if self.wind else NO_WIND_MODEL}
        states = [*self.model.batteries.battery, "shortage so far"]
        netcdf.save(dataset.assign_coords(state=states), path)


def load_model(
    system: Path, storage: Path, commitment: Path, penalties: PenaltySettings
) -> DispatchModel:
    return DispatchModel(
        netcdf.load(System, system),
        netcdf.load(Batteries, storage),
        Penalties(**penalties.model_dump()),
        netcdf.load(Commitment, commitment).is_on,
    )
