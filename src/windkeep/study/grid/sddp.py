"""The trainings that use SDDP: its variants, and the baselines."""

from dataclasses import replace
from functools import partial

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.forward_paths import StressPaths
from windkeep.algorithms.sddp.gap import bellman_gap, warn_if_negative
from windkeep.algorithms.sddp.online import OnlineTraining
from windkeep.algorithms.sddp.regularization import REGULARIZED_SHARE, Regularizer
from windkeep.algorithms.sddp.risk import MeanCvar
from windkeep.algorithms.sddp.sampling import ImportanceSampling, Sampler, StandardSampling
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.stopping import (
    GapTarget,
    IterationLimit,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.evaluation.sampling_trace import SamplingTrace
from windkeep.models.framing import Framing
from windkeep.settings.training import (
    OnlineSddpTraining,
    SampledSddpTraining,
    SddpTraining,
    SolverTraining,
)
from windkeep.study.grid.context import Trained, TrainingContext, limits
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.progress import Progress
from windkeep.uncertainty.derived import FixedSample
from windkeep.uncertainty.fading import Fading

FORECAST_CUT_LEVELS = 12


def myopic(context: TrainingContext, settings: SolverTraining) -> Trained:
    trained, policy = context.without_cuts(context.wind, settings.solver)
    return _train(context, trained, policy, Sddp([IterationLimit(0)]))


def rolling(context: TrainingContext, settings: SolverTraining) -> Trained:
    """All that it learns is how fast errors fade."""
    assert context.history is not None
    fading = Fading.fit(context.history.training_errors, context.model.system.step_minutes)
    untrained = myopic(context, settings)
    return replace(untrained, policy=replace(untrained.policy, updating=fading))


def for_the_forecast(context: TrainingContext, settings: SolverTraining) -> Trained:
    """One pass along the plan, which is optimal. The survey values the states beside it."""
    trained, policy = context.without_cuts(context.wind, settings.solver)
    initial_cut_states = trained.framing.initial_cut_states(FORECAST_CUT_LEVELS)
    sddp = Sddp([IterationLimit(1)], initial_cut_states=initial_cut_states, starts_from_plan=True)
    return _train(context, trained, policy, sddp)


def without_storage(context: TrainingContext, settings: SolverTraining) -> Trained:
    """Even without storage the shortage so far is a state, so this baseline is trained too."""
    trained, policy = context.without_cuts(context.wind, settings.solver)
    stop: list[StoppingRule] = [IterationLimit(40), StalledBound(iterations=5, rise=1.0)]
    sddp = Sddp(
        stop, initial_cut_states=trained.framing.initial_cut_states(1), starts_from_plan=True
    )
    return _train(context, trained, policy, sddp)


def on_every_outcome(context: TrainingContext, settings: SddpTraining) -> Trained:
    return _by_settings(context, settings, Sampler())


def ahead_and_online(context: TrainingContext, settings: OnlineSddpTraining) -> Trained:
    ahead, budget, risk = on_every_outcome(context, settings), settings.online, settings.risk
    online = OnlineTraining(
        iterations=budget.iterations,
        seconds=budget.seconds or np.inf,
        whole_every_steps=budget.whole_every_steps,
        seed=int(context.stream("online").integers(2**31)),
        cvar_weight=risk.cvar_weight,
        cvar_tail=risk.cvar_tail,
    )
    return replace(ahead, policy=replace(ahead.policy, updating=online))


def by_standard_sampling(context: TrainingContext, settings: SampledSddpTraining) -> Trained:
    own = settings.sampling
    return _by_settings(
        context, settings, StandardSampling(own.draws_per_state, own.control_variate)
    )


def by_importance_sampling(context: TrainingContext, settings: SampledSddpTraining) -> Trained:
    own, net_load_mw = settings.sampling, context.model.system.net_load_mw.sum(axis=1)
    peak_step = 1 + int(np.argmax(net_load_mw[1:]))  # nothing is sampled at the first
    sampler = ImportanceSampling(
        draws_per_state=own.draws_per_state,
        storage_bins=own.storage_bins,
        nominal_share=own.nominal_share,
        patience=own.patience,
        has_control_variate=own.control_variate,
        stores="energy",
        traced_step=context.model.root_stages + peak_step,
    )
    return _by_settings(context, settings, sampler)


def _by_settings(context: TrainingContext, settings: SddpTraining, sampler: Sampler) -> Trained:
    trained, policy = context.without_cuts(context.wind, settings.solver)
    if settings.outcome_sample:
        rng = context.stream("sample")
        policy.process = FixedSample.of(policy.process, settings.outcome_sample, rng)
    sddp = _variant(trained.framing, settings, sampler, context.no_storage_cost_usd)
    sddp = replace(sddp, threads=context.threads)
    if not context.measures_gap:
        sddp = replace(sddp, gap_check=None)
    done = _train(context, trained, policy, sddp, settings.validation_paths)
    if sddp.gap_check is None:
        return done
    # Fresh paths: an estimate that ended the training was lucky, on average.
    gap = bellman_gap(policy, settings.gap.final_paths, context.stream("gap"))
    warn_if_negative(gap, done.training.first_stage_value, policy, context.label)
    bounded = replace(
        done.training,
        lower_bound_usd=done.training.first_stage_value,
        gap_usd=gap.mean,
        gap_se_usd=gap.standard_error,
    )
    return replace(done, training=bounded)


def _train(
    context: TrainingContext,
    trained: GridPolicy,
    policy: CutPolicy,
    sddp: Sddp,
    validation_paths: int = 0,
) -> Trained:
    progress = Progress(context.label, sddp.stop, has_bound=sddp.gap_check is not None)
    fresh, resume = sddp.start(context.stream("train")), partial(sddp.resume, policy)
    training, run = context.run(trained, fresh, resume, progress, validation_paths)
    traces = []
    if isinstance(run.sampler, ImportanceSampling) and run.sampler.traced_step:
        traces.append(SamplingTrace.of(run.sampler, policy, run.sampler.traced_step))
    training = replace(training, no_storage_cost_usd=context.no_storage_cost_usd)
    return Trained(trained, training, traces)


def _variant(
    framing: Framing, settings: SddpTraining, sampler: Sampler, no_storage_cost_usd: float
) -> Sddp:
    """It checks its gap only if its first-stage value is a lower bound on expected cost."""
    stop, risk, is_sampled = settings.stop, settings.risk, isinstance(sampler, StandardSampling)
    has_bound = not (is_sampled or settings.outcome_sample or risk.cvar_weight)
    rules = limits(stop)
    if stop.stall and not is_sampled:
        rules.append(StalledBound(stop.stall.iterations, stop.stall.rise_usd))
    if stop.gap_share:
        rules.append(GapTarget(stop.gap_share, no_storage_cost_usd))
    return Sddp(
        stop=rules,
        regularizer=_regularizer(settings, is_sampled),
        forward_paths=StressPaths(framing.severity, settings.stress_paths),
        sampler=sampler,
        risk=MeanCvar(risk.cvar_weight, risk.cvar_tail),
        gap_check=GapCheck(settings.gap.every, settings.gap.paths) if has_bound else None,
        initial_cut_states=framing.initial_cut_states(settings.survey_levels)
        if settings.survey_levels
        else None,
        paths_per_iteration=settings.forward_paths,
        starts_from_plan=settings.start_from_plan,
    )


def _regularizer(settings: SddpTraining, is_sampled: bool) -> Regularizer | None:
    """It ends ahead of each stopping rule but the gap's, which measures the policy itself."""
    stop, own = settings.stop, settings.regularization
    if not own.weight_usd_per_mwh:
        return None
    until: list[StoppingRule] = [IterationLimit(int(REGULARIZED_SHARE * stop.iterations))]
    if stop.seconds:
        until.append(TimeLimit(REGULARIZED_SHARE * stop.seconds))
    if stop.stall and not is_sampled:
        until.append(StalledBound(max(stop.stall.iterations // 2, 1), stop.stall.rise_usd))
    return Regularizer(own.weight_usd_per_mwh, own.decay, until)
