"""Assemble the dispatch model that a study's settings describe."""

from fnmatch import fnmatchcase

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.grid.generators import Generators
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models.components.component import Component
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.components.storage import Storage
from windkeep.models.components.wind import WIND, Wind
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import FastStarts, PenaltySettings
from windkeep.study.grid.wind import PROCESSES, WindModel, outlook_of

FAST_UP_TO_HOURS = 3.0


class DispatchRules(Section):
    """The settings that the dispatch model reads."""

    penalties: PenaltySettings
    ramp_limits: bool
    prices_all_imbalance: bool
    fast_starts: FastStarts
    pays_starts: bool

    @classmethod
    def of(cls, case: Case) -> "DispatchRules":
        return cls(
            penalties=case.penalties,
            ramp_limits=case.ramp_limits,
            prices_all_imbalance=PROCESSES[case.wind.process].is_unclipped,
            fast_starts=case.generators.part(FastStarts),
            pays_starts=case.commitment.pays_starts,
        )

    def model(
        self, system: System, batteries: Batteries, is_on: Bools, *others: Component
    ) -> DispatchModel:
        fast = fast_units(system.generators, self.fast_starts)
        return DispatchModel.of(
            system,
            Generation(is_on, self.ramp_limits, fast, self.pays_starts),
            Transmission(self.penalties.overload_usd_per_mwh),
            Wind(self.prices_all_imbalance),
            Imbalance(**self.penalties.model_dump(exclude={"overload_usd_per_mwh"})),
            Storage(batteries),
            *others,
        )


def fast_units(units: Generators, settings: FastStarts) -> Ints:
    """Return the units that may start within the day."""
    if not settings.fast_start:
        return np.zeros(0, int)
    is_fast = np.maximum(units.min_up_hours, units.min_down_hours) <= FAST_UP_TO_HOURS
    if settings.fast_units:
        is_fast = np.any([matching(units, pattern) for pattern in settings.fast_units], axis=0)
    return np.flatnonzero(is_fast & (units.max_mw > 0))


def matching(units: Generators, pattern: str) -> Bools:
    return np.array([name == pattern or fnmatchcase(name, pattern) for name in units.generator])


def with_wind(model: DispatchModel, wind: WindModel) -> DispatchModel:
    """Return the model as a policy sees it, if that policy expects this wind."""
    if not len(model.system.farms.bus):
        return model
    return model.with_changed(Wind, process=wind.process(outlook_of(model.system)))


def severity(model: DispatchModel, outcomes: Floats) -> Floats:
    """Score each path's severity. Large wind deficits count most, as reserve covers small ones."""
    seen = model.outcome_slices.split(outcomes[:, model.timeline.stages_of_steps])
    error_mw = model.series[WIND].errors(seen[WIND])
    return (np.minimum(error_mw.sum(axis=2), 0.0) ** 2).sum(axis=1)


def initial_cut_states(model: DispatchModel, levels: int) -> Floats:
    """Return states with all batteries equally full, without shortage and past its threshold.

    The levels are densest near empty, where the value of energy changes fastest.
    """
    fleet, penalties = model.batteries, model.component(Imbalance)
    shares = ((np.arange(levels) + 0.25) / levels) ** 2
    energies_mwh = fleet.min_mwh + np.outer(shares, fleet.capacity_mwh - fleet.min_mwh)
    shortages_mwh = [0.0]
    if penalties.beyond_threshold_usd_per_mwh:
        shortages_mwh.append(penalties.threshold_mwh + fleet.capacity_mwh.sum())
    middle = {name: (state.low + state.high) / 2 for name, state in model.states.items()}
    chosen = [
        middle | {"energy": energy_mwh, "shortage": np.array([shortage_mwh])}
        for energy_mwh in energies_mwh
        for shortage_mwh in shortages_mwh
    ]
    return np.array([model.problem.states.join(state) for state in chosen])
