"""Represent batteries of undecided size, as an investment vector and as a model's state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windkeep.algorithms.investment import Choices, Scenario
from windkeep.arrays import Buses, Floats
from windkeep.grid.storage import Batteries
from windkeep.lp.slices import State, slices_of
from windkeep.models.components.storage import Storage
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.sizing import Sizing
from windkeep.settings.storage import Battery, Technology
from windkeep.study.grid.storage import fleet_of

USUAL_HOURS = 4.0
MAX_HOURS = 48.0
ROOM = 2  # the curve of value against size extends to this multiple of the choice
MIN_MW = 1e-3
MIN_SHARE = 1e-3  # of the fleet's power; a smaller site is numerical noise


class Sizes(NamedTuple):
    """Each day begins with `start_mwh`, and must end with it."""

    capacity_mwh: Floats
    power_mw: Floats
    start_mwh: Floats

    @classmethod
    def of(cls, point: Floats) -> "Sizes":
        capacity_mwh, power_mw, start_mwh, _ = np.split(point, 4)
        return cls(capacity_mwh, power_mw, start_mwh)

    @property
    def point(self) -> Floats:
        """The sizes as one vector, whose last part says which sites are built on."""
        return np.concatenate([*self, self.power_mw > 0])

    def scaled(self, factor: float) -> "Sizes":
        return Sizes(*(factor * part for part in self))

    def without_rounding(self) -> "Sizes":
        least_mw = max(MIN_MW, MIN_SHARE * self.power_mw.sum())
        is_built = (self.capacity_mwh >= MIN_MW) & (self.power_mw >= least_mw)
        return Sizes(*(np.where(is_built, part.round(6), 0.0) for part in self))


@dataclass(frozen=True)
class Candidates:
    bus: Buses
    settings: Sizing
    most_mw: float
    shortfall_usd_per_mwh: float  # so high that no day gains by leaving the next one short

    @property
    def hours(self) -> float:
        return self.settings.hours or USUAL_HOURS

    def batteries(self, sizes: Sizes) -> list[Battery]:
        """Return the batteries of the sites that are built on."""
        traits = self.settings.part(Technology).model_dump()
        return [
            Battery(
                name=f"new at {bus}",
                bus=bus,
                capacity_mwh=capacity_mwh,
                power_mw=power_mw,
                initial_share=float(np.clip(start_mwh / capacity_mwh, self.settings.min_share, 1)),
                end_shortfall_usd_per_mwh=self.shortfall_usd_per_mwh,
                **traits,
            )
            for bus, capacity_mwh, power_mw, start_mwh in zip(self.bus.tolist(), *sizes)
            if capacity_mwh > 0
        ]

    def at_one(self, site: int, power_mw: float) -> Sizes:
        return self.of_power(power_mw * (np.arange(len(self.bus)) == site))

    def of_power(self, each_mw: Floats) -> Sizes:
        """Return the sizes of batteries of the usual duration, half full."""
        start_share = max(0.5, self.settings.min_share)
        return Sizes(self.hours * each_mw, each_mw, start_share * self.hours * each_mw)

    @property
    def largest(self) -> Batteries:
        power_mw = np.full(len(self.bus), ROOM * self.most_mw)
        return fleet_of(self.batteries(Sizes(self._most_hours * power_mw, power_mw, 0 * power_mw)))

    def capital_usd(self, sizes: Sizes) -> Floats:
        own = self.settings
        return 1000 * (
            own.energy_usd_per_kwh * sizes.capacity_mwh + own.power_usd_per_kw * sizes.power_mw
        )

    @property
    def choices(self) -> Choices:
        own, count = self.settings, len(self.bus)
        capacity, power, start, is_built = np.split(np.eye(4 * count), 4)
        capital_usd = self.capital_usd(Sizes(capacity, power, start)).sum(axis=0)
        rules = [
            (start - capacity, 0.0),
            (own.min_share * capacity - start, 0.0),
            (capacity - self._most_hours * power, 0.0),
            (power - self.most_mw * is_built, 0.0),
            (is_built.sum(axis=0, keepdims=True), own.max_sites or count),
        ]
        if own.hours:
            rules.append((own.hours * power - capacity, 0.0))
        if own.budget_usd:
            rules.append((capital_usd[None] / own.budget_usd, 1.0))
        most_mwh = self._most_hours * self.most_mw
        return Choices(
            cost=own.yearly_share * capital_usd,
            upper=np.repeat([most_mwh, self.most_mw, most_mwh, 1], count),
            rows=np.vstack([rows for rows, _ in rules]),
            limits=np.concatenate([np.full(len(rows), limit, float) for rows, limit in rules]),
            is_integer=np.repeat([False, False, False, own.max_sites is not None], count),
            weights=np.repeat([1 / self.hours, 1, 0.5 / self.hours, 0], count),
        )

    def scenario(
        self, states: Mapping[str, State], parts: Sequence[Callable], per_year: float
    ) -> Scenario:
        """Turn functions of the state into one of the point: their mean, scaled up to a year."""
        slices = slices_of(states)
        initial = slices.join({name: state.initial for name, state in states.items()})

        def in_a_year(point: Floats) -> tuple[float, Floats]:
            state = slices.join(self._with_sizes(slices.split(initial.copy()), Sizes.of(point)))
            values, slopes = zip(*(part(state) for part in parts))
            slope = self._slopes_in_point(slices.split(np.mean(slopes, axis=0)))
            return per_year * float(np.mean(values)), per_year * slope

        return in_a_year

    def _with_sizes(self, state: dict[str, Floats], sizes: Sizes) -> dict[str, Floats]:
        """Write the sizes into a state. The candidates are the last of its batteries."""
        least_mwh = self.settings.min_share * sizes.capacity_mwh
        start_mwh = sizes.start_mwh.clip(least_mwh, sizes.capacity_mwh)
        new = slice(-len(self.bus), None)
        state["capacity"][new], state["power"][new] = sizes.capacity_mwh, sizes.power_mw
        state["energy"][new] = state["target"][new] = start_mwh
        return state

    def _slopes_in_point(self, by_state: dict[str, Floats]) -> Floats:
        own = {name: slopes[-len(self.bus) :] for name, slopes in by_state.items()}
        start = own["energy"] + own["target"]
        return np.concatenate([own["capacity"], own["power"], start, 0 * start])

    def within(self, model: DispatchModel) -> DispatchModel:
        """Return the model with these batteries too, and with all sizes among its states."""
        fleet = model.batteries + self.largest
        return model.with_changed(Storage, batteries=fleet, sizes_in_state=True)

    @property
    def _most_hours(self) -> float:
        return self.settings.hours or MAX_HOURS
