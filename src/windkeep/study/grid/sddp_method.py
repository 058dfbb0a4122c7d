"""Assemble the SDDP variant that a recipe and the training settings ask for."""

import numpy as np

from windkeep.algorithms.sddp.forward_paths import StressPaths
from windkeep.algorithms.sddp.importance import ImportanceSampling
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import Expectation, MeanCvar
from windkeep.algorithms.sddp.sampling import EveryOutcome, Sampler, StandardSampling
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.stopping import (
    GapTarget,
    IterationLimit,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.models.framing import Framing
from windkeep.study.grid.recipes import Recipe
from windkeep.study.grid.settings.training import SamplingSettings, Stop, TrainingSettings

REGULARIZED_SHARE = 0.75
FORECAST_SURVEY_LEVELS = 12


def has_bound(recipe: Recipe, settings: TrainingSettings) -> bool:
    """Whether the first-stage value is a lower bound on expected cost, and so has a gap."""
    is_sampled = recipe.sampling or settings.outcome_sample
    return recipe.algorithm == "sddp" and not is_sampled and not settings.risk.cvar_weight


def limits(stop: Stop, more_iterations: int = 0) -> list[StoppingRule]:
    """The stopping rules that every algorithm can follow."""
    iterations = IterationLimit(stop.iterations + more_iterations)
    return [iterations, TimeLimit(stop.seconds)] if stop.seconds else [iterations]


def build_sddp(
    recipe: Recipe, framing: Framing, settings: TrainingSettings, no_storage_cost: float
) -> Sddp:
    if recipe.algorithm == "none":
        return Sddp([IterationLimit(0)])
    if recipe.algorithm == "fixed":
        return _baseline(recipe, framing)
    stop, risk = settings.stop, settings.risk
    rules = limits(stop)
    if stop.stall and not recipe.sampling:
        rules.append(StalledBound(stop.stall.iterations, stop.stall.rise_usd))
    if stop.gap_share:
        rules.append(GapTarget(stop.gap_share, no_storage_cost))
    gap_check = GapCheck(settings.gap.every, settings.gap.paths)
    return Sddp(
        stop=rules,
        regularizer=_regularizer(recipe, settings),
        forward_paths=StressPaths(framing.severity, settings.stress_paths),
        sampler=_sampler(recipe, framing, settings.sampling),
        risk=MeanCvar(risk.cvar_weight, risk.cvar_tail) if risk.cvar_weight else Expectation(),
        gap_check=gap_check if has_bound(recipe, settings) else None,
        survey=framing.survey_states(settings.survey_levels) if settings.survey_levels else None,
        paths_per_iteration=settings.forward_paths,
        starts_from_plan=settings.start_from_plan,
    )


def _baseline(recipe: Recipe, framing: Framing) -> Sddp:
    if recipe.has_storage:
        # One pass along the plan, which is optimal. The survey values the states beside it.
        survey = framing.survey_states(FORECAST_SURVEY_LEVELS)
        return Sddp([IterationLimit(1)], survey=survey, starts_from_plan=True)
    stop: list[StoppingRule] = [IterationLimit(40), StalledBound(iterations=5, rise=1.0)]
    return Sddp(stop, survey=framing.survey_states(1), starts_from_plan=True)


def _regularizer(recipe: Recipe, settings: TrainingSettings) -> Regularizer | None:
    """It ends ahead of each stopping rule but the gap's, which measures the policy itself."""
    stop, own = settings.stop, settings.regularization
    if not own.weight_usd_per_mwh:
        return None
    until: list[StoppingRule] = [IterationLimit(int(REGULARIZED_SHARE * stop.iterations))]
    if stop.seconds:
        until.append(TimeLimit(REGULARIZED_SHARE * stop.seconds))
    if stop.stall and not recipe.sampling:
        until.append(StalledBound(max(stop.stall.iterations // 2, 1), stop.stall.rise_usd))
    return Regularizer(own.weight_usd_per_mwh, own.decay, until)


def _sampler(recipe: Recipe, framing: Framing, settings: SamplingSettings) -> Sampler:
    if recipe.sampling == "standard":
        return StandardSampling(settings.draws_per_state, settings.control_variate)
    if recipe.sampling == "importance":
        peak_step = 1 + int(np.argmax(framing.model.system.net_load_mw[1:].sum(axis=1)))
        return ImportanceSampling(
            draws_per_state=settings.draws_per_state,
            storage_bins=settings.storage_bins,
            nominal_share=settings.nominal_share,
            patience=settings.patience,
            has_control_variate=settings.control_variate,
            stores=len(framing.model.batteries),
            traced_step=framing.root_stages + peak_step,
        )
    return EveryOutcome()
