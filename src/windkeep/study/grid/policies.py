"""A policy for a grid, whole: the system that it runs, the wind that it expects, and its values."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.policy import Anchor, CutList, CutPolicy, MonitoredRows, Trajectories
from windkeep.algorithms.rolling import RollingPolicy
from windkeep.algorithms.sddp.online import OnlinePolicy, OnlineTraining
from windkeep.algorithms.surprise import Surprised
from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.evaluation.simulate import simulate
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel, Penalties
from windkeep.models.framing import Framing
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import FastStarts, PenaltySettings
from windkeep.study.grid.fast_units import fast_units
from windkeep.study.grid.wind import (
    PROCESSES,
    WindModel,
    outlook_of,
    wind_from_dataset,
    wind_to_dataset,
)
from windkeep.uncertainty.fading import Fading
from windkeep.uncertainty.process import Chain

GridController = CutPolicy | SeparablePolicy | OnlinePolicy | RollingPolicy


class DispatchRules(Section):
    penalties: PenaltySettings
    ramp_limits: bool
    prices_all_imbalance: bool
    fast_starts: FastStarts

    @classmethod
    def of(cls, case: Case) -> "DispatchRules":
        return cls(
            penalties=case.penalties,
            ramp_limits=case.ramp_limits,
            prices_all_imbalance=PROCESSES[case.wind.process].is_unclipped,
            fast_starts=case.generators.part(FastStarts),
        )

    def model(self, system: System, batteries: Batteries, is_on: Bools) -> DispatchModel:
        return DispatchModel(
            system=system,
            batteries=batteries,
            penalties=Penalties(**self.penalties.model_dump()),
            is_on=is_on,
            limits_ramps=self.ramp_limits,
            prices_all_imbalance=self.prices_all_imbalance,
            fast_units=fast_units(system.generators, self.fast_starts),
        )


@dataclass(frozen=True)
class GridPolicy:
    """With `updating` it works on through the day: it plans anew, or it trains on."""

    framing: Framing
    wind: WindModel
    policy: CutPolicy | SeparablePolicy
    updating: Fading | OnlineTraining | None = None

    @classmethod
    def load(cls, path: Path, backend: Backend = "auto") -> "GridPolicy":
        with netcdf.open_dataset(path) as dataset:
            if "is_on" not in dataset or "wind_model" not in dataset.attrs:
                raise InputError(
                    f"{path}: is not a grid policy. Those lie in results/STUDY/policies."
                )
            held = partial(netcdf.held_in, dataset=dataset, path=path)
            wind = wind_from_dataset(dataset)
            framing = frame(held(DispatchModel), wind)
            policy: CutPolicy | SeparablePolicy
            if "value_slope" in dataset:
                policy = SeparablePolicy(
                    framing.problem, framing.process, held(ValueTable), backend
                )
            else:
                policy = CutPolicy(framing.problem, framing.process, backend)
                policy.restore_cuts(held(CutList))
                policy.anchor = held(Anchor) if "anchor_path" in dataset else None
            held(MonitoredRows).restore(policy.solvers)
            return cls(framing, wind, policy, _updating(dataset))

    def save(self, path: Path, *accounts: Any) -> None:
        parts = [self.framing.model, MonitoredRows.of(self.policy.solvers), *accounts]
        if self.updating:
            parts.append(self.updating)
        if isinstance(self.policy, SeparablePolicy):
            parts.append(self.policy.table)
        else:
            parts.append(self.policy.list_cuts())
            if self.policy.anchor:
                parts.append(self.policy.anchor)
        datasets = [wind_to_dataset(self.wind), *map(netcdf.to_dataset, parts)]
        dataset = xr.merge(datasets, compat="no_conflicts", join="exact", combine_attrs="override")
        netcdf.save(dataset.assign_coords(state=self.framing.state_names), path)

    def controller(self) -> GridController:
        """What takes the decisions. One that updates is made anew, and serves a single path."""
        if self.updating is None:
            return self.policy
        assert isinstance(self.policy, CutPolicy)
        if isinstance(self.updating, OnlineTraining):
            return OnlinePolicy(self.policy, self.updating)
        return RollingPolicy(self.policy, partial(self._expected, self.updating))

    def state_before_wind(self, controller: GridController) -> Floats:
        """As the first step finds it, with the slow units' output chosen."""
        framing = self.framing
        if not framing.root_stages:
            return framing.problem.initial_state
        root = framing.outcomes(framing.model.system.site_forecast_mw[None])[:, :1]
        return simulate(controller, root).states[0, 0]

    def follow(self, wind_mw: Floats) -> Trajectories:
        """Along paths given as (path, step, site). A root stage is left out of the result."""
        followed = [
            simulate(self.controller(), self.framing.outcomes(batch))
            for batch in self.batches(wind_mw)
        ]
        return Trajectories.joined(followed).from_step(self.framing.root_stages)

    def meet(self, actual: DispatchModel, wind_mw: Floats) -> Trajectories:
        """Along one path, in a system whose other series also miss their forecasts."""
        stages = Framing(actual, self.framing.wind).problem.stages
        controller = Surprised(self.controller(), stages)
        followed = simulate(controller, self.framing.outcomes(wind_mw[None]))
        return followed.from_step(self.framing.root_stages)

    def batches(self, paths: Floats) -> list[Floats]:
        """Those that one operator can follow together."""
        return np.split(paths, len(paths)) if self.updating else [paths]

    def _expected(self, fading: Fading, stage: int, wind_mw: Floats) -> Floats:
        outlook, step = outlook_of(self.framing.model.system), stage - self.framing.root_stages
        if step < 0:
            return self.framing.outcomes(outlook.forecast_mw[None])[0]
        return fading.expected_mw(outlook, step, wind_mw)


def _updating(dataset: xr.Dataset) -> Fading | OnlineTraining | None:
    if "error_kept_per_step" in dataset:
        return netcdf.from_dataset(Fading, dataset)
    if "online_iterations" in dataset:
        return netcdf.from_dataset(OnlineTraining, dataset)
    return None


def frame(model: DispatchModel, wind: WindModel) -> Framing:
    if not len(model.system.farms.bus):
        return Framing(model, Chain.certain(model.system.site_forecast_mw))
    return Framing(model, wind.process(outlook_of(model.system)))
