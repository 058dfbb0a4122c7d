"""Build, train, test and size one case of a study in memory."""

import atexit
import logging
import shutil
from functools import cache, cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.arrays import Bools, Floats
from windkeep.errors import InputError
from windkeep.evaluation.days import joined_blocks
from windkeep.evaluation.sizing import CHOSEN
from windkeep.evaluation.summary import BACKTEST
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case, Study
from windkeep.settings.market import ONLY_BUS
from windkeep.settings.section import not_among, validated
from windkeep.settings.storage import ONE_WAY, Battery, StorageSettings
from windkeep.study.grid.backtest.block import Block, BlockSettings, build_block
from windkeep.study.grid.backtest.calendar import Dates, blocks_of, sample_days
from windkeep.study.grid.checks import policy_errors
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.context import Trained
from windkeep.study.grid.control import Policy
from windkeep.study.grid.grids import Grid, read_grid
from windkeep.study.grid.model import DispatchRules
from windkeep.study.grid.overview import warnings_on_settings
from windkeep.study.grid.paths import paths_of_test
from windkeep.study.grid.penalties import PriceLevel, with_end_penalty
from windkeep.study.grid.running import BacktestTask, run_block, run_foresight, run_policy
from windkeep.study.grid.series import HistorySource, Wind
from windkeep.study.grid.sizing.choice import SizingTask, built, choose_sizes
from windkeep.study.grid.specs import POLICY_SPECS, spec_of
from windkeep.study.grid.storage import fleet_of, listed_batteries
from windkeep.study.grid.system import SystemSettings, horizon_system
from windkeep.study.grid.wind import WindModels
from windkeep.study.grid.wiring import TrainingTask, train_policy
from windkeep.study.load import load_study
from windkeep.study.market.day import MarketInputs
from windkeep.study.market.policy import MarketPolicy
from windkeep.study.stand_ins import Tables, written
from windkeep.uncertainty.history import WindHistory

TEST_SETS = ("model", "historical")

logger = logging.getLogger(__name__)


class Day:
    """One case of a study in memory: a grid or a market site, with its batteries.

    Get one from `build_day`. Its methods write no results, and leave the day unchanged.

    Examples
    --------
    >>> day = build_day("study.yaml")
    >>> policy = day.train("sddp")
    >>> day.test(policy).total_cost_usd.mean()
    """

    def __init__(self, inputs: "CaseInputs", storage: StorageSettings) -> None:
        self._inputs, self._storage = inputs, storage
        self._block = cache(lambda dates: inputs.block(dates, self._fleet))

    @property
    def batteries(self) -> pd.DataFrame:
        """A table of the batteries by name, with the battery keys of a study file as columns."""
        rows = [battery.model_dump() for battery in self._listed]
        keys = [key for key, field in Battery.model_fields.items() if not field.exclude]
        return pd.DataFrame(rows, columns=keys).set_index("name")

    def with_battery(self, name: str, **traits: Any) -> "Day":
        """Return a copy of the day with one battery changed, or added if its name is new.

        The copy shares this day's wind models and `no_storage` baseline. It also shares the unit
        commitment, unless `commitment.with_storage` is set.

        Parameters
        ----------
        name : str
            The battery's name.
        **traits
            Any keys of a battery in a study file, such as `bus`, `capacity_mwh` and `power_mw`.

        Returns
        -------
        Day
            The day with that battery.

        Examples
        --------
        >>> larger = day.with_battery("north", capacity_mwh=800, power_mw=200)
        """
        listed = {battery.name: battery for battery in self._listed}
        given = dict(listed.get(name, {"bus": ONLY_BUS} if self._inputs.market else {}))
        if "round_trip_efficiency" in traits:
            given = {key: value for key, value in given.items() if key not in ONE_WAY}
        battery = validated(Battery, given | traits | {"name": name}, f"The battery {name}")
        listed[name] = with_end_penalty(battery, self._inputs.price_level)
        if not self._inputs.grid.network.has(battery.bus):
            raise InputError(
                f"The battery {name}: the network has no bus {battery.bus} in service."
            )
        return Day(self._inputs, StorageSettings(batteries=list(listed.values())))

    def sized(self) -> "Day":
        """Return a copy of the day with the batteries that the case's `sizing` chooses.

        Returns
        -------
        Day
            The day with its existing batteries and the new ones.

        Examples
        --------
        >>> day.sized().batteries[["bus", "capacity_mwh", "power_mw"]]
        """
        inputs, case = self._inputs, self._inputs.case
        if case.sizing is None:
            raise InputError("The case has no `sizing` section, so there is nothing to choose.")
        days: list[Block] | DispatchModel
        if case.backtest:
            days = list(
                map(self._block, sample_days(case.backtest, case.horizon, case.sizing.days))
            )
        else:
            days = self._model
        wind = inputs.winds.model(case.wind.process)
        choice = choose_sizes(SizingTask.of(case), days, self._fleet, wind)
        new = built(choice, case.sizing, CHOSEN)
        return Day(inputs, StorageSettings(batteries=[*self._listed, *new]))

    def train(self, policy: str, seed: int = 1) -> Policy | MarketPolicy:
        """Train a policy for the horizon, with the case's `training` settings.

        Parameters
        ----------
        policy : str
            Any name that a study's `policies` can list, except `perfect_foresight`. In a case with
            a `market`, `no_storage` cannot be trained either.
        seed : int, default 1
            The random seed of the training.

        Returns
        -------
        Policy or MarketPolicy
            A `MarketPolicy` if the case has a `market`, and otherwise a `Policy`.

        Examples
        --------
        >>> policy = day.train("sddp_crossing", seed=2)
        """
        if market := self._inputs.market:
            return market.train(policy, self._fleet, seed)
        if self._is_foreseen(policy):
            raise InputError(f"{policy} cannot be trained. Give its name to `test`.")
        return Policy(self._trained(policy, seed).policy)

    def test(self, policy: Policy | str, test_set: str = "historical", seed: int = 1) -> xr.Dataset:
        """Run a policy on the case's test paths, or through its backtest.

        Parameters
        ----------
        policy : Policy or str
            A policy that was trained for this day, or the name of one, which is trained first.
        test_set : {"historical", "model", "backtest"}, default "historical"
            Held-out historical forecast errors, paths sampled from the wind model, or the backtest.
            A backtest retrains for each day, so it takes only a policy's name. A case with a
            `market` has no other test.
        seed : int, default 1
            The random seed of the training, and of the `model` paths.

        Returns
        -------
        xarray.Dataset
            The variables of a simulation file by path, or those of a backtest's file by day.

        Examples
        --------
        >>> day.test("no_storage").total_cost_usd - day.test("sddp").total_cost_usd
        """
        if market := self._inputs.market:
            return market.test(policy, self._fleet, seed)
        if test_set == BACKTEST:
            return self._backtest(policy, seed)
        wind_mw = self._inputs.paths(test_set, seed)
        if isinstance(policy, Policy):
            self._check_fit(policy._trained.model)
            return run_policy(policy._trained, wind_mw, "The policy")
        if self._is_foreseen(policy):
            return run_foresight(self._model, wind_mw, policy)
        return run_policy(self._trained(policy, seed).policy, wind_mw, policy)

    @cached_property
    def _listed(self) -> list[Battery]:
        return listed_batteries(
            self._storage, self._inputs.system if self._storage.placement else None
        )

    @cached_property
    def _fleet(self) -> Batteries:
        return fleet_of(self._listed)

    @cached_property
    def _model(self) -> DispatchModel:
        return self._inputs.model(self._fleet)

    def _is_foreseen(self, policy: str) -> bool:
        """Return True for perfect foresight, and reject a policy that this case cannot run."""
        if policy not in POLICY_SPECS:
            raise InputError(f"The policy {not_among(policy, POLICY_SPECS)}")
        case = self._inputs.case.model_copy(update={"storage": self._storage, "policies": [policy]})
        for _, error in policy_errors(case):
            raise InputError(error)
        return POLICY_SPECS[policy].train is None

    def _trained(self, policy: str, seed: int) -> Trained:
        if not spec_of(policy).has_storage:
            return self._inputs.baseline(policy)
        return self._inputs.train(policy, self._model, seed)

    def _backtest(self, policy: Policy | str, seed: int) -> xr.Dataset:
        inputs, case, records = self._inputs, self._inputs.case, []
        if case.backtest is None:
            raise InputError(
                "The case has no `backtest` section. Add one, or choose another test set."
            )
        if isinstance(policy, Policy):
            raise InputError("A backtest retrains for each day. Give the policy's name.")
        self._is_foreseen(policy)
        fleet = self._fleet if spec_of(policy).has_storage else Batteries.none()
        for dates in blocks_of(case.backtest, case.horizon):
            task = BacktestTask.of(case, dates, policy, seed)
            block = self._block(dates) if fleet else inputs.block(dates, fleet)
            records.append(run_block(task, block, fleet, inputs.history))
        return joined_blocks(records, "the case")

    def _check_fit(self, model: DispatchModel) -> None:
        own = self._model if len(model.batteries) else self._inputs.model(Batteries.none())
        theirs, ours = (netcdf.to_dataset(one.system, *one.components) for one in (model, own))
        if not theirs.equals(ours):
            raise InputError(
                "The policy was trained for another day, or for other batteries. Retrain it."
            )


def build_day(study: str | Path, case: str | None = None, tables: Tables | None = None) -> Day:
    """Build one case of a grid study in memory. No results are written.

    Parameters
    ----------
    study : str or Path
        The study file.
    case : str, optional
        The name of one of its cases. By default, the lead case.
    tables : mapping of str to pandas.Series or pandas.DataFrame, optional
        Data in memory. Each table replaces the file of that name in the study file, which need not
        exist.

    Returns
    -------
    Day
        The case, ready to train and test policies.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

    Examples
    --------
    >>> policy = build_day("study.yaml").with_battery("north", power_mw=60).train("sddp")
    >>> day = build_day("study.yaml", tables={"prices.csv": prices})
    """
    stand_ins = None
    if tables:
        folder = mkdtemp(prefix="windkeep-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)  # a day reads series when needed
        stand_ins = written(tables, Path(folder))
    settings = load_study(Path(study), stand_ins=stand_ins)
    if not isinstance(settings, Study):
        raise InputError(f"{study}: is a merchant study, which has no day. Use run_study.")
    name = next(iter(settings.cases)) if case is None else case
    if name not in settings.cases:
        raise InputError(f"{study}: the case {not_among(name, settings.cases)}")
    own = settings.cases[name]
    for warning in warnings_on_settings(settings.model_copy(update={"cases": {name: own}})):
        logger.warning("Warning: %s", warning)
    return Day(CaseInputs(own), own.storage)


class CaseInputs:
    """The inputs of a case besides its batteries. Parts independent of those are built once."""

    def __init__(self, case: Case) -> None:
        self.case, self._settings = case, SystemSettings.of(case)
        self.market = MarketInputs(case) if case.market else None
        self.baseline = cache(self._baseline)
        self._shared_block = cache(lambda dates: self._block(dates, Batteries.none()))

    @cached_property
    def system(self) -> System:
        return horizon_system(
            self._settings, self.case.horizon, self.case.wind.forecast, self._wind
        )

    @cached_property
    def price_level(self) -> PriceLevel:
        return PriceLevel.of(self.case, self.grid)

    @cached_property
    def grid(self) -> Grid:
        return read_grid(self.case.network, self.case.wind.farms)

    @cached_property
    def history(self) -> WindHistory:
        return HistorySource.of(self.case).history(self._wind)

    @cached_property
    def winds(self) -> WindModels:
        return WindModels(self.history, self.case.wind.model)

    def model(self, batteries: Batteries) -> DispatchModel:
        is_on = self._is_on(batteries) if self._plans(batteries) else self._shared_is_on
        return DispatchRules.of(self.case).model(self.system, batteries, is_on)

    def block(self, dates: Dates, batteries: Batteries) -> Block:
        return (
            self._block(dates, batteries) if self._plans(batteries) else self._shared_block(dates)
        )

    def paths(self, test_set: str, seed: int) -> Floats:
        if test_set not in TEST_SETS:
            raise InputError(f"The test set {not_among(test_set, [*TEST_SETS, BACKTEST])}")
        process, testing = self.case.wind.process, self.case.testing
        return paths_of_test(self.system, self.winds, process, testing, test_set, seed)

    def train(self, policy: str, model: DispatchModel, seed: int) -> Trained:
        task, baseline_usd = TrainingTask.of(self.case, policy, seed), np.nan
        if task.baseline:
            baseline_usd = self.baseline(task.baseline).training.first_stage_value
        return train_policy(task, model, self.winds, policy, baseline_usd)

    def _baseline(self, policy: str) -> Trained:
        return self.train(policy, self.model(Batteries.none()), seed=0)

    def _plans(self, batteries: Batteries) -> bool:
        return self.case.commitment.with_storage and len(batteries) > 0

    def _block(self, dates: Dates, batteries: Batteries) -> Block:
        return build_block(BlockSettings.of(self.case, dates), self._wind, batteries)

    def _is_on(self, batteries: Batteries | None = None) -> Bools:
        return build_commitment(self.system, self.case.commitment, batteries).is_on

    @cached_property
    def _wind(self) -> Wind:
        return self._settings.wind.read()

    @cached_property
    def _shared_is_on(self) -> Bools:
        return self._is_on()
