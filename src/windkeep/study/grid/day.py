"""One case of a study, built, trained and tested in memory."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case, Study
from windkeep.settings.section import not_among, validated
from windkeep.settings.storage import Battery, StorageSettings
from windkeep.study.grid.checks import policy_errors
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.context import Trained, TrainingContext, bare_forecast
from windkeep.study.grid.control import Policy
from windkeep.study.grid.paths import held_out_paths, model_paths
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.remarks import remarks, warn_of
from windkeep.study.grid.series import (
    Wind,
    build_history,
    held_out_days,
    read_wind,
)
from windkeep.study.grid.specs import BASELINE_SEED, POLICY_SPECS, needs_of, spec_of, train_policy
from windkeep.study.grid.storage import build_batteries, listed_batteries
from windkeep.study.grid.system import system_of
from windkeep.study.grid.testing import run_foresight, run_policy
from windkeep.study.grid.wind import WindModel, fitted, site_count
from windkeep.study.load import load_study
from windkeep.uncertainty.history import WindHistory

TEST_SETS = ("model", "historical")


class Day:
    """A grid with its batteries over one horizon. Get one from `build_day`."""

    def __init__(self, ground: "_Ground", storage: StorageSettings) -> None:
        self._ground, self._storage = ground, storage

    @property
    def batteries(self) -> pd.DataFrame:
        """A row for each by name, with the keys of a study file as the columns."""
        listed = listed_batteries(self._storage, self._ground.system)
        rows = [battery.model_dump() for battery in listed]
        return pd.DataFrame(rows, columns=list(Battery.model_fields)).set_index("name")

    def with_battery(self, name: str, **traits: Any) -> "Day":
        """The day with one battery changed, or added if its name is new.

        `traits` are the keys of a study file's batteries. The commitment, the wind models and
        `no_storage` are shared with this day.
        """
        system = self._ground.system
        listed = {battery.name: battery for battery in listed_batteries(self._storage, system)}
        given = dict(listed.get(name, {})) | traits | {"name": name}
        battery = listed[name] = validated(Battery, given, f"The battery {name}")
        if not system.network.has(battery.bus):
            raise InputError(
                f"The battery {name}: the network has no bus {battery.bus} in service."
            )
        return Day(self._ground, StorageSettings(batteries=list(listed.values())))

    def train(self, policy: str, seed: int = 1) -> Policy:
        """Train one of the policies that a study file can name, under the case's `training`."""
        if self._is_foreseen(policy):
            raise InputError(f"{policy} is no policy to train. Give its name to `test`.")
        return Policy(self._trained(policy, seed).policy)

    def test(self, policy: Policy | str, test_set: str = "historical", seed: int = 1) -> xr.Dataset:
        """Run a policy on the case's test paths. A policy that is given by name is trained first.

        The variables are those of a study's simulation files.
        """
        wind_mw = self._ground.paths(test_set, seed)
        if isinstance(policy, Policy):
            self._check_fit(policy._trained.framing.model)
            return run_policy(policy._trained, wind_mw, "The policy")
        if self._is_foreseen(policy):
            return run_foresight(self._model, wind_mw, policy)
        return run_policy(self._trained(policy, seed).policy, wind_mw, policy)

    @cached_property
    def _model(self) -> DispatchModel:
        return self._ground.model(build_batteries(self._storage, self._ground.system))

    def _is_foreseen(self, policy: str) -> bool:
        if policy not in POLICY_SPECS:
            raise InputError(f"The policy {not_among(policy, POLICY_SPECS)}")
        return POLICY_SPECS[policy].train is None

    def _trained(self, policy: str, seed: int) -> Trained:
        case = self._ground.case.model_copy(update={"storage": self._storage, "policies": [policy]})
        if errors := [error for _, error in policy_errors(case)]:
            raise InputError(errors[0])
        if not POLICY_SPECS[policy].has_storage:
            return self._ground.baseline(policy)
        return self._ground.train(policy, self._model, seed)

    def _check_fit(self, model: DispatchModel) -> None:
        own = self._model if len(model.batteries) else self._ground.model(Batteries.none())
        if model is not own and not netcdf.to_dataset(model).equals(netcdf.to_dataset(own)):
            raise InputError(
                "The policy was trained for another day, or for other batteries. Train it anew."
            )


def build_day(study: str | Path, case: str | None = None) -> Day:
    """One case of a grid study's file; by default, its lead case. Nothing is written."""
    settings = load_study(Path(study))
    if not isinstance(settings, Study):
        raise InputError(f"{study}: is a merchant study, which has no day. Use run_study.")
    name = next(iter(settings.cases)) if case is None else case
    if name not in settings.cases:
        raise InputError(f"{study}: the case {not_among(name, settings.cases)}")
    return Day(_Ground(settings.cases[name]), settings.cases[name].storage)


class _Ground:
    """All of a case that does not depend on its batteries. Each part is made once, when needed."""

    def __init__(self, case: Case) -> None:
        self.case, self._sites = case, site_count(case)
        self._wind_models: dict[str, WindModel] = {}
        self._baselines: dict[str, Trained] = {}

    @cached_property
    def system(self) -> System:
        system = system_of(self.case, self._wind, self._sites)
        wind = self.case.wind
        warn_of(
            remarks(system, self.case.network, wind.farms, wind.data, self._wind, self.case.solar)
        )
        return system

    def model(self, batteries: Batteries) -> DispatchModel:
        return DispatchRules.of(self.case).model(self.system, batteries, self._is_on)

    def paths(self, test_set: str, seed: int) -> Floats:
        testing = self.case.testing
        if test_set == "model":
            wind = self._wind_model(self.case.wind.process)
            return model_paths(wind, self.system, testing.model_paths, seed)
        if test_set == "historical":
            return held_out_paths(self.system, self._history, testing.historical_days)[1]
        raise InputError(f"The test set {not_among(test_set, TEST_SETS)}")

    def baseline(self, policy: str) -> Trained:
        if policy not in self._baselines:
            self._baselines[policy] = self.train(
                policy, self.model(Batteries.none()), BASELINE_SEED
            )
        return self._baselines[policy]

    def train(self, policy: str, model: DispatchModel, seed: int) -> Trained:
        needs, no_storage_cost_usd = needs_of(policy, self.case), np.nan
        if needs.twin:
            no_storage_cost_usd = self.baseline(needs.twin).training.first_stage_value
        validation_wind = self._wind_model(needs.validation_wind) if needs.validation_wind else None
        context = TrainingContext(
            model=model,
            wind=self._wind_model(needs.wind) if needs.wind else bare_forecast(model),
            seed=BASELINE_SEED if spec_of(policy).is_baseline else seed,
            label=policy,
            validation_wind=validation_wind,
            history=self._history if needs.history else None,
            no_storage_cost_usd=no_storage_cost_usd,
        )
        return train_policy(policy, context, self.case.training)

    @cached_property
    def _wind(self) -> Wind:
        return read_wind(self.case.wind.data, self._sites, self.case.wind_start)

    @cached_property
    def _history(self) -> WindHistory:
        horizon, settings = self.case.horizon, self.case.wind.history
        return build_history(
            self._wind, horizon.step_minutes, self._sites, settings, held_out_days(horizon)
        )

    @cached_property
    def _is_on(self) -> Bools:
        case = self.case
        return build_commitment(self.system, case.commitment, case.generators.added_units).is_on

    def _wind_model(self, process: str) -> WindModel:
        if process not in self._wind_models:
            self._wind_models[process] = fitted(process, self._history, self.case.wind.model)
        return self._wind_models[process]
