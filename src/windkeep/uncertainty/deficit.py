"""The probability that wind at or below its forecast stays there for some more steps."""

import numpy as np

from windkeep.arrays import Floats
from windkeep.uncertainty.autoregression import Innovations
from windkeep.uncertainty.crossing import CrossingFilter
from windkeep.uncertainty.process import Chain

SIMULATED_PATHS = 2000


def by_run_length(known: CrossingFilter, steps: int) -> float:
    """Return the probability from the hazards of the run, for a filter of one path."""
    ages = known.elapsed[0] + np.arange(steps)
    hazards = known.model.hazard(known.is_first_run.repeat(steps), ages)
    return float(known.belief[0] @ (1 - hazards).prod(axis=0)[known.model.crossing_of])


def by_simulation(process: Innovations, lags_mw: Floats, steps: int) -> float:
    lags_mw, lasts = np.tile(lags_mw, (SIMULATED_PATHS, 1)), np.ones(SIMULATED_PATHS, bool)
    drawn = np.random.default_rng(0).choice(process.model.residual, (steps, SIMULATED_PATHS))
    for innovations_mw in drawn * process.outlook.capacity_mw:
        errors_mw = process.lags.expected(lags_mw) + innovations_mw
        lags_mw = process.lags.shifted(lags_mw, errors_mw)
        lasts &= errors_mw.sum(axis=1) <= 0
    return float(lasts.mean())


def by_chain(chain: Chain, forecast_mw: Floats, step: int, belief: Floats, steps: int) -> float:
    """Return the probability under a chain whose last step repeats. `forecast_mw` holds totals."""
    if len(chain.steps[-1].values) == 1:
        return np.nan  # a policy that trusts the forecast has no such probability
    weights = belief
    for later in np.minimum(step + 1 + np.arange(steps), len(chain.steps) - 1):
        outcomes = chain.steps[later]
        is_deficit = outcomes.values.sum(axis=1) <= forecast_mw[later]
        weights = np.where(is_deficit, weights @ outcomes.probability, 0.0) @ outcomes.posterior
    return float(weights.sum())
