"""Put a fleet, wind farms and batteries on a network that comes without them."""

from dataclasses import replace

import numpy as np

from windkeep.arrays import Buses, Floats
from windkeep.grid.generators import Generators
from windkeep.grid.network import Network


def deal_fleet(fleet: Generators, sites: Generators) -> Generators:
    """Assign the units, cheapest first, to the sites in proportion to the sites' capacity.

    Each part of the network then gets a similar mix of cheap and expensive units.
    """
    usable = sites.max_mw > 0
    site_bus, site_mw = sites.bus[usable], sites.max_mw[usable]
    unit_mw = fleet.max_mw
    dealt_mw, dealt_to = np.zeros(len(site_mw)), np.zeros(len(unit_mw), int)
    mean_cost = fleet.cost_usd_per_hour(unit_mw) / np.maximum(unit_mw, 1e-9)
    for unit in np.argsort(mean_cost, kind="stable"):
        site = np.argmin((dealt_mw + unit_mw[unit] / 2) / site_mw)
        dealt_mw[site] += unit_mw[unit]
        dealt_to[unit] = site
    return replace(fleet, bus=site_bus[dealt_to])


def best_connected_buses(network: Network, count: int) -> Buses:
    """Return the buses with the highest total line rating. Unlimited lines get the largest."""
    lines = network.lines
    rating_mw = np.minimum(lines.max_mw, lines.max_mw[np.isfinite(lines.max_mw)].max(initial=1.0))
    ends = network.placement(lines.from_bus) + network.placement(lines.to_bus)
    return network.bus[np.argsort(-(ends @ rating_mw), kind="stable")[:count]]


def storage_buses(network: Network, wind_buses: Buses, load_mw: Floats, count: int) -> Buses:
    """Return the wind buses and then the largest loads, and start over if they are too few."""
    by_load = network.bus[np.argsort(-load_mw, kind="stable")]
    return np.resize(list(dict.fromkeys([*wind_buses, *by_load])), count)
