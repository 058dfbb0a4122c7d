"""The load, and the solar and hydro output, which no decision controls."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.models.components.component import Component, Restated, Step, Values
from windkeep.uncertainty.process import Chain
from windkeep.uncertainty.series import RandomSeries

LOAD, RENEWABLES = "load_mw", "renewable_mw"
SIGNS = {RENEWABLES: 1.0, LOAD: -1.0}  # of their injections
PROFILE_DIGITS = 10  # to which the buses of a zone agree


class Zones(NamedTuple):
    """A series by bus, as the totals of the groups of buses with proportional profiles.

    Most buses follow one of a few profiles, so a stage needs far fewer outcomes than it has buses.
    """

    share: Floats  # (bus, zone)
    forecast_mw: Floats  # (step, zone)
    actual_mw: Floats
    highest_mw: Floats  # by bus

    @classmethod
    def of(cls, forecast_mw: Floats, actual_mw: Floats) -> "Zones":
        both_mw = np.nan_to_num(np.vstack([forecast_mw, actual_mw]))
        highest_mw = both_mw.max(axis=0)
        buses = np.flatnonzero(highest_mw)
        profiles = (both_mw[:, buses] / highest_mw[buses]).round(PROFILE_DIGITS)
        distinct, zone = np.unique(profiles, axis=1, return_inverse=True)
        is_member = np.zeros((len(highest_mw), distinct.shape[1]))
        is_member[buses, zone.ravel()] = 1.0
        share = is_member * highest_mw[:, None] / (highest_mw @ is_member)
        return cls(share, forecast_mw @ is_member, actual_mw @ is_member, highest_mw)


@dataclass(frozen=True)
class LoadAndRenewables(Component):
    """Both are known a day ahead, except for those that have `zones`, which are outcomes.

    Policies train on the forecast of such a series, and observe its actual value at each step.
    """

    zones: Mapping[str, Zones] = field(default_factory=dict)

    @classmethod
    def uncertain(cls, system: System, load_mw: Floats, renewable_mw: Floats) -> Self:
        """Make an outcome of each series whose actual values differ from the system's forecast."""
        forecast = _by_direction(system.load_mw, system.renewable_mw)
        actual = _by_direction(load_mw, renewable_mw)
        zones = {
            name: Zones.of(forecast[name], actual[name])
            for name in SIGNS
            if not np.array_equal(forecast[name], actual[name], equal_nan=True)
        }
        return cls(zones)

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        return {
            name: RandomSeries(own.forecast_mw, Chain.certain(own.forecast_mw), own.actual_mw)
            for name, own in self.zones.items()
        }

    def write(self, step: Step) -> None:
        system, shunt_mw = step.system, step.system.network.shunt_mw
        forecast = _by_direction(system.load_mw[step.number], system.renewable_mw[step.number])
        known_mw = np.zeros(step.bus_count)
        for name, inflexible in ((RENEWABLES, step.supply), (LOAD, step.demand)):
            if own := self.zones.get(name):
                random_mw = own.share @ step.stage.outcome[name]
                step.inject(SIGNS[name] * random_mw)
                inflexible.add_random(random_mw, own.highest_mw)
            else:
                known_mw += SIGNS[name] * forecast[name]
                inflexible.add(forecast[name])
        step.inject(known_mw - shunt_mw)
        step.supply.add(np.maximum(-shunt_mw, 0))
        step.demand.add(np.maximum(shunt_mw, 0))

    def during(self, steps: slice) -> Self:
        zones = {
            name: own._replace(forecast_mw=own.forecast_mw[steps], actual_mw=own.actual_mw[steps])
            for name, own in self.zones.items()
        }
        return replace(self, zones=zones)

    def restate(self, system: System, step: int, values: Values) -> Restated:
        """Give the forecast errors, since the audit counts the forecast itself."""
        forecast = _by_direction(system.load_mw[step], system.renewable_mw[step])
        errors_mw = [
            SIGNS[name] * (values[name] @ own.share.T - forecast[name])
            for name, own in self.zones.items()
        ]
        return Restated(injection_mw=sum(errors_mw, 0.0))


def _by_direction(load_mw: Floats, renewable_mw: Floats) -> dict[str, Floats]:
    """Count a negative load as renewable output, and the reverse, so that neither is negative."""
    return {
        LOAD: np.maximum(load_mw, 0) + np.maximum(-renewable_mw, 0),
        RENEWABLES: np.maximum(renewable_mw, 0) + np.maximum(-load_mw, 0),
    }
