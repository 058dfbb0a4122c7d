"""Buses, and the lines and links between them. Everything refers to a bus by its own number."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints, Names
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class Lines:
    """flow = susceptance × (angle at from_bus − angle at to_bus − shift). No limit is ±∞."""

    PREFIX: ClassVar[str] = "line_"

    line: Annotated[Names, Variable("line")]
    from_bus: Annotated[Ints, Variable("line")]
    to_bus: Annotated[Ints, Variable("line")]
    susceptance_mw: Annotated[Floats, Variable("line", "MW/rad")]
    shift_rad: Annotated[Floats, Variable("line", "rad")]
    min_mw: Annotated[Floats, Variable("line", "MW")]
    max_mw: Annotated[Floats, Variable("line", "MW")]

    def overload_mw(self, flow_mw: Floats) -> Floats:
        return np.maximum(np.maximum(flow_mw - self.max_mw, self.min_mw - flow_mw), 0.0)


@dataclass(frozen=True)
class Links:
    """HVDC links. The dispatch chooses what each takes in; it delivers `efficiency` of that."""

    PREFIX: ClassVar[str] = "link_"

    link: Annotated[Names, Variable("link")]
    from_bus: Annotated[Ints, Variable("link")]
    to_bus: Annotated[Ints, Variable("link")]
    min_mw: Annotated[Floats, Variable("link", "MW")]
    max_mw: Annotated[Floats, Variable("link", "MW")]
    efficiency: Annotated[Floats, Variable("link")]


@dataclass(frozen=True)
class Network:
    """`demand_mw` is the case's own snapshot of load. `shunt_mw` is drawn at all times."""

    PREFIX: ClassVar[str] = "bus_"

    bus: Annotated[Ints, Variable("bus")]
    demand_mw: Annotated[Floats, Variable("bus", "MW")]
    shunt_mw: Annotated[Floats, Variable("bus", "MW")]
    lines: Lines
    links: Links

    def position(self, buses: Ints) -> Ints:
        order = np.argsort(self.bus)
        found = order[np.searchsorted(self.bus, buses, sorter=order) % len(order)]
        if (self.bus[found] != buses).any():
            raise KeyError(f"The network has no bus {np.setdiff1d(buses, self.bus)[0]}.")
        return found

    def placement(self, buses: Ints) -> sparse.csc_array:
        """The matrix that sums things at `buses` into one total per bus."""
        count = len(buses)
        entries = (np.ones(count), self.position(buses), np.arange(count + 1))
        return sparse.csc_array(entries, shape=(len(self.bus), count))

    def link_injection(self) -> sparse.csc_array:
        """What each bus gains per MW that a link takes in."""
        links = self.links
        delivered = self.placement(links.to_bus) @ sparse.diags_array(links.efficiency)
        return sparse.csc_array(delivered - self.placement(links.from_bus))

    def with_ratings_scaled(self, factor: float) -> "Network":
        lines = replace(
            self.lines, min_mw=factor * self.lines.min_mw, max_mw=factor * self.lines.max_mw
        )
        return replace(self, lines=lines)

    def difference_from(self, other: "Network") -> str | None:
        """The first, in words. A study may scale all ratings alike, so only proportions count."""
        buses, lines = len(self.bus), len(self.lines.line)
        other_buses, other_lines = len(other.bus), len(other.lines.line)
        if buses != other_buses or lines != other_lines:
            return f"it has {buses} buses and {lines} lines, not {other_buses} and {other_lines}"
        own, others = self._traits(), other._traits()
        for name in own:
            if not np.allclose(own[name], others[name], rtol=1e-9):
                return f"the {name} differ"
        return None

    def _traits(self) -> dict[str, np.ndarray]:
        rating_mw = self.lines.max_mw
        return {
            "bus numbers": np.sort(self.bus),
            "lines' ends": np.stack([self.lines.from_bus, self.lines.to_bus]),
            "reactances": self.lines.susceptance_mw,
            "ratings": rating_mw / rating_mw[np.isfinite(rating_mw)].max(initial=1e-9),
        }
