"""The figure of the network. Cases carry no coordinates, so it is laid out from its lines."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from windkeep import colours
from windkeep.arrays import Floats, Ints
from windkeep.report import style
from windkeep.report.grid.results import HorizonResults

LANDMARKS = 60
REFINED_UP_TO_BUSES = 2000
NUMBERED_UP_TO_BUSES = 40
CONGESTED_SHARE = 0.01


def network(results: HorizonResults) -> Figure:
    grid, fleet = results.system.network, results.batteries
    ends = np.stack([grid.position(grid.lines.from_bus), grid.position(grid.lines.to_bus)], axis=1)
    place = layout(ends, len(grid.bus))
    share = results.simulation(results.lead_policy).congested_share.mean("path").to_numpy()
    figure, axes = style.panels(1, 1, 3.9)
    axes.add_collection(
        LineCollection(list(place[ends]), colors=colours.LIGHT_GREY, linewidths=0.5)
    )
    congested = share >= CONGESTED_SHARE
    axes.add_collection(
        LineCollection(
            list(place[ends[congested]]),
            colors=colours.VERMILION,
            linewidths=1.5 + 3 * share[congested] if congested.any() else 1.5,
            capstyle="round",
            zorder=4,
            label=f"Congested lines ({congested.sum()})",
        )
    )
    farms, sizes = place[grid.position(results.system.farms.bus)], fleet.capacity_mwh
    farm_mw = results.system.farms.capacity_mw
    areas = np.maximum(30 * farm_mw / farm_mw.max(initial=1), 3)
    axes.scatter(*farms.T, areas, colours.SKY, marker="^", zorder=3, label="Wind farms")
    axes.scatter(
        *place[grid.position(fleet.bus)].T,
        110 * sizes / sizes.max(),
        facecolors="none",
        edgecolors=colours.BLUE,
        zorder=5,
        label="Batteries, by capacity",
    )
    if len(grid.bus) <= NUMBERED_UP_TO_BUSES:
        for bus, point in zip(grid.bus, place):
            axes.annotate(str(bus), point, (5, 5), textcoords="offset points", size=6.5)
    axes.autoscale()
    axes.set_axis_off()
    style.legend_above(figure, axes)
    return figure


def layout(ends: Ints, count: int) -> Floats:
    """Return positions whose distances follow the number of lines between buses."""
    graph = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(count, count))
    is_small = count <= REFINED_UP_TO_BUSES
    landmarks = np.arange(count) if is_small else np.linspace(0, count - 1, LANDMARKS).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=landmarks)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2  # between islands
    # Classical scaling on some landmarks gives the overall shape.
    squared = hops[:: max(len(hops) // LANDMARKS, 1)].T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    left, strength, _ = np.linalg.svd(centred, full_matrices=False)
    place = np.random.default_rng(0).normal(0, 0.05, (count, 2))
    place[:, : len(strength[:2])] += left[:, :2] * np.sqrt(strength[:2])
    return _relax(place, hops) if is_small and count > 1 else place


def _relax(place: Floats, hops: Floats) -> Floats:
    """Spread out, by stress majorization, the neighbourhoods that scaling crowds together."""
    weight = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(60):
        distance = np.hypot(*(axis[:, None] - axis for axis in place.T))
        push = weight * hops / np.maximum(distance, 1e-9)
        pulled = (weight - push) @ place + push.sum(axis=1, keepdims=True) * place
        place = pulled / weight.sum(axis=1, keepdims=True)
    return place
