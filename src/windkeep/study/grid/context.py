"""Define a training's inputs and outputs, and run it with progress and validation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.stopping import IterationLimit, Log, Observe, StoppingRule, TimeLimit
from windkeep.evaluation.training import SamplingTrace, Score, Training, Validation
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.training import Stop
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.paths import sample_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.wind import WindModel
from windkeep.study.training import Checkpointer, Progress, Run
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.process import random_stream


@dataclass(frozen=True)
class Trained:
    policy: GridPolicy
    training: Training
    traces: Sequence[SamplingTrace] = ()


@dataclass(frozen=True)
class ValidatedRun:
    run: Any
    scores: list[Score]


WithWind = Callable[[DispatchModel, WindModel], DispatchModel]


@dataclass(frozen=True)
class TrainingContext:
    model: DispatchModel
    wind: WindModel  # the wind model that the policy is trained with
    seed: int
    label: str
    validation_wind: WindModel | None = None
    history: WindHistory | None = None
    no_storage_cost_usd: float = np.nan
    measures_gap: bool = True
    checkpointer: Checkpointer = field(default_factory=Checkpointer)
    threads: int = 1
    with_wind: WithWind = with_wind  # it may cache its models, so that trainings share stages

    def stream(self, purpose: str) -> Generator:
        return random_stream(self.seed, purpose)

    def progress(self, rules: Sequence[StoppingRule], has_bound: bool) -> Progress:
        return Progress(self.label, self.model.system.markets.currency, rules, has_bound)

    def without_cuts(self, wind: WindModel, backend: Backend) -> tuple[GridPolicy, CutPolicy]:
        model = self.with_wind(self.model, wind)
        policy = CutPolicy(model.problem, model.process, backend)
        return GridPolicy(model, wind, policy), policy

    def run(
        self,
        trained: GridPolicy,
        fresh: Run,
        resume: Callable[[Run, Observe], Log],
        progress: Progress,
        validation_paths: int,
    ) -> tuple[Training, Run]:
        """Train, with live progress, validation and checkpoints."""
        kept = self.checkpointer.resume(trained.offline, ValidatedRun(fresh, []))
        validation = None
        if self.validation_wind and validation_paths:
            rng = self.stream("validation")
            wind_mw = sample_wind(self.validation_wind, self.model.system, validation_paths, rng)
            outcomes = trained.model.outcomes(trained.model.drawn_paths(wind_mw))
            validation = Validation(trained.offline, outcomes, kept.scores)

        def observe(log: Log) -> None:
            progress(log)
            if validation:
                validation.test_if_due(len(log))
            self.checkpointer.save_if_due()

        log = resume(kept.run, observe)
        if validation:
            validation.test(len(log))
        return Training.of(log, trained.offline.count, scores=kept.scores), kept.run


def bare_forecast(model: DispatchModel) -> LatticeModel:
    return LatticeModel.certain(model.system.site_count)


def limits(stop: Stop, more_iterations: int = 0) -> list[StoppingRule]:
    """Return the stopping rules that every algorithm can follow."""
    iterations = IterationLimit(stop.iterations + more_iterations)
    return [iterations, TimeLimit(stop.seconds)] if stop.seconds else [iterations]
