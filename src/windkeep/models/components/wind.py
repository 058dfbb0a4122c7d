"""The wind farms."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.components.component import Component, Result, Step
from windkeep.netcdf import Variable
from windkeep.uncertainty.autoregression import Innovations, Lags
from windkeep.uncertainty.process import Chain, Process
from windkeep.uncertainty.series import RandomSeries

WIND = "wind_mw"
UNCLIPPED_REACH = 20  # in capacities: far beyond any path of an autoregression


@dataclass(frozen=True)
class Wind(Component):
    """Each site's wind is an outcome. Without a `process`, training expects the forecast.

    An autoregression augments the state with its `lags`, and its innovations are then the
    outcomes. Its wind may be negative or beyond capacity, which needs `prices_all_imbalance`.
    """

    RESULTS = (Result(WIND),)

    prices_all_imbalance: Annotated[bool, Variable()] = False
    process: Process | None = None

    @property
    def lags(self) -> Lags | None:
        return self.process.lags if isinstance(self.process, Innovations) else None

    def states(self, system: System) -> dict[str, State]:
        if not self.lags:
            return {}
        count = self.lags.coefficient.shape[1]
        labels = [
            f"error of site {site}, lag {lag + 1}"
            for lag in range(count // system.site_count)
            for site in range(system.site_count)
        ]
        reach_mw = np.resize(system.farms.site_capacity_mw, count)
        zeros, no_scale = np.zeros(count), np.full(count, np.inf)
        return {"lags": State(labels, zeros, no_scale, low=-reach_mw, high=reach_mw)}

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        forecast_mw = system.site_forecast_mw
        return {WIND: RandomSeries(forecast_mw, self.process or Chain.certain(forecast_mw))}

    def write(self, step: Step) -> None:
        stage, highest_mw = step.stage, _highest_mw(step)
        site_mw = stage.outcome[WIND]
        if lags := self.lags:
            past_mw = stage.state["lags"]
            error_mw = lags.coefficient @ past_mw + stage.outcome[WIND] + lags.intercept
            stage.next_state["lags"] = Linear.stack([error_mw, past_mw])[: past_mw.size]
            site_mw = error_mw + step.system.site_forecast_mw[step.number]
        wind_mw = step.system.wind_share(step.number) @ site_mw
        step.inject(wind_mw)
        if self.prices_all_imbalance:
            step.supply.add(UNCLIPPED_REACH * highest_mw)
            step.demand.add(UNCLIPPED_REACH * highest_mw)
        step.supply.add_random(wind_mw, highest_mw)
        stage.report(bus_wind_mw=wind_mw)

    def finish(self, step: Step) -> None:
        """Curtail any wind at a bus that exceeds the capacity of its farms."""
        results, capacity_mw = step.stage.results, step.system.wind_capacity_mw
        may_exceed = _highest_mw(step) > (1 + 1e-9) * capacity_mw
        excess_mw = results["bus_wind_mw"] - capacity_mw
        step.stage.floor(results["curtailed_mw"][may_exceed], at_least=excess_mw[may_exceed])


def _highest_mw(step: Step) -> Floats:
    return step.system.wind_share(step.number) @ step.system.farms.site_capacity_mw
