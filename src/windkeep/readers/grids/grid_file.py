"""Define what is read from a grid file of any format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from windkeep.arrays import Floats
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Network
from windkeep.readers.grids.curves import held_to


@dataclass(frozen=True)
class GridSeries:
    """These series are evenly spaced. If they are not dated, they begin when the horizon does."""

    load_mw: pd.DataFrame  # by bus
    available_mw: pd.DataFrame  # by unit, for the wind farms and all whose limit changes
    is_dated: bool


@dataclass(frozen=True)
class GridFile:
    """This holds only what is in service. Polynomial costs are also kept in `polynomials`."""

    network: Network
    units: Sequence[Unit]
    polynomials: Mapping[str, Floats] = field(default_factory=dict)
    farm_mw: Mapping[str, float] = field(default_factory=dict)  # of the units that are wind farms
    batteries: Sequence[Mapping[str, Any]] = ()  # with the keys of a study file
    series: GridSeries | None = None
    notes: Sequence[str] = ()
    unfit_for_study: str | None = None  # why a study cannot use it, if so
    unfit_for_dispatch: str | None = None
    # How the file's own tool dispatches its storage in one period: as batteries, or as plain units.
    period_batteries: Sequence[Mapping[str, Any]] = ()
    period_units: Sequence[Unit] = ()
    period_minutes: int = 60

    @cached_property
    def generators(self) -> Generators:
        return Generators.of(self.units)

    def first_period(self) -> "GridFile":
        network, units = self.network, [*self.units, *self.period_units]
        if self.series:
            network = replace(network, demand_mw=self.series.load_mw.iloc[0].to_numpy())
            most_mw = self.series.available_mw.iloc[0].to_dict()
            units = [
                held_to(one, most_mw[one.name]) if one.name in most_mw else one for one in units
            ]
        return replace(self, network=network, units=units)


def some_of(names: Sequence[Any]) -> str:
    listed = ", ".join(map(str, names[:3]))
    return listed if len(names) <= 3 else f"{listed} and {len(names) - 3:,} more"
