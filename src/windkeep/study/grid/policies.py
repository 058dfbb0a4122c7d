"""Bundle a grid policy with its dispatch model, its wind model and its cost-to-go functions."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.policy import (
    Anchor,
    CutList,
    CutPolicy,
    MonitoredRows,
    Trajectories,
    simulate,
)
from windkeep.algorithms.rolling import RollingPolicy
from windkeep.algorithms.sddp.online import OnlinePolicy, OnlineTraining
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.system import System
from windkeep.lp.solver import Backend
from windkeep.models.components import COMPONENTS
from windkeep.models.components.wind import WIND
from windkeep.models.dispatch import DispatchModel
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.wind import WindModel, outlook_of, wind_from_dataset
from windkeep.uncertainty.levels import Fading

GridController = CutPolicy | SeparablePolicy | OnlinePolicy | RollingPolicy


@dataclass(frozen=True)
class GridPolicy:
    """A grid policy. `offline` is the trained part, and `updating` replans or retrains online."""

    model: DispatchModel
    wind: WindModel
    offline: CutPolicy | SeparablePolicy
    updating: Fading | OnlineTraining | None = None

    @classmethod
    def load(cls, path: Path, backend: Backend = "auto") -> "GridPolicy":
        with netcdf.open_dataset(path) as dataset:
            if "is_on" not in dataset or "wind_model" not in dataset.attrs:
                raise InputError(
                    f"{path}: is not a grid policy. Those are in results/STUDY/policies."
                )
            held = partial(netcdf.held_in, dataset=dataset, path=path)
            wind = wind_from_dataset(dataset)
            model = with_wind(DispatchModel.of(held(System), *map(held, COMPONENTS)), wind)
            offline: CutPolicy | SeparablePolicy
            if "value_slope" in dataset:
                offline = SeparablePolicy(model.problem, model.process, held(ValueTable), backend)
            else:
                offline = CutPolicy(model.problem, model.process, backend)
                offline.cuts = held(CutList).by_step(offline.process.chain)
                offline.anchor = held(Anchor) if "anchor_path" in dataset else None
            held(MonitoredRows).restore(offline.solvers)
            return cls(model, wind, offline, _updating(dataset))

    def save(self, path: Path, *accounts: Any) -> None:
        parts = [MonitoredRows.of(self.offline.solvers), self.updating, *accounts]
        if isinstance(self.offline, SeparablePolicy):
            parts.append(self.offline.table)
        else:
            parts += [CutList.of(self.offline.cuts), self.offline.anchor]
        records = [self.model.system, *self.model.components, self.wind, *filter(None, parts)]
        dataset = netcdf.to_dataset(*records).assign_attrs(wind_model=self.wind.KIND)
        netcdf.save(dataset.assign_coords(state=self.model.state_labels), path)

    def controller(self) -> GridController:
        """Return the controller. One that updates online is created new, and serves one path."""
        if self.updating is None:
            return self.offline
        assert isinstance(self.offline, CutPolicy)
        if isinstance(self.updating, OnlineTraining):
            return OnlinePolicy(self.offline, self.updating)
        return RollingPolicy(self.offline, partial(self._expected, self.updating))

    def state_before_wind(self, controller: GridController) -> Floats:
        """Return the state that the first step finds, with any root stage decided."""
        model, first = self.model, self.model.timeline.stage_of(0)
        if first == 0:
            return model.problem.initial_state
        return simulate(controller, model.outcomes(model.forecast_paths())[:, :first]).states[0, -1]

    def decide(self, outcomes: Floats) -> Trajectories:
        """Decide every stage of some paths, given as (path, stage, outcome)."""
        followed = [simulate(self.controller(), batch) for batch in self.batches(outcomes)]
        return Trajectories.joined(followed)

    def batches(self, outcomes: Floats) -> list[Floats]:
        """Split paths into those that one controller can follow together."""
        return np.split(outcomes, len(outcomes)) if self.updating else [outcomes]

    def _expected(self, fading: Fading, stage: int, seen: Floats) -> Floats:
        """Return the outcomes from a stage on: the forecasts, with the wind's error fading."""
        model, step = self.model, stage - self.model.timeline.stage_of(0)
        expected = model.outcomes(model.forecast_paths())[0, stage:]
        if step >= 0:
            wind, expected[0] = model.outcome_slices.places[WIND], seen
            expected[:, wind] = fading.expected_mw(outlook_of(model.system), step, seen[wind])
        return expected


def _updating(dataset: xr.Dataset) -> Fading | OnlineTraining | None:
    if "error_kept_per_step" in dataset:
        return netcdf.from_dataset(Fading, dataset)
    if "online_iterations" in dataset:
        return netcdf.from_dataset(OnlineTraining, dataset)
    return None
