"""Train each policy: by SDDP and its variants, as a baseline, or by another algorithm."""

from dataclasses import replace
from functools import partial

import numpy as np

from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.forward_paths import StressPaths
from windkeep.algorithms.sddp.gap import bellman_gap, warn_if_negative
from windkeep.algorithms.sddp.online import OnlineTraining
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import RiskMeasure
from windkeep.algorithms.sddp.sampling import (
    ImportanceSampling,
    OneSidedSampling,
    Sampler,
    StandardSampling,
)
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.sdlp.train import Sdlp
from windkeep.algorithms.sdp import Sdp
from windkeep.algorithms.stopping import (
    ForwardGap,
    GapTarget,
    IterationLimit,
    SolveLimit,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.evaluation.training import SamplingTrace, Training, proposal_movement
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.training import (
    AdpTraining,
    OnlineSddpTraining,
    SampledSddpTraining,
    SddpTraining,
    SdlpTraining,
    SdpTraining,
    SolverTraining,
)
from windkeep.study.grid.context import Trained, TrainingContext, bare_forecast, limits
from windkeep.study.grid.model import initial_cut_states, severity, with_wind
from windkeep.study.grid.paths import historical_paths, sample_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.training import build_adp
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.derived import FixedSample, Replay
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.levels import Fading
from windkeep.uncertainty.process import Simulator

FORECAST_CUT_LEVELS = 12
PATHS_TO_DISCRETIZE = 20_000


def myopic(context: TrainingContext, settings: SolverTraining) -> Trained:
    trained, policy = context.without_cuts(context.wind, settings.solver)
    return _train(context, trained, policy, Sddp([IterationLimit(0)]))


def rolling(context: TrainingContext, settings: SolverTraining) -> Trained:
    """Fit the rate at which forecast errors decay, the rolling-horizon LP's only parameter."""
    assert context.history is not None
    fading = Fading.fit(context.history.training_errors, context.model.system.step_minutes)
    untrained = myopic(context, settings)
    return replace(untrained, policy=replace(untrained.policy, updating=fading))


def for_the_forecast(context: TrainingContext, settings: SolverTraining) -> Trained:
    """Make one pass along the optimal plan. The initial cuts value the states off that plan."""
    trained, policy = context.without_cuts(context.wind, settings.solver)
    states = initial_cut_states(trained.model, FORECAST_CUT_LEVELS)
    sddp = Sddp([IterationLimit(1)], initial_cut_states=states, starts_from_plan=True)
    return _train(context, trained, policy, sddp)


def without_storage(context: TrainingContext, settings: SolverTraining) -> Trained:
    """Train the baseline. Even without storage, the cumulative load shedding is a state."""
    trained, policy = context.without_cuts(context.wind, settings.solver)
    stop: list[StoppingRule] = [IterationLimit(40), StalledBound(iterations=5, rise=1.0)]
    sddp = Sddp(
        stop, initial_cut_states=initial_cut_states(trained.model, 1), starts_from_plan=True
    )
    return _train(context, trained, policy, sddp)


def on_every_outcome(context: TrainingContext, settings: SddpTraining) -> Trained:
    if settings.outcome_sample and settings.redraw_sample:
        redrawn = StandardSampling(settings.outcome_sample, has_control_variate=False)
        return _by_settings(context, settings, redrawn)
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


def by_one_sided_sampling(context: TrainingContext, settings: SampledSddpTraining) -> Trained:
    own = settings.sampling
    return _by_settings(
        context, settings, OneSidedSampling(own.draws_per_state, own.control_variate)
    )


def by_importance_sampling(context: TrainingContext, settings: SampledSddpTraining) -> Trained:
    own, net_load_mw = settings.sampling, context.model.system.net_load_mw.sum(axis=1)
    peak_step = 1 + int(np.argmax(net_load_mw[1:]))  # nothing is sampled at the first
    sampler = ImportanceSampling(
        draws_per_state=own.draws_per_state,
        storage_bins=own.storage_bins,
        nominal_share=own.nominal_share,
        patience=own.patience,
        is_damped=own.damped,
        has_control_variate=own.control_variate,
        stores="energy",
        traced_step=context.model.timeline.stage_of(peak_step),
    )
    return _by_settings(context, settings, sampler)


def _by_settings(context: TrainingContext, settings: SddpTraining, sampler: Sampler) -> Trained:
    trained, policy = context.without_cuts(context.wind, settings.solver)
    if settings.outcome_sample and not settings.redraw_sample:
        rng = context.stream("sample")
        policy.process = FixedSample.of(policy.process, settings.outcome_sample, rng)
    sddp = _variant(trained.model, settings, sampler, context.no_storage_cost_usd)
    sddp = replace(sddp, threads=context.threads)
    if not context.measures_gap:
        sddp = replace(sddp, gap_check=None)
    done = _train(context, trained, policy, sddp, settings.validation_paths)
    if sddp.gap_check is None:
        return done
    # Use new paths, since an estimate that stopped the training is biased low.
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
    progress = context.progress(sddp.stop, has_bound=sddp.gap_check is not None)
    fresh, resume = sddp.start(context.stream("train")), partial(sddp.resume, policy)
    training, run = context.run(trained, fresh, resume, progress, validation_paths)
    traces = []
    if isinstance(run.sampler, ImportanceSampling) and run.sampler.traced_step:
        traces.append(SamplingTrace.of(run.sampler, policy, run.sampler.traced_step))
    if isinstance(run.sampler, ImportanceSampling | OneSidedSampling):
        distance, shift = proposal_movement(run.sampler, policy)
        training = replace(training, proposal_distance=distance, proposal_shift=shift)
    training = replace(training, no_storage_cost_usd=context.no_storage_cost_usd)
    return Trained(trained, training, traces)


def _variant(
    model: DispatchModel, settings: SddpTraining, sampler: Sampler, no_storage_cost_usd: float
) -> Sddp:
    """Assemble SDDP. It checks its gap only if its first-stage value bounds the expected cost."""
    stop, risk, is_sampled = settings.stop, settings.risk, isinstance(sampler, StandardSampling)
    has_bound = not (is_sampled or settings.outcome_sample or risk.cvar_weight)
    rules = limits(stop)
    if stop.solves:
        rules.append(SolveLimit(stop.solves))
    if stop.forward_gap_share:
        rules.append(ForwardGap(stop.forward_gap_share))
    if stop.stall and not is_sampled:
        rules.append(StalledBound(stop.stall.iterations, stop.stall.rise_usd))
    if stop.gap_share:
        rules.append(GapTarget(stop.gap_share, no_storage_cost_usd))
    return Sddp(
        stop=rules,
        regularizer=_regularizer(settings, is_sampled),
        forward_paths=StressPaths(partial(severity, model), settings.stress_paths),
        sampler=sampler,
        risk=RiskMeasure(risk.cvar_weight, risk.cvar_tail),
        gap_check=GapCheck(settings.gap.every, settings.gap.paths) if has_bound else None,
        initial_cut_states=initial_cut_states(model, settings.survey_levels)
        if settings.survey_levels
        else None,
        paths_per_iteration=settings.forward_paths,
        starts_from_plan=settings.start_from_plan,
    )


def _regularizer(settings: SddpTraining, is_sampled: bool) -> Regularizer | None:
    """Return the regularizer. It ends before any stopping rule does, except those on the gap."""
    stop, own = settings.stop, settings.regularization
    if not own.weight_usd_per_mwh:
        return None
    if not own.closing_share:
        return Regularizer(own.weight_usd_per_mwh, own.decay)
    share = 1 - own.closing_share
    until: list[StoppingRule] = [IterationLimit(int(share * stop.iterations))]
    if stop.seconds:
        until.append(TimeLimit(share * stop.seconds))
    if stop.solves:
        until.append(SolveLimit(share * stop.solves))
    if stop.stall and not is_sampled:
        until.append(StalledBound(max(stop.stall.iterations // 2, 1), stop.stall.rise_usd))
    return Regularizer(own.weight_usd_per_mwh, own.decay, until)


def by_adp(context: TrainingContext, settings: AdpTraining) -> Trained:
    model = with_wind(context.model, context.wind)
    steps = model.process.chain.steps
    mesh = Mesh.spanning(*model.state_range, settings.adp.segments)
    table = ValueTable.flat(len(steps), steps[0].posterior.shape[1], mesh)
    policy = SeparablePolicy(model.problem, model.process, table, settings.solver)
    trained = GridPolicy(model, context.wind, policy)
    adp = build_adp(settings.adp, limits(settings.stop), backpropagates=True)
    training, _ = context.run(
        trained,
        adp.start(policy, context.stream("train")),
        partial(adp.resume, policy, model.process),
        context.progress(adp.stop, has_bound=False),
        settings.validation_paths,
    )
    return Trained(trained, training)


def by_sdlp(context: TrainingContext, settings: SdlpTraining) -> Trained:
    """Train SDLP. It has no information states, so only an autoregression gives it memory."""
    model, stop, own = context.model, settings.stop, settings.sdlp
    known = context.wind if isinstance(context.wind, VarModel) else bare_forecast(model)
    trained, policy = context.without_cuts(known, settings.solver)
    simulator: Simulator = with_wind(model, context.wind).process
    if context.history:
        _, wind_mw = historical_paths(model.system, context.history, held_out=False)
        simulator = Replay(trained.model.outcomes(model.drawn_paths(wind_mw)))
    rules = limits(stop, own.settling_iterations)
    sdlp = Sdlp(rules, stop.iterations, own.proximal_usd_per_mwh, own.nested_fading)
    training, _ = context.run(
        trained,
        sdlp.start(policy, context.stream("train")),
        partial(sdlp.resume, policy, simulator),
        context.progress(sdlp.stop, has_bound=False),
        settings.validation_paths,
    )
    return Trained(trained, training)


def by_sdp(context: TrainingContext, settings: SdpTraining) -> Trained:
    own, rng = settings.sdp, context.stream("train")
    paths = sample_wind(context.wind, context.model.system, PATHS_TO_DISCRETIZE, rng)
    trained, policy = context.without_cuts(
        DiscretizedWind.of(paths, own.wind_levels), settings.solver
    )
    lows, highs = trained.model.state_range
    levels = [np.unique(np.linspace(low, high, own.levels)) for low, high in zip(lows, highs)]
    return Trained(trained, Training.of(Sdp(levels).train(policy), policy.count))
