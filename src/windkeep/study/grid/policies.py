"""A policy for a grid, whole: the system that it runs, the wind that it expects, and its values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.policy import Anchor, CutList, CutPolicy, Trajectories, WatchedRows
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.evaluation.simulate import simulate
from windkeep.grid.schedule import SavedSchedule
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel, Penalties
from windkeep.models.framing import Framing
from windkeep.study.grid.settings.system import PenaltySettings
from windkeep.study.grid.wind import WindModel, load_wind_model, name_of, outlook_of
from windkeep.study.section import Section


class DispatchRules(Section):
    penalties: PenaltySettings
    ramp_limits: bool
    prices_all_imbalance: bool


@dataclass(frozen=True)
class GridPolicy:
    framing: Framing
    wind: WindModel
    policy: CutPolicy | SeparablePolicy

    @classmethod
    def load(cls, path: Path, backend: Backend = "kernel") -> "GridPolicy":
        with netcdf.open_dataset(path) as dataset:
            if "is_on" not in dataset or "wind_model" not in dataset.attrs:
                raise InputError(
                    f"{path}: is not a grid policy. Those lie in results/STUDY/policies."
                )
            is_separable = "value_slope" in dataset
            has_anchor = "anchor_path" in dataset
        wind = load_wind_model(path)
        framing = frame(netcdf.load(DispatchModel, path), wind)
        policy: CutPolicy | SeparablePolicy
        if is_separable:
            policy = SeparablePolicy(
                framing.problem, framing.process, netcdf.load(ValueTable, path), backend
            )
        else:
            policy = CutPolicy(framing.problem, framing.process, backend)
            policy.restore_cuts(netcdf.load(CutList, path))
            policy.anchor = netcdf.load(Anchor, path) if has_anchor else None
        netcdf.load(WatchedRows, path).restore(policy.solvers)
        return cls(framing, wind, policy)

    def save(self, path: Path, *accounts: Any) -> None:
        parts = [self.framing.model, WatchedRows.of(self.policy.solvers), self.wind, *accounts]
        if isinstance(self.policy, SeparablePolicy):
            parts.append(self.policy.table)
        else:
            parts.append(self.policy.list_cuts())
            if self.policy.anchor:
                parts.append(self.policy.anchor)
        dataset = xr.merge(map(netcdf.to_dataset, parts), compat="no_conflicts", join="exact")
        netcdf.save(
            dataset.assign_coords(state=self.framing.state_names).assign_attrs(name_of(self.wind)),
            path,
        )

    def follow(self, wind_mw: Floats) -> Trajectories:
        """Along paths given as (path, step, site). A root stage is left out of the result."""
        return simulate(self.policy, self.framing.outcomes(wind_mw)).from_step(
            self.framing.root_stages
        )


def frame(model: DispatchModel, wind: WindModel) -> Framing:
    return Framing(model, wind.process(outlook_of(model.system)))


def load_model(
    system: Path, storage: Path | None, schedule: Path, rules: DispatchRules
) -> DispatchModel:
    return DispatchModel(
        netcdf.load(System, system),
        netcdf.load(Batteries, storage) if storage else Batteries.none(),
        Penalties(**rules.penalties.model_dump()),
        netcdf.load(SavedSchedule, schedule).is_on,
        rules.ramp_limits,
        rules.prices_all_imbalance,
    )
