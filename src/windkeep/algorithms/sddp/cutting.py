"""Turn the solutions of one sweep into a Benders cut per information state of the step before."""

from typing import NamedTuple

import numpy as np

from windkeep.algorithms.sddp.importance import Mixtures, learn
from windkeep.algorithms.sddp.risk import RiskMeasure, entropy_penalty, reweighted
from windkeep.algorithms.sddp.sampling import Sampling, storage_bin
from windkeep.arrays import Floats
from windkeep.compiling import FAST_MATH, cached_with
from windkeep.lp.future import CutArrays, add_cuts, tangents
from windkeep.uncertainty.process import Sample

SOURCES = (
    "algorithms/sddp/importance.py",
    "algorithms/sddp/risk.py",
    "algorithms/sddp/sampling.py",
    "lp/future.py",
    "lp/simd.py",
    "uncertainty/process.py",
)


class Backward(NamedTuple):
    """What the backward pass knows of a step, apart from its LP."""

    probability: Floats
    posterior: Floats
    discount: Floats
    mean_belief: Floats  # probability @ posterior
    mixtures: Mixtures
    cuts: CutArrays
    risk: RiskMeasure


@cached_with(*SOURCES, nogil=True)
def cut(
    step: Backward,
    sampling: Sampling,
    state: Floats,
    sample: Sample,
    values: Floats,
    slopes: Floats,
    before: CutArrays,
) -> None:
    """Add a cut for each information state by reweighting one sweep, and let the sampler learn."""
    weights = reweighted(step.risk, sample.weights, values)
    penalty = entropy_penalty(step.risk, sample.weights, weights)
    mean, mean_slope = np.zeros(len(weights)), np.zeros((len(weights), len(state)))
    _add_mixed(mean, mean_slope, weights, values, slopes)
    if sampling.draws_per_state:
        predicted, predicted_slope = tangents(step.cuts, state)
        if sampling.has_control_variate:
            _add_mixed(mean, mean_slope, belief_shortfall(step, sample), predicted, predicted_slope)
            _clip_to_seen(mean_slope, slopes, predicted_slope)
        if sampling.patience:
            costs = _importance(step, sample, values, predicted, sampling.has_control_variate)
            place = storage_bin(sampling, step.mixtures, state)
            learn(step.mixtures, place, sample, costs, sampling.patience, sampling.is_damped)
    for owner, discount in enumerate(step.discount):
        mean[owner] = discount * (mean[owner] - penalty[owner])
        for dimension in range(len(state)):
            mean_slope[owner, dimension] *= discount
    add_cuts(before, state, mean, mean_slope)


@cached_with(*SOURCES, fastmath=FAST_MATH)
def belief_shortfall(step: Backward, sample: Sample) -> Floats:
    """Return (information state before, after): the true mean belief minus the sample's.

    The cost-to-go of the incoming state is most of what differs between outcomes, and the cuts
    give it for each belief without a solve. So it serves as a control variate.
    """
    shortfall = step.mean_belief.copy()
    for draw, outcome in enumerate(sample.chosen):
        for later in range(shortfall.shape[1]):
            belief = step.posterior[outcome, later]
            if belief != 0.0:
                for owner in range(len(shortfall)):
                    shortfall[owner, later] -= sample.weights[owner, draw] * belief
    return shortfall


@cached_with(*SOURCES, fastmath=FAST_MATH)
def _add_mixed(
    mean: Floats, mean_slope: Floats, weights: Floats, values: Floats, slopes: Floats
) -> None:
    """Add weights @ values to `mean`, and weights @ slopes to `mean_slope`."""
    for owner in range(len(weights)):
        for index in range(len(values)):
            weight = weights[owner, index]
            if weight != 0.0:
                mean[owner] += weight * values[index]
                for dimension in range(slopes.shape[1]):
                    mean_slope[owner, dimension] += weight * slopes[index, dimension]


@cached_with(*SOURCES, fastmath=FAST_MATH)
def _clip_to_seen(mean_slope: Floats, slopes: Floats, predicted_slope: Floats) -> None:
    """Clip the corrected mean slope to the range of the slopes seen, where a true mean must lie.

    Near a kink the cuts' slope predicts a solve's badly, and the control variate can overshoot
    until stored energy seems to cost money.
    """
    for dimension in range(mean_slope.shape[1]):
        least, most = np.inf, -np.inf
        for seen in (slopes, predicted_slope):
            for index in range(len(seen)):
                least, most = min(least, seen[index, dimension]), max(most, seen[index, dimension])
        for owner in range(len(mean_slope)):
            mean_slope[owner, dimension] = min(max(mean_slope[owner, dimension], least), most)


@cached_with(*SOURCES, fastmath=FAST_MATH)
def _importance(
    step: Backward, sample: Sample, values: Floats, predicted: Floats, has_control_variate: bool
) -> Floats:
    """Return (information state, chosen outcome): what the sampler should draw in proportion to."""
    residuals, costs = values.copy(), np.empty(sample.weights.shape)
    for draw, outcome in enumerate(sample.chosen):
        for later in range(len(predicted)):
            residuals[draw] -= step.posterior[outcome, later] * predicted[later]
    for owner in range(len(costs)):
        mean = 0.0
        for draw, residual in enumerate(residuals):
            mean += sample.weights[owner, draw] * residual
        for draw, residual in enumerate(residuals):
            costs[owner, draw] = abs(residual - mean) if has_control_variate else max(residual, 0.0)
    return costs
