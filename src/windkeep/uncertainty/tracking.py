"""Follow one day's wind step by step: what it tells a policy, and how long a deficit may last."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from windkeep.arrays import Floats
from windkeep.uncertainty.autoregression import Innovations
from windkeep.uncertainty.crossing import CrossingFilter, CrossingProcess
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Process

SIMULATED_PATHS = 2000


@dataclass(frozen=True)
class Tracker:
    """What is known after one step's wind. Seeing more gives a new tracker."""

    process: Process
    outlook: WindOutlook
    step: int = -1
    error_mw: float = 0.0
    outcome: Floats | None = None
    belief: Floats | None = None
    crossing: CrossingFilter | None = None
    lags: Floats | None = None

    def after(self, step: int, wind_mw: Floats) -> "Tracker":
        """If steps were skipped, a run of errors is taken to be of unknown age."""
        process, errors = self.process, wind_mw - self.outlook.forecast_mw[step]
        seen = replace(self, step=step, error_mw=errors.sum(), outcome=wind_mw, belief=np.ones(1))
        if isinstance(process, CrossingProcess):
            levels = self.outlook.levels_behind(step, process.model.error_level, wind_mw)
            if self.crossing and step == self.step + 1:
                (crossing := copy(self.crossing)).update(levels)
            else:
                crossing = CrossingFilter(process.model, levels)
            return replace(seen, belief=crossing.belief[0], crossing=crossing)
        if isinstance(process, Innovations):
            lags = (
                np.zeros((1, process.lags.coefficient.shape[1])) if self.lags is None else self.lags
            )
            innovation = errors - process.lags.expected(lags)[0]
            return replace(seen, outcome=innovation, lags=process.lags.shifted(lags, errors[None]))
        return replace(seen, belief=process.belief_at(step, wind_mw[None])[0])  # type: ignore[attr-defined]

    def chance_that_deficit_lasts(self, steps: int) -> float:
        """That the wind stays at or below its forecast for so many more steps."""
        if self.error_mw > 0:
            return 0.0
        if self.crossing:
            model, ages = self.crossing.model, self.crossing.elapsed[0] + np.arange(steps)
            hazards = model.hazard[
                self.crossing.is_first_run[0], np.minimum(ages, model.hazard.shape[1] - 1)
            ]
            return float(self.crossing.belief[0] @ (1 - hazards).prod(axis=0)[model.crossing_of])
        if isinstance(self.process, Innovations) and self.lags is not None:
            lags, lasts = self.lags.repeat(SIMULATED_PATHS, axis=0), np.ones(SIMULATED_PATHS, bool)
            drawn = np.random.default_rng(0).choice(
                self.process.model.residual, (steps, SIMULATED_PATHS)
            )
            for innovations in drawn * self.outlook.capacity_mw:
                errors = self.process.lags.expected(lags) + innovations
                lags = self.process.lags.shifted(lags, errors)
                lasts = lasts & (errors.sum(axis=1) <= 0)
            return float(lasts.mean())
        chain, weights = self.process.chain.steps, np.array(self.belief)
        if len(chain[-1].values) == 1:
            return np.nan  # a policy that trusts the forecast has no view on it
        for step in np.minimum(self.step + 1 + np.arange(steps), len(chain) - 1):
            is_deficit = chain[step].values.sum(axis=1) <= self.outlook.forecast_mw[step].sum()
            weights = (weights @ chain[step].probability * is_deficit) @ chain[step].posterior
        return float(weights.sum())
