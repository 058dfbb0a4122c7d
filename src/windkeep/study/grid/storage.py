"""Build the batteries that a study's settings describe."""

import numpy as np
import pandas as pd

from windkeep.grid.placement import storage_buses
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.settings.storage import Battery, BatteryTraits, StorageSettings


def listed_batteries(settings: StorageSettings, system: System | None) -> list[Battery]:
    """Those that are placed by rule too, and each with its name. Only they need the system."""
    batteries = list(settings.batteries)
    if placement := settings.placement:
        assert system is not None
        traits = placement.model_dump(include=set(BatteryTraits.model_fields))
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
    batteries = listed_batteries(settings, system)
    table = pd.DataFrame(
        [battery.model_dump(exclude={"name", "bus"}) for battery in batteries], dtype=float
    )
    table = table.assign(
        min_mwh=table.pop("min_share") * table.capacity_mwh,
        end_target_mwh=table.pop("end_target_share").fillna(table.initial_share)
        * table.capacity_mwh,
        initial_mwh=table.pop("initial_share") * table.capacity_mwh,
    )
    bus = np.array([battery.bus for battery in batteries])
    columns = {name: column.to_numpy(copy=True) for name, column in table.items()}
    return Batteries(battery=np.array(settings.names), bus=bus, **columns)
