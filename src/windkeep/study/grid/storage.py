"""Build the batteries that a study's settings describe."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windkeep.grid.placement import storage_buses
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.settings.storage import Battery, BatteryTraits, StorageSettings


def listed_batteries(settings: StorageSettings, system: System | None) -> list[Battery]:
    """Return every battery with its name. Only those that are placed by rule need the system."""
    batteries = list(settings.batteries)
    if placement := settings.placement:
        assert system is not None
        traits = placement.model_dump(include=set(BatteryTraits.model_fields), exclude_unset=True)
        load_mw = system.load_mw.mean(axis=0)
        buses = storage_buses(system.network, system.farms.bus, load_mw, placement.count)
        sizes = np.linspace(max(placement.capacity_mwh), min(placement.capacity_mwh), len(buses))
        batteries += [
            Battery(bus=bus, capacity_mwh=size, power_mw=size / placement.hours, **traits)
            for bus, size in zip(buses.tolist(), sizes.tolist())
        ]
    return [
        battery.model_copy(update={"name": name})
        for battery, name in zip(batteries, settings.names)
    ]


def build_batteries(settings: StorageSettings, system: System | None) -> Batteries:
    return fleet_of(listed_batteries(settings, system))


def fleet_of(batteries: Sequence[Battery]) -> Batteries:
    if not batteries:
        return Batteries.none()
    table = pd.DataFrame(
        [one.model_dump(exclude={"name", "bus"}) for one in batteries], dtype=float
    )
    wear_usd_per_mwh = 1000 * table.pop("replacement_usd_per_kwh") / table.pop("cycle_life")
    table = table.assign(
        min_mwh=table.pop("min_share") * table.capacity_mwh,
        end_target_mwh=table.pop("end_target_share").fillna(table.initial_share)
        * table.capacity_mwh,
        initial_mwh=table.pop("initial_share") * table.capacity_mwh,
        cycling_cost_usd_per_mwh=table.cycling_cost_usd_per_mwh.where(wear_usd_per_mwh.isna(), 0.0),
        discharge_cost_usd_per_mwh=table.discharge_cost_usd_per_mwh + wear_usd_per_mwh.fillna(0.0),
        cycles_per_day=table.cycles_per_day.fillna(0.0),
    )
    return Batteries(
        battery=np.array([battery.name for battery in batteries]),
        bus=np.array([battery.bus for battery in batteries]),
        **{name: column.to_numpy(copy=True) for name, column in table.items()},
    )
