"""The steps that train policies."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.log import Estimate
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.stopping import (
    GapTarget,
    IterationLimit,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.evaluation.training import Training
from windkeep.models.dispatch import DispatchModel
from windkeep.study.job import random_stream
from windkeep.study.policies import WIND_MODELS, GridPolicy, load_model
from windkeep.study.progress import Progress
from windkeep.study.recipes import RECIPES, Recipe
from windkeep.study.settings import PenaltySettings, TrainingSettings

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
) -> None:
    recipe, model = RECIPES[name], load_model(system, storage, commitment, penalties)
    if not recipe.has_storage:
        model = replace(model, batteries=model.batteries.idle())
    wind = netcdf.load(WIND_MODELS[recipe.wind], wind_model) if recipe.wind and wind_model else None
    trained = GridPolicy.untrained(model, wind, settings.solver)
    no_storage_cost = np.nan
    if no_storage:
        no_storage_cost = netcdf.load(Training, no_storage).first_stage_value_usd[-1]

    sddp = _method(recipe, model, settings, no_storage_cost)
    progress = Progress(f"{name}, seed {seed}", sddp.stop)
    log = sddp.train(trained.policy, random_stream(seed, "train"), progress)
    bound, gap = np.nan, Estimate()
    if recipe.training == "study":
        bound = log[-1].first_stage_value
        # Fresh paths: an estimate that ended the training was lucky, on average.
        gap = bellman_gap(trained.policy, settings.gap.final_paths, random_stream(seed, "gap"))
    count = trained.policy.count
    logger.info(
        "%s: done after %d iterations; %d of %d solves fell back on HiGHS",
        *(progress.label, len(log), count.fallbacks, count.solves),
    )
    trained.save(Training.of(log, count, bound, gap, no_storage_cost), out)


def _method(
    recipe: Recipe, model: DispatchModel, settings: TrainingSettings, no_storage_cost: float
) -> Sddp:
    if recipe.training == "none":
        return Sddp([IterationLimit(0)])
    if recipe.training == "fixed":
        # Idle batteries have one state of charge; the forecast alone is cheap to survey finely.
        survey = model.survey_states(12 if recipe.has_storage else 1)
        return Sddp([IterationLimit(40), StalledBound(iterations=5, rise=1.0)], survey=survey)
    stop, regularization = settings.stop, settings.regularization
    rules: list[StoppingRule] = [IterationLimit(stop.iterations)]
    if stop.seconds:
        rules.append(TimeLimit(stop.seconds))
    if stop.stall:
        rules.append(StalledBound(stop.stall.iterations, stop.stall.rise_usd))
    if stop.gap_share:
        rules.append(GapTarget(stop.gap_share, no_storage_cost))
    weight = regularization.weight_usd_per_mwh
    return Sddp(
        rules,
        Regularizer(weight, regularization.decay) if weight else None,
        GapCheck(settings.gap.every, settings.gap.paths),
        model.survey_states(settings.survey_levels) if settings.survey_levels else None,
    )
