"""The step that trains a policy, by any of the algorithms."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.log import Log
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.importance import ImportanceSampling
from windkeep.algorithms.sdlp.train import Sdlp
from windkeep.algorithms.sdp import Sdp
from windkeep.algorithms.stopping import StoppingRule
from windkeep.evaluation.sampling_trace import SamplingTrace
from windkeep.evaluation.training import Training
from windkeep.evaluation.validation import Validation
from windkeep.models.dispatch import DispatchModel
from windkeep.study.adp_method import build_adp
from windkeep.study.checkpoint import Checkpoint
from windkeep.study.grid.paths import real_days, sample_wind
from windkeep.study.grid.policies import DispatchRules, GridPolicy, frame, load_model
from windkeep.study.grid.recipes import RECIPES
from windkeep.study.grid.sddp_method import build_sddp, has_bound, limits
from windkeep.study.grid.settings.training import TrainingSettings
from windkeep.study.grid.wind import FittedModel, WindModel, load_wind_model
from windkeep.study.progress import Progress
from windkeep.study.streams import random_stream
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.derived import FixedSample, Replay
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.process import Simulator

PATHS_TO_DISCRETIZE = 20_000

logger = logging.getLogger(__name__)


def train_policy(
    system: Path,
    schedule: Path,
    rules: DispatchRules,
    settings: TrainingSettings,
    name: str,
    seed: int,
    out: Path,
    storage: Path | None = None,
    wind_model: Path | None = None,
    no_storage: Path | None = None,
    validation_model: Path | None = None,
    history: Path | None = None,
) -> None:
    recipe, model = RECIPES[name], load_model(system, storage, schedule, rules)
    wind = load_wind_model(wind_model) if wind_model else _no_errors(model)
    job = _Job(model, wind, settings, name, seed, out, validation_model)
    match recipe.algorithm:
        case "adp":
            job.by_adp()
        case "sdlp":
            job.by_sdlp(netcdf.load(WindHistory, history) if history else None)
        case "sdp":
            job.by_sdp()
        case _:
            job.by_sddp(
                netcdf.load(Training, no_storage).first_stage_value if no_storage else np.nan
            )


@dataclass
class _Job:
    model: DispatchModel
    wind: FittedModel
    settings: TrainingSettings
    name: str
    seed: int
    out: Path
    validation_model: Path | None

    def by_sddp(self, no_storage_cost: float) -> None:
        recipe, settings = RECIPES[self.name], self.settings
        trained, policy = self._with_cuts(self.wind)
        if settings.outcome_sample:
            policy.process = FixedSample.of(
                policy.process, settings.outcome_sample, self._stream("sample")
            )
        sddp = build_sddp(recipe, trained.framing, settings, no_storage_cost)
        is_bounded = has_bound(recipe, settings)
        training = self._run(trained, sddp.train, sddp.stop, is_bounded)
        training, traces = replace(training, no_storage_cost_usd=no_storage_cost), []
        if is_bounded:
            # Fresh paths: an estimate that ended the training was lucky, on average.
            gap = bellman_gap(policy, settings.gap.final_paths, self._stream("gap"))
            bound = training.first_stage_value
            training = replace(
                training, lower_bound_usd=bound, gap_usd=gap.mean, gap_se_usd=gap.standard_error
            )
        if isinstance(sddp.sampler, ImportanceSampling) and sddp.sampler.traced_step:
            traces = [
                SamplingTrace.of(sddp.sampler, policy.process.chain, sddp.sampler.traced_step)
            ]
        self._save(trained, training, *traces)

    def by_adp(self) -> None:
        framing, settings = frame(self.model, self.wind), self.settings
        steps = framing.process.chain.steps
        mesh = Mesh.spanning(*framing.state_range, settings.adp.segments)
        table = ValueTable.flat(len(steps), steps[0].posterior.shape[1], mesh)
        policy = SeparablePolicy(framing.problem, framing.process, table, settings.solver)
        adp = build_adp(settings.adp, limits(settings.stop), True)
        trained = GridPolicy(framing, self.wind, policy)
        self._save(trained, self._run(trained, adp.train, adp.stop, simulator=framing.process))

    def by_sdlp(self, history: WindHistory | None) -> None:
        """It has no information states, so only an autoregression can tell it of the past."""
        trained, _ = self._with_cuts(
            self.wind if isinstance(self.wind, VarModel) else _no_errors(self.model)
        )
        simulator: Simulator = frame(self.model, self.wind).process
        if history:
            simulator = Replay(
                trained.framing.outcomes(real_days(self.model.system, history, held_out=False)[1])
            )
        stop, own = self.settings.stop, self.settings.sdlp
        sdlp = Sdlp(
            limits(stop, own.settling_iterations), stop.iterations, own.proximal_usd_per_mwh
        )
        self._save(trained, self._run(trained, sdlp.train, sdlp.stop, simulator=simulator))

    def by_sdp(self) -> None:
        paths = sample_wind(
            self.wind, self.model.system, PATHS_TO_DISCRETIZE, self._stream("train")
        )
        trained, policy = self._with_cuts(DiscretizedWind.of(paths, self.settings.sdp.wind_levels))
        ends = zip(*trained.framing.state_range)
        log = Sdp([np.unique(np.linspace(*pair, self.settings.sdp.levels)) for pair in ends]).train(
            policy
        )
        self._save(trained, Training.of(log, policy.count))

    def _with_cuts(self, wind: WindModel) -> tuple[GridPolicy, CutPolicy]:
        framing = frame(self.model, wind)
        policy = CutPolicy(framing.problem, framing.process, self.settings.solver)
        return GridPolicy(framing, wind, policy), policy

    def _run(
        self,
        trained: GridPolicy,
        train: Callable[..., Log],
        stop: Sequence[StoppingRule],
        is_bounded: bool = False,
        **source: Simulator,
    ) -> Training:
        progress = Progress(self._label, stop, is_bounded)
        checkpoint, validation = Checkpoint(self.out, trained.policy), None
        if self.validation_model:
            truth, count = load_wind_model(self.validation_model), self.settings.validation_paths
            paths = trained.framing.outcomes(
                sample_wind(truth, self.model.system, count, self._stream("validation"))
            )
            found = checkpoint.memory.setdefault("validation", [])
            validation = Validation(trained.policy, paths, len(self.model.batteries), found)

        def observe(log: Log) -> None:
            progress(log)
            if validation:
                validation.test_if_due(len(log))
            checkpoint.save_if_due()

        log = train(
            trained.policy,
            rng=self._stream("train"),
            observe=observe,
            memory=checkpoint.memory,
            **source,
        )
        if validation:
            validation.test(len(log))
        return Training.of(log, trained.policy.count, validation=validation)

    def _save(self, trained: GridPolicy, training: Training, *traces: Any) -> None:
        trained.save(self.out, training, *traces)
        Checkpoint.discard(self.out)
        fallbacks = f"{training.fallbacks:,} of {training.solves:,} solves fell back on HiGHS"
        logger.info(
            "%s: done after %d iterations; %s", self._label, len(training.iteration), fallbacks
        )

    @property
    def _label(self) -> str:
        return f"{self.out.parent.parent.name}, {self.name}, seed {self.seed}"

    def _stream(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, purpose)


def _no_errors(model: DispatchModel) -> LatticeModel:
    return LatticeModel.certain(model.system.wind_share.shape[1])
