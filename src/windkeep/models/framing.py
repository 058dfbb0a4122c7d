"""The dispatch as one policy sees it: with its wind's lags, and after the slow units' choice."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windkeep.arrays import Floats
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.lp.stage import Problem, Stage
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
        return self.model.root_stages

    @cached_property
    def process(self) -> Process:
        return Delayed(self.wind) if self.root_stages else self.wind

    @cached_property
    def states(self) -> dict[str, State]:
        if not self.lags:
            return self.model.states
        system, count = self.model.system, self.lags.coefficient.shape[1]
        labels = [
            f"error of site {site}, lag {lag + 1}"
            for lag in range(count // system.site_count)
            for site in range(system.site_count)
        ]
        reach_mw = np.resize(system.farms.site_capacity_mw, count)
        lags = State(labels, np.zeros(count), np.full(count, np.inf), low=-reach_mw, high=reach_mw)
        return self.model.states | {"lags": lags}

    @cached_property
    def problem(self) -> Problem:
        stages: list[Stage] = [self._root_stage()] if self.root_stages else []
        if self.lags:
            stages += [self._with_lags(step, self.lags) for step in range(len(self.model.is_on))]
        else:
            stages += self.model.stages
        return Problem.of(stages, self.states)

    def outcome(self, step: int, wind_mw: Floats, state: Mapping[str, Floats]) -> Floats:
        """What the policy sees of one step's wind, given the incoming state."""
        if not self.lags:
            return wind_mw
        error_mw = wind_mw - self.model.system.site_forecast_mw[step]
        return error_mw - self.lags.expected(state["lags"])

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
        return [label for state in self.states.values() for label in state.labels]

    @property
    def state_range(self) -> tuple[Floats, Floats]:
        """Where the future cost can bend."""
        join, states = self.problem.states.join, self.states
        low = join({name: state.low for name, state in states.items()})
        return low, join({name: state.high for name, state in states.items()})

    def initial_cut_states(self, levels: int) -> Floats:
        """States with all batteries equally full, both without shortage and past its threshold.

        The levels lie closest near empty, where the value of energy changes fastest.
        """
        fleet, penalties = self.model.batteries, self.model.penalties
        shares = ((np.arange(levels) + 0.25) / levels) ** 2
        energies_mwh = fleet.min_mwh + np.outer(shares, fleet.capacity_mwh - fleet.min_mwh)
        shortages_mwh = [0.0]
        if penalties.beyond_threshold_usd_per_mwh:
            shortages_mwh.append(penalties.threshold_mwh + fleet.capacity_mwh.sum())
        middle = {name: (state.low + state.high) / 2 for name, state in self.states.items()}
        chosen = [
            middle | {"energy": energy_mwh, "shortage": np.array([shortage_mwh])}
            for energy_mwh in energies_mwh
            for shortage_mwh in shortages_mwh
        ]
        return np.array([self.problem.states.join(state) for state in chosen])

    def _root_stage(self) -> Stage:
        """It costs nothing, as the slow units' fuel is paid for in the steps that burn it."""
        ramps = self.model.ramps
        stage = StageBuilder(self.states, {"unseen": self.model.system.site_count})
        slow_mw = stage.decide(upper=ramps.range_mw[ramps.is_slow])
        others_mw = stage.state["output"] * np.where(ramps.is_slow, 0.0, 1.0)
        slow = np.flatnonzero(ramps.is_slow)
        stage.next_state["output"] = others_mw + slow_mw.summed_at(slow, others_mw.size)
        return stage.build()

    def _with_lags(self, step: int, lags: Lags) -> Stage:
        system = self.model.system
        stage = StageBuilder(self.states, {"innovation": system.site_count})
        past_mw = stage.state["lags"]
        error_mw = lags.coefficient @ past_mw + stage.outcome["innovation"] + lags.intercept
        self.model.write(stage, step, error_mw + system.site_forecast_mw[step])
        stage.next_state["lags"] = Linear.stack([error_mw, past_mw])[: past_mw.size]
        return stage.build()
