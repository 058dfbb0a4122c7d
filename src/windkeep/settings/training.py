"""Define the settings of training."""

from typing import Annotated, Literal

from pydantic import Field

from windkeep import limits
from windkeep.settings.section import (
    Count,
    Iterations,
    NotNegative,
    Number,
    Paths,
    Positive,
    Section,
    Share,
    Whole,
)


class AdpSettings(Section):
    segments: Count = 48
    """The number of equal segments in each piecewise-linear value function."""
    step_size: Literal["harmonic", "bakf"] = "harmonic"
    """The step-size rule for updating the slopes."""
    patience: Positive = 5.0
    """The parameter of the harmonic step size, which is patience / (patience + visits)."""
    bakf_target: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """The limiting step size of the running means in the BAKF (bias-adjusted Kalman filter)
    rule."""
    interval_share: Share = 0.5
    """The initial half-width of the CAVE update interval, as a share of the value function's
    domain."""
    interval_halving_visits: Positive = 25.0
    """The number of visits after which that interval halves, down to a minimum of one segment."""


class Stall(Section):
    iterations: Count = 20
    """The number of iterations over which the rise of the lower bound is measured."""
    rise_usd: NotNegative
    """Stop when the lower bound rises by no more than this over those iterations. Sampled policies
    have no bound, and ignore this rule."""


class Stop(Section):
    iterations: Iterations = 100
    """Stop after this many iterations."""
    seconds: Positive | None = None
    """Stop after this much CPU time. The policy then depends on the machine's speed."""
    solves: Count | None = None
    """Stop SDDP after the iteration in which the number of LP solves reaches this limit."""
    forward_gap_share: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Stop SDDP when the mean cost of the last ten forward passes exceeds the first-stage value by
    at most this share. This is the lead paper's rule, and sampling noise can trigger it early."""
    stall: Stall | None = None
    gap_share: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Stop when the optimality gap plus two standard errors is at most this share of the value of
    storage. Sampled and risk-averse policies have no gap, and ignore this rule."""


class GapSettings(Section):
    every: Count = 25
    """The number of iterations between estimates of the optimality gap."""
    paths: Paths = 6
    """The number of paths in each estimate. A path takes up to as long as one iteration."""
    final_paths: Paths = 30
    """The number of new paths in the final estimate, which is the one reported."""


class Regularization(Section):
    weight_usd_per_mwh: NotNegative = 10.0
    """The weight of the proximal term: its marginal penalty at a distance of one battery capacity.
    Zero turns regularization off."""
    decay: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """The factor by which the weight is multiplied at each iteration."""
    closing_share: Annotated[Number, Field(ge=0, lt=1)] = 0.25
    """The final share of training that runs without the proximal term. The papers have no such
    closing passes."""


class SamplingSettings(Section):
    control_variate: bool = True
    """Use the existing cuts as a control variate: sample only the residual, and guide importance
    sampling by its spread. If false, the estimator and the target distribution are the paper's, and
    the cuts drift far upward."""
    draws_per_state: Count = 1
    """The number of outcomes that a sampled policy draws for each information state and step."""
    storage_bins: Count = 4
    """The number of bins of total stored energy. Importance sampling learns a separate distribution
    for each."""
    nominal_share: Share = 0.2
    """The weight of the nominal (true) distribution in the importance-sampling mixture. The paper
    uses zero."""
    patience: Positive = 20.0
    """The parameter of importance sampling's step size, which is patience / (patience + visits)."""
    damped: bool = True
    """Scale that step size by the costs and by the curvature of the fit. The paper does not."""


class RiskSettings(Section):
    cvar_weight: Share = 0.0
    """The weight of CVaR in the nested mean-CVaR risk measure, applied at every step. Zero is
    risk-neutral."""
    cvar_tail: Annotated[Number, Field(gt=0, le=1)] = 0.1
    """The tail probability of CVaR: the share of the most expensive outcomes that it averages."""


class OnlineSettings(Section):
    iterations: Iterations = 1
    """The number of iterations that `sddp_online` adds before each decision."""
    whole_every_steps: Count = 4
    """The interval, in steps, at which those iterations cover the rest of the horizon. At other
    steps they cover the next eight."""
    seconds: Positive | None = None
    """The CPU time per step after which no further iteration starts. The decisions then depend on
    the machine's speed."""


class SdlpSettings(Section):
    source: Literal["model", "history"] = "model"
    """The source of the training paths: `model` samples `wind.process`, and `history` uses the
    historical forecast errors of the training weeks."""
    proximal_usd_per_mwh: NotNegative = 20.0
    """The weight of the proximal term: its marginal penalty when a state is its whole range away
    from the incumbent."""
    settling_iterations: Annotated[Whole, Field(ge=0)] = 100
    """The number of extra iterations that revisit earlier paths, after the `stop.iterations` new
    ones. The paper has none."""
    nested_fading: bool = True
    """Scale down old cuts once for each remaining step, which keeps them valid. The paper scales
    them only once."""


class SdpSettings(Section):
    levels: Annotated[Whole, Field(ge=2)] = 6
    """The number of grid points for each battery's state of charge and for each ramp-limited
    output."""
    wind_levels: Annotated[Whole, Field(ge=2)] = 7
    """The number of grid points for the wind."""


class SolverTraining(Section):
    """A policy receives only the section that it declares, and reruns only if that changes."""

    solver: Literal["auto", "kernel", "highs"] = "auto"
    """The LP solver for the stages, in training and in tests. The built-in `kernel` and `highs` are
    both exact. `auto` chooses by a stage's structure, and uses the kernel for dispatch problems."""


class IterativeTraining(SolverTraining):
    stop: Stop = Stop()
    validation_paths: Annotated[Whole, Field(ge=0, le=limits.PATHS)] = 0
    """The number of fixed paths on which the policy is evaluated during training, to measure
    convergence."""


class SddpTraining(IterativeTraining):
    gap: GapSettings = GapSettings()
    regularization: Regularization = Regularization()
    risk: RiskSettings = RiskSettings()
    forward_paths: Count = 1
    """The number of forward paths in each SDDP iteration. Cuts are added along each of them."""
    outcome_sample: Count | None = None
    """Train SDDP on a fixed sample of this many outcomes per step (a sample average approximation).
    It then gives no lower bound."""
    redraw_sample: bool = False
    """Draw a new sample for each backward sweep."""
    survey_levels: Annotated[Whole, Field(ge=0, le=1000)] = 6
    """The number of states of charge at which initial cuts are added before the first iteration.
    Each takes about as long as two iterations. With zero, training starts from a myopic policy, as
    in the paper."""
    start_from_plan: bool = True
    """If the wind is deterministic, warm-start SDDP from the duals of one LP over the whole
    horizon. The policy then breaks ties in favour of that LP's solution."""
    stress_paths: Annotated[Count, Field(le=limits.PATHS)] = 40
    """Two of every three forward passes follow the worst wind among up to this many sampled paths.
    With 1, all passes follow ordinary sampled paths, as in the paper."""


class SampledSddpTraining(SddpTraining):
    sampling: SamplingSettings = SamplingSettings()


class OnlineSddpTraining(SddpTraining):
    online: OnlineSettings = OnlineSettings()


class AdpTraining(IterativeTraining):
    adp: AdpSettings = AdpSettings()


class SdlpTraining(IterativeTraining):
    sdlp: SdlpSettings = SdlpSettings()


class SdpTraining(SolverTraining):
    sdp: SdpSettings = SdpSettings()


class TrainingSettings(
    SdpTraining, SdlpTraining, AdpTraining, OnlineSddpTraining, SampledSddpTraining
):
    pass
