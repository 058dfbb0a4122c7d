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
    """Each value function has this many equal segments."""
    step_size: Literal["harmonic", "bakf"] = "harmonic"
    """The rule for how far an observation moves a slope."""
    patience: Positive = 5.0
    """The harmonic step is patience / (patience + visits)."""
    bakf_target: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """The step to which the running means of the BAKF rule settle."""
    interval_share: Share = 0.5
    """CAVE's first updates reach this share of a function to each side."""
    interval_halving_visits: Positive = 25.0
    """That reach halves every so many visits, down to one segment."""


class Stall(Section):
    iterations: Count = 20
    """The length of the window."""
    rise_usd: NotNegative
    """Stop when the bound rises by no more than this within the window. Sampled policies have no
    bound, and ignore it."""


class Stop(Section):
    iterations: Iterations = 100
    """Stop after this many iterations."""
    seconds: Positive | None = None
    """Stop after this much processor time. The policy then depends on the machine."""
    solves: Count | None = None
    """SDDP stops after the iteration that brings its LPs to this many."""
    forward_gap_share: Annotated[Number, Field(gt=0, le=1)] | None = None
    """SDDP stops when its last ten forward passes cost, on average, at most this share more than
    the first-stage value. This is the lead paper's rule, and it can stop by luck."""
    stall: Stall | None = None
    gap_share: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Stop when the gap, plus two standard errors, is within this share of storage's value.
    Sampled and risk-averse policies have no gap, and ignore it."""


class GapSettings(Section):
    every: Count = 25
    """Iterations between estimates of the gap."""
    paths: Paths = 6
    """Paths for each estimate. A path costs up to one iteration."""
    final_paths: Paths = 30
    """Fresh paths for the estimate that is reported."""


class Regularization(Section):
    weight_usd_per_mwh: NotNegative = 10.0
    """The marginal penalty at a distance of a battery's whole capacity. Zero turns it off."""
    decay: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """Multiplies the weight at each iteration."""
    closing_share: Annotated[Number, Field(ge=0, lt=1)] = 0.25
    """This last share of training has no proximal term. The papers have no such closing passes."""


class SamplingSettings(Section):
    control_variate: bool = True
    """Sample only what the cuts do not already give, and guide importance sampling by its spread.
    Without it, the estimator and the target are the paper's, and the cuts drift far upward."""
    draws_per_state: Count = 1
    """Outcomes that a sampled policy draws per information state and step."""
    storage_bins: Count = 4
    """Importance sampling learns separately for this many ranges of the total energy in store."""
    nominal_share: Share = 0.2
    """The share of the true distribution that stays in its mixture. The paper keeps none."""
    patience: Positive = 20.0
    """Its step size is patience / (patience + visits)."""
    damped: bool = True
    """Scale that step to the costs and to the fit's curvature. The paper does not."""


class RiskSettings(Section):
    cvar_weight: Share = 0.0
    """The weight of CVaR against the mean, at every step. Zero is risk-neutral."""
    cvar_tail: Annotated[Number, Field(gt=0, le=1)] = 0.1
    """The share of most expensive outcomes over which CVaR averages."""


class OnlineSettings(Section):
    iterations: Iterations = 1
    """What `sddp_online` adds before each decision."""
    whole_every_steps: Count = 4
    """At one step in so many, they cover the rest of the horizon. At the others, eight steps."""
    seconds: Positive | None = None
    """It begins no iteration after this much processor time in one step. Its decisions then
    depend on the machine."""


class SdlpSettings(Section):
    source: Literal["model", "history"] = "model"
    """Learn from paths of `wind.process`, or from the real errors of the training weeks."""
    proximal_usd_per_mwh: NotNegative = 20.0
    """The marginal penalty at a distance from the incumbent of a state's whole range."""
    settling_iterations: Annotated[Whole, Field(ge=0)] = 100
    """After `stop.iterations` new paths, revisit them this often. The paper does not."""
    nested_fading: bool = True
    """Fade old cuts once for each step to come, which keeps them valid. The paper does it once."""


class SdpSettings(Section):
    levels: Annotated[Whole, Field(ge=2)] = 6
    """The grid's levels of each battery's energy, and of each ramp-limited output."""
    wind_levels: Annotated[Whole, Field(ge=2)] = 7
    """Its levels of wind."""


class SolverTraining(Section):
    """A policy is given only the section that it declares, and runs again only if that changes."""

    solver: Literal["auto", "kernel", "highs"] = "auto"
    """What solves the stages, in training and in tests. Both are exact. `auto` chooses from a
    stage's structure, and takes the kernel for a dispatch."""


class IterativeTraining(SolverTraining):
    stop: Stop = Stop()
    validation_paths: Annotated[Whole, Field(ge=0, le=limits.PATHS)] = 0
    """Test the policy on this many fixed paths as it trains, to measure its convergence."""


class SddpTraining(IterativeTraining):
    gap: GapSettings = GapSettings()
    regularization: Regularization = Regularization()
    risk: RiskSettings = RiskSettings()
    forward_paths: Count = 1
    """SDDP follows this many paths per iteration, and makes cuts along each."""
    outcome_sample: Count | None = None
    """SDDP trains on a fixed sample of this many outcomes per step, and then has no bound."""
    redraw_sample: bool = False
    """Draw that sample anew for each backward sweep."""
    survey_levels: Annotated[Whole, Field(ge=0, le=1000)] = 6
    """Before the first iteration, make initial cuts at this many states of charge. Each costs
    about two iterations. Zero starts from a myopic policy, as the paper does."""
    start_from_plan: bool = True
    """Where the wind is certain, SDDP starts from the duals of one LP over the horizon, and its
    policy breaks ties toward that LP's plan."""
    stress_paths: Annotated[Count, Field(le=limits.PATHS)] = 40
    """Two forward passes in three follow the worst wind among up to this many paths. With 1 they
    all follow typical paths, as in the paper."""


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
