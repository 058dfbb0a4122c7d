"""The dispatch as one policy sees it: with its wind's lags, and after the slow units' choice."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.extension import extended
from windkeep.lp.stage import Limits, Problem, Rows, Stage
from windkeep.models.dispatch import DispatchModel
from windkeep.uncertainty.autoregression import Innovations, Lags
from windkeep.uncertainty.derived import Delayed
from windkeep.uncertainty.process import Process


@dataclass(frozen=True)
class Framing:
    """An autoregression adds its lags to the state, and makes its innovations the outcomes.

    Slow units add a *root stage* ahead of the first step, in which they choose their output
    before any wind is seen. That is the two-scale model.
    """

    model: DispatchModel
    wind: Process

    @cached_property
    def lags(self) -> Lags | None:
        return self.wind.lags if isinstance(self.wind, Innovations) else None

    @property
    def root_stages(self) -> int:
        return int(self.model.ramps.is_slow.any())

    @cached_property
    def process(self) -> Process:
        return Delayed(self.wind) if self.root_stages else self.wind

    @cached_property
    def problem(self) -> Problem:
        problem, zeros = self.model.problem, 0 * self._lag_reach_mw
        if self.lags:
            forecasts = self.model.system.site_forecast_mw
            problem = Problem(
                [_with_lags(stage, self.lags, mw) for stage, mw in zip(problem.stages, forecasts)],
                np.append(problem.initial_state, zeros),
                np.append(problem.state_scale, zeros + np.inf),
            )
        if self.root_stages:
            problem = replace(problem, stages=[self._root_stage(problem), *problem.stages])
        return problem

    def outcomes(self, wind_mw: Floats) -> Floats:
        """What the policy sees of paths of wind, given as (path, step, site)."""
        if self.lags:
            forecast_mw = self.model.system.site_forecast_mw[: wind_mw.shape[1]]
            wind_mw = self.lags.innovations(wind_mw - forecast_mw)
        return Delayed.padded(wind_mw) if self.root_stages else wind_mw

    def severity(self, outcomes: Floats) -> Floats:
        """How hard each path is. Deep deficits count most, as reserve covers the shallow ones."""
        seen, forecast_mw = outcomes[:, self.root_stages :], self.model.system.site_forecast_mw
        error_mw = self.lags.errors(seen) if self.lags else seen - forecast_mw
        return (np.minimum(error_mw.sum(axis=2), 0.0) ** 2).sum(axis=1)

    @property
    def state_names(self) -> list[str]:
        model, sites = self.model, self.model.system.wind_share.shape[1]
        units = model.system.generators.generator[model.ramps.unit]
        lags = (divmod(number, sites) for number in range(len(self._lag_reach_mw)))
        return [
            *model.batteries.battery,
            "shortage so far",
            *(f"output of {unit}" for unit in units),
            *(f"error of site {site}, lag {lag + 1}" for lag, site in lags),
        ]

    @property
    def state_range(self) -> tuple[Floats, Floats]:
        """Where the future cost can bend. Shortage matters only if its threshold has a price."""
        fleet, penalties = self.model.batteries, self.model.penalties
        range_mw, is_priced = self.model.ramps.range_mw, penalties.beyond_threshold_usd_per_mwh > 0
        shortage_mwh = (2 * penalties.threshold_mwh or 1.0) * is_priced
        return (
            np.concatenate([fleet.min_mwh, [0.0], 0 * range_mw, -self._lag_reach_mw]),
            np.concatenate([fleet.capacity_mwh, [shortage_mwh], range_mw, self._lag_reach_mw]),
        )

    def survey_states(self, levels: int) -> Floats:
        """States with all batteries equally full, both without shortage and past its threshold.

        The levels lie closest near empty, where the value of energy changes fastest.
        """
        fleet, penalties = self.model.batteries, self.model.penalties
        shares = ((np.arange(levels) + 0.25) / levels) ** 2
        energies = fleet.min_mwh + np.outer(shares, fleet.capacity_mwh - fleet.min_mwh)
        far_past_mwh = penalties.threshold_mwh + fleet.capacity_mwh.sum()
        shortages = [0.0, far_past_mwh] if penalties.beyond_threshold_usd_per_mwh else [0.0]
        rest = np.mean(self.state_range, axis=0)[len(fleet) + 1 :]
        return np.array([[*mwh, shortage, *rest] for mwh in energies for shortage in shortages])

    @property
    def _lag_reach_mw(self) -> Floats:
        count = self.lags.coefficient.shape[1] if self.lags else 0
        return np.resize(self.model.system.farms.site_capacity_mw, count)

    def _root_stage(self, problem: Problem) -> Stage:
        """It costs nothing, as the slow units' fuel is paid for in the steps that burn it."""
        ramps, states = self.model.ramps, len(problem.initial_state)
        slow = len(self.model.batteries) + 1 + np.flatnonzero(ramps.is_slow)
        inputs = len(problem.stages[0].cost) - problem.stages[0].decision_count
        kept = np.eye(states, inputs)
        kept[slow] = 0.0
        return Stage(
            cost=np.zeros(len(slow) + inputs),
            lower=np.zeros(len(slow)),
            upper=ramps.range_mw[ramps.is_slow],
            rows=Rows(sparse.csr_array((0, len(slow) + inputs)), *np.zeros((3, 0))),
            limits=Limits.none(inputs),
            transition=sparse.csr_array(np.hstack([np.eye(states)[:, slow], kept])),
        )


def _with_lags(stage: Stage, lags: Lags, forecast_mw: Floats) -> Stage:
    (sites, count), states = lags.coefficient.shape, stage.state_count
    # Each of these holds the rows that pick some of the new inputs.
    own, past, innovation, one = np.split(
        np.eye(states + count + sites + 1), np.cumsum([states, count, sites])
    )
    error = lags.intercept[:, None] * one + lags.coefficient @ past + innovation
    old_inputs = np.vstack([own, forecast_mw[:, None] * one + error, one])
    new_lags = np.pad(np.vstack([error, past])[:count], [(0, 0), (stage.decision_count, 0)])
    return extended(stage, old_inputs, new_lags)
