"""Train and test many policies and seeds of one case together, and keep only their totals.

They share the stages, the wind beliefs and the baselines, which take much of a small training's
time.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.algorithms.policy import decisions
from windkeep.arrays import Floats
from windkeep.evaluation.operation import totals_of
from windkeep.evaluation.training import Training
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.study.grid.context import Trained
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.running import run_foresight, run_policy
from windkeep.study.grid.specs import spec_of
from windkeep.study.grid.wind import WindModel, WindModels
from windkeep.study.grid.wiring import TrainingTask, train_policy

Scorer = Callable[[GridPolicy, Floats, xr.Dataset], dict[str, xr.Variable]]


class GroupedTest(Section):
    """One policy's test. Perfect foresight has no `training`."""

    seed: int
    test_set: str
    training: TrainingTask | None
    baseline: TrainingTask | None

    @classmethod
    def of(cls, case: Case, policy: str, seed: int, test_set: str) -> "GroupedTest":
        training = TrainingTask.of(case, policy, seed) if spec_of(policy).train else None
        baseline = None
        if training and training.baseline:
            baseline = TrainingTask.of(case, training.baseline, seed)
        return cls(seed=seed, test_set=test_set, training=training, baseline=baseline)


class Tested(NamedTuple):
    totals: xr.Dataset
    training: Training | None


class Group:
    """`bare_model` has no batteries, and may have a commitment of its own.

    `paths` gives the wind of a test set and a seed, as (path, step, site).
    """

    def __init__(
        self,
        model: DispatchModel,
        bare_model: DispatchModel,
        winds: WindModels,
        paths: Callable[[str, int], Floats],
        label: str,
        scorers: Sequence[Scorer] = (),
    ) -> None:
        self._model, self._winds, self._paths = model, winds, lru_cache(1)(paths)
        self._label, self._scorers = label, scorers
        self._bare_model = bare_model
        self._models: dict[tuple[int, int], DispatchModel] = {}
        self._baselines: dict[TrainingTask, Trained] = {}
        self._trained_last = lru_cache(1)(self._train)
        self._beliefs = lru_cache(len(winds.fitted))(self._filter)

    def run(self, tests: Sequence[GroupedTest], audited_paths: int | None) -> Iterator[Tested]:
        """Yield the result of each test. It is fastest if they come by seed, and then by policy."""
        for test in tests:
            wind_mw = self._paths(test.test_set, test.seed)
            if test.training is None:
                yield Tested(totals_of(run_foresight(self._model, wind_mw, self._label)), None)
                continue
            trained = self._trained_last(test.training, test.baseline)
            if audited_paths is None or trained.policy.updating:
                totals = self._audited(trained.policy, wind_mw)
            else:
                totals = self._cost_and_shortage(trained.policy, test, wind_mw)
                if test.seed == tests[0].seed:
                    audited = self._audited(trained.policy, wind_mw[:audited_paths])
                    totals = totals.merge(_without_amounts(audited), join="outer")
            yield Tested(totals, trained.training)

    def _train(self, task: TrainingTask, baseline: TrainingTask | None) -> Trained:
        if task in self._baselines:
            return self._baselines[task]
        spec, label = spec_of(task.policy), f"{self._label}, {task.policy}, seed {task.seed}"
        model = self._model if spec.has_storage else self._bare_model
        baseline_usd = (
            self._train(baseline, None).training.first_stage_value if baseline else np.nan
        )
        trained = train_policy(
            task, model, self._winds, label, baseline_usd, with_wind=self._with_wind
        )
        if spec.is_baseline:
            self._baselines[task] = trained
        return trained

    def _with_wind(self, model: DispatchModel, wind: WindModel) -> DispatchModel:
        if not self._is_fitted(wind):
            return with_wind(model, wind)
        key = id(model), id(wind)  # both live as long as the group does
        if key not in self._models:
            self._models[key] = with_wind(model, wind)
        return self._models[key]

    def _is_fitted(self, wind: WindModel) -> bool:
        return any(wind is fitted for fitted in self._winds.fitted.values())

    def _filter(self, process: str, test_set: str, seed: int) -> Floats:
        model = self._with_wind(self._model, self._winds.model(process))
        return model.process.beliefs(model.outcomes(model.drawn_paths(self._paths(test_set, seed))))

    def _audited(self, policy: GridPolicy, wind_mw: Floats) -> xr.Dataset:
        record = run_policy(policy, wind_mw, self._label)
        for scorer in self._scorers:
            record.update(scorer(policy, wind_mw, record))
        return totals_of(record)

    def _cost_and_shortage(
        self, policy: GridPolicy, test: GroupedTest, wind_mw: Floats
    ) -> xr.Dataset:
        assert test.training is not None
        model, beliefs = policy.model, None
        if self._is_fitted(policy.wind) and policy.offline.process is model.process:
            beliefs = self._beliefs(test.training.wind, test.test_set, test.seed)
        outcomes, cost_usd = model.outcomes(model.drawn_paths(wind_mw)), np.zeros(len(wind_mw))
        for found in decisions(policy.offline, outcomes, beliefs):
            cost_usd += found.cost
        shortage_mwh = model.problem.states.split(found.state)["shortage"][:, 0]
        return xr.Dataset(
            {
                "total_cost_usd": ("path", cost_usd, {"units": "USD"}),
                "total_shortage_mwh": ("path", shortage_mwh, {"units": "MWh"}),
            },
            {"path": ("path", np.arange(len(wind_mw)), {"units": "1"})},
        )


def _without_amounts(audited: xr.Dataset) -> xr.Dataset:
    """Keep the audit's residuals and the system's sizes. A few paths' amounts would mislead."""
    names = [name for name, own in audited.items() if not own.dims or "fault_" in str(name)]
    return audited[names]
