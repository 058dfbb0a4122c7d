"""Define what is read from a grid file of any format, and build its cost curves and its lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Lines, Network


@dataclass(frozen=True)
class GridSeries:
    """A grid file's evenly spaced series. Undated ones begin at the start of the horizon."""

    load_mw: pd.DataFrame  # by bus
    available_mw: pd.DataFrame  # by unit, for the wind farms and all whose limit changes
    is_dated: bool
    snapshots: pd.DataFrame  # the `number` and the `hours` of each step's snapshot


@dataclass(frozen=True)
class GridFile:
    """The in-service parts of a grid. Polynomial costs are also kept in `polynomials`."""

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
    stand_in_mw: float = np.inf  # the finite value that replaces an infinite limit

    @cached_property
    def generators(self) -> Generators:
        return Generators.of(self.units)

    def first_period(self) -> "GridFile":
        network, units = self.network, [*self.units, *self.period_units]
        if self.series:
            network = replace(network, demand_mw=self.series.load_mw.iloc[0].to_numpy())
            max_mw = self.series.available_mw.iloc[0].to_dict()
            units = [held_to(one, max_mw[one.name]) if one.name in max_mw else one for one in units]
        return replace(self, network=network, units=units)


def some_of(names: Sequence[Any]) -> str:
    listed = ", ".join(map(str, names[:3]))
    return listed if len(names) <= 3 else f"{listed} and {len(names) - 3:,} more"


# Chords replace a polynomial to within this share of its largest cost.
CURVE_TOLERANCE = 1e-4
# An infinite limit becomes this many times the usual output, as a study may scale the load.
UNLIMITED = 20
# A reactance below this share of the typical one is lost in rounding, and counts as zero.
MIN_REACTANCE_SHARE = 1e-11


def chords(
    polynomial: Floats, low: float, high: float, usual_mw: float = np.inf
) -> tuple[Floats, Floats]:
    """Return the outputs and costs of a piecewise-linear approximation to a polynomial.

    The segments are equal, and short enough that the error, curvature × width² / 8, meets the
    tolerance. Beyond the usual output, one chord reaches to the limit.
    """
    first, last = np.clip([low, high], -usual_mw, usual_mw)
    samples = np.linspace(first, last, 9)
    curvature = np.abs(np.polyval(np.polyder(polynomial, 2), samples)).max()
    tolerance = CURVE_TOLERANCE * np.abs(np.polyval(polynomial, samples)).max()
    count = np.ceil((last - first) * np.sqrt(curvature / (8 * tolerance))) if tolerance else 1
    output = np.union1d(np.linspace(first, last, max(int(count), 1) + 1), [low, high])
    return output, np.asarray(np.polyval(polynomial, output), float)


def clipped(output: Floats, cost: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """Return the curve from `low` to `high`, with its end segments extended if need be."""
    points = np.concatenate([[low], output[(output > low) & (output < high)], [high]])
    segment = np.clip(np.searchsorted(output, points) - 1, 0, len(output) - 2)
    slope = np.diff(cost) / np.diff(output)
    return points, cost[segment] + slope[segment] * (points - output[segment])


def held_to(unit: Unit, max_mw: float) -> Unit:
    output_mw = np.minimum(unit.output_mw, max_mw)
    cost = np.interp(output_mw, unit.output_mw, unit.cost_usd_per_hour)
    return replace(unit, output_mw=output_mw, cost_usd_per_hour=cost)


def usual_output_mw(network: Network, ranges_mw: Floats, *others_mw: Floats) -> float:
    """Return the sum of all finite demands and limits, which no output usually exceeds.

    `ranges_mw` has a row for each unit. Several without a limit may trade with each other, and
    then the branches' limits count too.
    """
    powers_mw = [network.demand_mw, network.shunt_mw, ranges_mw, *others_mw]
    if np.isinf(ranges_mw).any(axis=1).sum() > 1:
        powers_mw += [network.lines.max_mw, network.links.min_mw, network.links.max_mw]
    return float(sum(np.abs(mw[np.isfinite(mw)]).sum() for mw in powers_mw)) or 1.0


def with_finite_links(network: Network, stand_in_mw: float) -> Network:
    links = network.links
    ends = np.nan_to_num([links.min_mw, links.max_mw], posinf=stand_in_mw, neginf=-stand_in_mw)
    return replace(network, links=replace(links, min_mw=ends[0], max_mw=ends[1]))


def islands(buses: pd.Index, starts: pd.Series, ends: pd.Series) -> Ints:
    """Return the number of each bus's island."""
    places = buses.get_indexer(starts), buses.get_indexer(ends)
    graph = sparse.coo_array((np.ones(len(starts)), places), (len(buses), len(buses)))
    return connected_components(graph, directed=False)[1]


def is_negligible(reactance: pd.Series) -> pd.Series:
    return reactance.abs() <= MIN_REACTANCE_SHARE * reactance.abs().median()


def lines_of(table: pd.DataFrame, buses: pd.Index) -> Lines:
    """Return lines from columns from_bus, to_bus, rad_per_mw, shift_rad, rating_mw and max_rad."""
    table = table.astype(dict.fromkeys(["rad_per_mw", "shift_rad", "rating_mw", "max_rad"], float))
    is_valid = np.isfinite(table.rad_per_mw + table.shift_rad) & (table.rating_mw >= 0)
    if not is_valid.all():
        names = some_of(table.index[~is_valid].tolist())
        raise InputError(f"the branches {names}: have no finite reactance or no valid rating.")
    # The flow on a radial line does not depend on its reactance.
    is_shorted = is_negligible(table.rad_per_mw)
    rest = table[~is_shorted]
    last_island = islands(buses, rest.from_bus, rest.to_bus).max()
    if last_island < islands(buses, table.from_bus, table.to_bus).max() + is_shorted.sum():
        raise InputError(
            f"the branches {some_of(table.index[is_shorted].tolist())}: have no reactance and "
            "close a loop, so the DC flow is undefined. Give them a small reactance."
        )
    stand_in = rest.rad_per_mw.abs().median() if len(rest) else 1.0
    susceptance = 1 / table.rad_per_mw.where(~is_shorted, stand_in).to_numpy()
    max_rad, shift_rad = table.max_rad.to_numpy(), table.shift_rad.to_numpy()
    by_angle = np.sort(susceptance * (np.stack([-max_rad, max_rad]) - shift_rad), axis=0)
    kind = int if buses.dtype.kind == "i" else str
    return Lines(
        line=table.index.to_numpy(str),
        from_bus=table.from_bus.to_numpy(kind),
        to_bus=table.to_bus.to_numpy(kind),
        susceptance_mw=susceptance,
        shift_rad=shift_rad,
        min_mw=np.maximum(-table.rating_mw.to_numpy(), by_angle[0]),
        max_mw=np.minimum(table.rating_mw.to_numpy(), by_angle[1]),
    )
