"""Risk-directed importance sampling: learn to draw the outcomes that cost the most."""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached, vectorized
from windkeep.uncertainty.process import Sample

# Centres and widths of the bell curves, as shares of an information state's range of outcomes. The
# two that are centred on its ends are half-normal.
CENTRES = np.array([0.0, 1.0, 1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6])
WIDTHS = np.array([1 / 4, 1 / 4, 1 / 10, 1 / 10, 1 / 10, 1 / 10, 1 / 10])


class Mixtures(NamedTuple):
    """One step's weights on the bases, fitted to cost × P separately for each storage bin.

    The first basis is the information state's own distribution, P.
    """

    cumulative: Floats  # of the bases, as `sample_at` takes them
    weights: Floats  # (bin, information state, basis)
    visits: Ints  # by bin
    typical_cost: Floats  # by bin

    @classmethod
    def nominal(cls, cumulative: Floats, bins: int) -> "Mixtures":
        weights = np.zeros((bins, *cumulative.shape[1:]))
        weights[:, :, :1] = 1.0
        return cls(cumulative, weights, np.zeros(bins, np.int64), np.zeros(bins))


@cached
def cumulative_bases(probability: Floats, level: Floats, bells: int) -> Floats:
    """Return the CDFs of P and of `bells` bell curves, as (outcome + 1, information state, basis).

    All have the same support. The bell curves lie along the outcomes' `level`.
    """
    owners, outcomes = probability.shape
    cumulative = np.zeros((outcomes + 1, owners, 1 + bells))
    for owner in range(owners):
        low, high = np.inf, -np.inf
        for outcome in range(outcomes):
            if probability[owner, outcome] > 0:
                low, high = min(low, level[outcome]), max(high, level[outcome])
        for outcome in range(outcomes):
            before, after = cumulative[outcome, owner], cumulative[outcome + 1, owner]
            place = (level[outcome] - low) / (high - low) if high > low else 0.0
            after[0] = before[0] + probability[owner, outcome]
            for bell in range(bells):
                after[1 + bell] = before[1 + bell]
                if probability[owner, outcome] > 0:
                    after[1 + bell] += np.exp(-(((place - CENTRES[bell]) / WIDTHS[bell]) ** 2) / 2)
        for outcome in range(outcomes + 1):
            for basis in range(1 + bells):
                cumulative[outcome, owner, basis] /= cumulative[outcomes, owner, basis]
    return cumulative


@cached
def shares_of(weights: Floats, nominal_share: float) -> Floats:
    """Return (information state, basis): the mixture that one bin's weights give."""
    shares, bases = np.empty(weights.shape), weights.shape[1]
    for owner in range(len(weights)):
        total = 0.0
        for basis in range(bases):
            total += weights[owner, basis]
        for basis in range(bases):
            learned = weights[owner, basis] / total if total else 1 / bases
            shares[owner, basis] = (1 - nominal_share) * learned
        shares[owner, 0] += nominal_share
    return shares


@vectorized
def learn(
    mixtures: Mixtures, place: int, sample: Sample, costs: Floats, patience: float, is_damped: bool
) -> None:
    """Take one step of size patience / (patience + visits) on the squared error of a bin's fit.

    `costs` is (information state, chosen outcome). The paper's step is not damped: it fits the
    costs as they are, and ignores the fit's curvature.
    """
    cumulative, weights, mean_cost = mixtures.cumulative, mixtures.weights[place], 0.0
    owners, bases, draws = len(weights), 1 + len(CENTRES), len(sample.chosen)
    for owner in range(owners):
        for draw in range(draws):
            mean_cost += sample.weights[owner, draw] * costs[owner, draw] / owners
    mixtures.visits[place] += 1
    visits = mixtures.visits[place]
    # In units of the typical cost, the target is near a distribution whatever the currency.
    mixtures.typical_cost[place] += (mean_cost - mixtures.typical_cost[place]) / visits
    typical_cost = mixtures.typical_cost[place] if is_damped else 1.0
    if typical_cost <= 0:
        return
    gradient, curvature, mass = np.zeros((owners, bases)), np.zeros(owners), np.empty(bases)
    for draw in range(draws):
        outcome, draw_weight = sample.chosen[draw], sample.draws_per_probability[draw]
        for owner in range(owners):
            fitted, square = 0.0, 0.0
            for basis in range(bases):
                below = cumulative[outcome, owner, basis]
                mass[basis] = cumulative[outcome + 1, owner, basis] - below
                fitted += weights[owner, basis] * mass[basis]
                square += mass[basis] ** 2
            error = fitted - costs[owner, draw] / typical_cost * mass[0]
            curvature[owner] += square * draw_weight
            for basis in range(bases):
                gradient[owner, basis] += mass[basis] * error * draw_weight
    for owner in range(owners):
        step = patience / (patience + visits)
        if is_damped:  # a step longer than the inverse of the curvature would overshoot
            step /= max(curvature[owner], 1.0)
        for basis in range(bases):
            weights[owner, basis] = max(weights[owner, basis] - step * gradient[owner, basis], 0.0)
