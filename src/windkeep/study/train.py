"""The steps that train policies."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.importance import ImportanceSampling
from windkeep.algorithms.sddp.log import Estimate, Log
from windkeep.algorithms.sddp.train import Sddp
from windkeep.evaluation.sampling_trace import SamplingTrace
from windkeep.evaluation.training import Training
from windkeep.evaluation.validation import Validation
from windkeep.study.job import random_stream
from windkeep.study.method import build_method, has_bound
from windkeep.study.policies import WIND_MODELS, GridPolicy, load_model
from windkeep.study.progress import Progress
from windkeep.study.recipes import RECIPES
from windkeep.study.settings import PenaltySettings, TrainingSettings
from windkeep.study.wind import outlook_of
from windkeep.uncertainty.crossing import CrossingModel

logger = logging.getLogger(__name__)


def train_policy(
    system: Path,
    storage: Path,
    commitment: Path,
    penalties: PenaltySettings,
    settings: TrainingSettings,
    name: str,
    seed: int,
    out: Path,
    wind_model: Path | None = None,
    no_storage: Path | None = None,
    validation_model: Path | None = None,
) -> None:
    recipe, model = RECIPES[name], load_model(system, storage, commitment, penalties)
    if not recipe.has_storage:
        model = replace(model, batteries=model.batteries.idle())
    wind = netcdf.load(WIND_MODELS[recipe.wind], wind_model) if recipe.wind and wind_model else None
    trained = GridPolicy.untrained(model, wind, settings.solver)
    no_storage_cost = netcdf.load(Training, no_storage).first_stage_value if no_storage else np.nan
    sddp = build_method(recipe, model, settings, no_storage_cost)
    progress = Progress(f"{name}, seed {seed}", sddp.stop, has_bound(recipe, settings))
    validation = _validation(trained, validation_model, settings.validation_paths, seed)

    def observe(log: Log) -> None:
        progress(log)
        if validation:
            validation.test_if_due(len(log))

    log = sddp.train(trained.policy, random_stream(seed, "train"), observe)
    if validation:
        validation.test(len(log))
    bound, gap, count = np.nan, Estimate(), trained.policy.count
    if has_bound(recipe, settings):
        bound = log[-1].first_stage_value
        # Fresh paths: an estimate that ended the training was lucky, on average.
        gap = bellman_gap(trained.policy, settings.gap.final_paths, random_stream(seed, "gap"))
    fallbacks = f"{count.fallbacks:,} of {count.solves:,} solves fell back on HiGHS"
    logger.info("%s: done after %d iterations; %s", progress.label, len(log), fallbacks)
    training = Training.of(log, count, bound, gap, no_storage_cost, validation)
    trained.save(out, training, *_traces(sddp, trained))


def _validation(
    trained: GridPolicy, wind_model: Path | None, paths: int, seed: int
) -> Validation | None:
    if not (wind_model and paths):
        return None
    truth = netcdf.load(CrossingModel, wind_model).process(outlook_of(trained.model.system))
    return Validation(trained.policy, truth.sample(paths, random_stream(seed, "validation")))


def _traces(sddp: Sddp, trained: GridPolicy) -> list[SamplingTrace]:
    sampler = sddp.sampler
    if isinstance(sampler, ImportanceSampling) and sampler.traced_step:
        return [SamplingTrace.of(sampler, trained.policy.process.chain, sampler.traced_step)]
    return []
