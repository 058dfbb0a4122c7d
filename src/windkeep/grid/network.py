"""Buses, and the lines and links between them. Everything refers to a bus by its number or name."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Buses, Floats, Ints, Names
from windkeep.netcdf import Variable, none, zero_if_absent


@dataclass(frozen=True)
class Lines:
    """flow = susceptance × (angle at from_bus − angle at to_bus − shift). No limit is ±∞."""

    PREFIX: ClassVar[str] = "line_"

    line: Annotated[Names, Variable("line")]
    from_bus: Annotated[Buses, Variable("line")]
    to_bus: Annotated[Buses, Variable("line")]
    susceptance_mw: Annotated[Floats, Variable("line", "MW/rad")]
    shift_rad: Annotated[Floats, Variable("line", "rad")]
    min_mw: Annotated[Floats, Variable("line", "MW")]
    max_mw: Annotated[Floats, Variable("line", "MW")]

    def overload_mw(self, flow_mw: Floats) -> Floats:
        return np.maximum(np.maximum(flow_mw - self.max_mw, self.min_mw - flow_mw), 0.0)


class Link(NamedTuple):
    """A link is one HVDC line as read from a file."""

    link: str
    from_bus: int | str
    to_bus: int | str
    min_mw: float
    max_mw: float
    efficiency: float
    cost_usd_per_mwh: float = 0.0
    fixed_usd_per_hour: float = 0.0


@dataclass(frozen=True)
class Links:
    """HVDC links. The dispatch sets each link's input, of which `efficiency` is delivered."""

    PREFIX: ClassVar[str] = "link_"

    link: Annotated[Names, Variable("link")]
    from_bus: Annotated[Buses, Variable("link")]
    to_bus: Annotated[Buses, Variable("link")]
    min_mw: Annotated[Floats, Variable("link", "MW")]
    max_mw: Annotated[Floats, Variable("link", "MW")]
    efficiency: Annotated[Floats, Variable("link")]
    cost_usd_per_mwh: Annotated[Floats, Variable("link", "USD/MWh")] = field(default_factory=none)
    fixed_usd_per_hour: Annotated[Floats, Variable("link", "USD/h")] = field(default_factory=none)

    def __post_init__(self) -> None:
        zero_if_absent(self, self.link.shape, "cost_usd_per_mwh", "fixed_usd_per_hour")

    @classmethod
    def of(cls, links: Sequence[Link]) -> "Links":
        if not links:
            return cls(np.zeros(0, str), np.zeros(0, int), np.zeros(0, int), *np.zeros((3, 0)))
        names, starts, ends, *numbers = zip(*links)
        return cls(np.array(names), np.array(starts), np.array(ends), *np.array(numbers, float))

    def cost_usd_per_hour(self, taken_mw: Floats) -> Floats:
        return taken_mw @ self.cost_usd_per_mwh + self.fixed_usd_per_hour.sum()


@dataclass(frozen=True)
class Network:
    """`demand_mw` is the case's own snapshot of load. `shunt_mw` is drawn at all times."""

    PREFIX: ClassVar[str] = "bus_"

    bus: Annotated[Buses, Variable("bus")]
    demand_mw: Annotated[Floats, Variable("bus", "MW")]
    shunt_mw: Annotated[Floats, Variable("bus", "MW")]
    lines: Lines
    links: Links

    @classmethod
    def of_one_bus(cls) -> "Network":
        lines = Lines(np.zeros(0, str), np.zeros(0, int), np.zeros(0, int), *np.zeros((4, 0)))
        return cls(np.array([1]), np.zeros(1), np.zeros(1), lines, Links.of([]))

    def has(self, bus: int | str) -> bool:
        if self.bus.dtype.kind != "U" and str(bus).isdecimal():
            bus = int(bus)
        return str(bus) in self.bus.astype(str)

    def position(self, buses: Buses) -> Ints:
        if "U" in (self.bus.dtype.kind, buses.dtype.kind):  # a name may look like a number
            buses = buses.astype(str if self.bus.dtype.kind == "U" else int)
        order = np.argsort(self.bus)
        found = order[np.searchsorted(self.bus, buses, sorter=order) % len(order)]
        if (self.bus[found] != buses).any():
            raise KeyError(f"The network has no bus {np.setdiff1d(buses, self.bus)[0]}.")
        return found

    def placement(self, buses: Buses) -> sparse.csc_array:
        """Return the matrix that sums injections at `buses` into one total per bus."""
        count = len(buses)
        entries = (np.ones(count), self.position(buses), np.arange(count + 1))
        return sparse.csc_array(entries, shape=(len(self.bus), count))

    def link_injection(self) -> sparse.csc_array:
        """Return what each bus gains per MW that a link takes in."""
        links = self.links
        delivered = self.placement(links.to_bus) @ sparse.diags_array(links.efficiency)
        return sparse.csc_array(delivered - self.placement(links.from_bus))

    def with_ratings_scaled(self, factor: float) -> "Network":
        lines = replace(
            self.lines, min_mw=factor * self.lines.min_mw, max_mw=factor * self.lines.max_mw
        )
        return replace(self, lines=lines)

    def difference_from(self, other: "Network") -> str | None:
        """Describe the first difference. Ratings may all be scaled, so only proportions count."""
        buses, lines = len(self.bus), len(self.lines.line)
        other_buses, other_lines = len(other.bus), len(other.lines.line)
        if buses != other_buses or lines != other_lines:
            return f"it has {buses} buses and {lines} lines, not {other_buses} and {other_lines}"
        own, others = self._traits(), other._traits()
        for name in own:
            if not _are_alike(own[name], others[name]):
                return f"the {name} differ"
        return None

    def _traits(self) -> dict[str, np.ndarray]:
        lines, links = self.lines, self.links
        return {
            "bus numbers": np.sort(self.bus),
            "lines' ends": np.stack([lines.from_bus, lines.to_bus]),
            "reactances": lines.susceptance_mw,
            "phase shifts": lines.shift_rad,
            "ratings": lines.max_mw / lines.max_mw[np.isfinite(lines.max_mw)].max(initial=1e-9),
            "links' ends": np.stack([links.from_bus, links.to_bus]),
            "links": np.stack([links.min_mw, links.max_mw, links.efficiency]),
        }


def _are_alike(first: np.ndarray, second: np.ndarray) -> bool:
    if first.shape == second.shape and first.dtype.kind == "f":
        return np.allclose(first, second, rtol=1e-9)
    return first.tolist() == second.tolist()
