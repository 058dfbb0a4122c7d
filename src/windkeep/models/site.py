"""The dispatch model of one site at a market, whose stage is the same at every step."""

from dataclasses import replace

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import Generators
from windkeep.grid.network import Network
from windkeep.grid.site import Site
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System, WindFarms
from windkeep.lp.stage import Problem
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.components.reserves import MOST_RESERVE, RESERVE_PRICES, Reserves
from windkeep.models.components.settlement import POSITION_RANGE, PRICES, Settlement
from windkeep.models.components.storage import Storage
from windkeep.models.components.wind import WIND, Wind
from windkeep.models.dispatch import DispatchModel
from windkeep.models.timeline import Timeline

# The steps of the model. The first of a day differs only in that it resets the cycle count.
ORDINARY, FIRST_OF_DAY, LAST = range(3)


class SiteModel:
    """All time-varying data are outcomes, so three stages serve a whole year.

    The farm's output, whether wind or solar, is the model's wind.
    """

    def __init__(self, site: Site, batteries: Batteries) -> None:
        self.batteries, limits_mw = batteries, (site.import_mw, site.export_mw)
        one, nothing = np.ones(1, int), np.zeros((LAST + 1, 1))
        farms = WindFarms(np.array(["farm"]), one, np.array([site.farm_mw]), 0 * one)
        system = System(
            Network.of_one_bus(),
            Generators.of([]),
            farms if site.farm_mw else WindFarms.none(),
            np.arange(LAST + 1).astype("datetime64[h]"),
            site.step_minutes,
            load_mw=nothing,
            renewable_mw=nothing,
            site_forecast_mw=nothing,
        )
        model = DispatchModel.of(
            system,
            Generation(np.zeros((LAST + 1, 0), bool)),
            Transmission(overload_usd_per_mwh=1.0),
            Wind(),
            Imbalance(0.0, 0.0, 0.0, 0.0),  # curtailing loses only the sale, and there is no load
            Storage(batteries),
            Settlement(limits_mw),
            Reserves(site.products, batteries, limits_mw),
        )
        self.dispatch = replace(model, timeline=Timeline(LAST + 1, day_starts={FIRST_OF_DAY}))

    @property
    def initial_state(self) -> Floats:
        return self.dispatch.problem.initial_state

    def energy_mwh(self, states: Floats) -> Floats:
        return self.dispatch.problem.states.split(states)["energy"]

    def columns(self, result: str) -> Ints:
        """Return the decisions behind a result, of which there may be none."""
        named = self.dispatch.stages[ORDINARY].results.named
        return named[result].column if result in named else np.zeros(0, int)

    def problem(self, begins_day: Bools, state: Floats, at_end: Batteries) -> Problem:
        """Return the problem of some steps, which ends with the targets and values of `at_end`."""
        ending = self.dispatch.with_changed(Storage, batteries=at_end)
        stages = [self.dispatch.stages[FIRST_OF_DAY if own else ORDINARY] for own in begins_day]
        stages[-1] = ending.stage(LAST)
        return replace(self.dispatch.problem, stages=[*stages], initial_state=state)

    def outcomes(
        self,
        output_mw: Floats,
        prices: tuple[Floats, Floats, Floats],
        position_range_mw: tuple[Floats | float, Floats | float],
        reserve_prices: Floats | float,
        most_reserve_mw: Floats | float,
    ) -> Floats:
        """Join what the stage takes. The `prices` are day-ahead, short and long."""
        output_mw, *others = np.broadcast_arrays(output_mw, *prices, *position_range_mw)
        parts = {
            WIND: output_mw[..., None],
            PRICES: np.stack(others[:3], axis=-1),
            POSITION_RANGE: np.stack(others[3:], axis=-1),
        }
        if count := len(self.columns("reserve_mw")):
            parts[RESERVE_PRICES] = np.broadcast_to(reserve_prices, (*output_mw.shape, count))
            parts[MOST_RESERVE] = np.broadcast_to(most_reserve_mw, (*output_mw.shape, count))
        return np.concatenate([parts[name] for name in self.dispatch.series], axis=-1)
