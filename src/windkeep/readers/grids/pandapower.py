"""Read pandapower networks as its own DC optimal power flow does."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.generators import Unit
from windkeep.grid.network import Link, Links, Network
from windkeep.readers.grids.grid_file import (
    UNLIMITED,
    GridFile,
    chords,
    clipped,
    islands,
    lines_of,
    some_of,
    usual_output_mw,
    with_finite_links,
)
from windkeep.readers.grids.pandapower_branches import branches
from windkeep.readers.grids.pandapower_file import Net, read_net, refuse

# Each kind has a sign (1 injects, -1 draws), and a default for a table without `controllable`.
INJECTORS = {"ext_grid": (1, 1), "gen": (1, 1), "sgen": (1, 0), "load": (-1, 0), "storage": (-1, 0)}
READ = {
    "bus",
    "line",
    "trafo",
    "trafo3w",
    "impedance",
    "dcline",
    "switch",
    "shunt",
    "ward",
    "motor",
}
WITHOUT_EFFECT = {"svc", "ssc"}  # they give only reactive power


def read_pandapower(path: Path) -> GridFile:
    net = read_net(path)
    try:
        return _grid(net)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: does not have the layout of pandapower's tables ({error})."
        ) from error


def _grid(net: Net) -> GridFile:
    for kind, table in net.tables.items():
        is_element = "in_service" in table and any("bus" in column for column in table)
        if is_element and kind not in {*READ, *INJECTORS, *WITHOUT_EFFECT}:
            refuse(kind, table.in_service.astype(bool), "is not supported. Remove it.")
        for end in table.columns.intersection(["bus", "from_bus", "to_bus", "hv_bus", "lv_bus"]):
            is_unknown = ~table[end].isin(net.tables["bus"].index)
            refuse(kind, is_unknown & (kind in {*READ, *INJECTORS}), f"its {end} is not in `bus`.")
    bus_kv = net.table("bus", "vn_kv").vn_kv
    table, stars = branches(net, bus_kv)
    node, notes = _nodes(net, bus_kv.index.append(stars).astype(int), table)
    table = table.assign(from_bus=table.from_bus.map(node), to_bus=table.to_bus.map(node))
    table = table.dropna(subset=["from_bus", "to_bus"]).query("from_bus != to_bus")
    buses = pd.Index(node.unique())

    injectors = pd.concat([_injectors(net, kind, node) for kind in INJECTORS])
    fixed, free = injectors[~injectors.is_unit], injectors[injectors.is_unit]
    dcline = net.table(
        "dcline", "from_bus", "to_bus", max_p_mw=np.inf, p_mw=0, loss_percent=0, loss_mw=0
    )
    dcline = dcline.assign(from_bus=dcline.from_bus.map(node), to_bus=dcline.to_bus.map(node))
    dcline, costs = dcline.dropna(), _Costs(net)

    def by_bus(*parts: tuple[pd.Series, pd.Series]) -> Floats:
        sums = [mw.groupby(bus.map(node)).sum().reindex(buses, fill_value=0.0) for bus, mw in parts]
        return np.sum(sums, axis=0, dtype=float)

    loads, others = fixed[fixed.kind == "load"], fixed[fixed.kind != "load"]
    network = Network(
        bus=buses.to_numpy(int),
        demand_mw=by_bus((loads.bus, -loads.injected_mw)),
        shunt_mw=by_bus(
            (others.bus, -others.injected_mw),
            (dcline.to_bus, dcline.loss_mw / (1 + dcline.loss_percent / 100)),
            *_other_demands(net, bus_kv),
        ),
        lines=lines_of(table, buses),
        links=Links.of([_link(row, costs) for row in dcline.itertuples()]),
    )
    ranges = free[["min_mw", "max_mw"]]
    usual_mw = usual_output_mw(network, ranges.to_numpy())
    free = free.assign(**ranges.clip(-UNLIMITED * usual_mw, UNLIMITED * usual_mw))
    units = {
        kind: [costs.unit(row, usual_mw) for row in free[free.kind == kind].itertuples()]
        for kind in INJECTORS
    }
    stores = units.pop("storage")
    if uneven := [unit.name for unit in stores if unit.output_mw[0] != -unit.output_mw[-1]]:
        notes.append(
            f"The charge and discharge limits of {some_of(uneven)} differ. A study uses the "
            "smaller one for both."
        )
    if not costs.are_given:
        notes.append("The network has no costs, so every MWh costs 1, as in pandapower.")
    return GridFile(
        with_finite_links(network, UNLIMITED * usual_mw),
        [unit for own in units.values() for unit in own],
        costs.polynomials,
        batteries=_batteries(net, free[free.kind == "storage"]),
        period_units=stores,
        notes=notes,
        stand_in_mw=UNLIMITED * usual_mw,
    )


def _nodes(net: Net, buses: pd.Index, table: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Map each supplied bus to the lowest bus that closed switches join it to, and add notes."""
    switch = net.table("switch", "bus", "element", et="", closed=1, z_ohm=0)
    switch = switch[(switch.et == "b") & (switch.closed != 0)]
    switch = switch[switch.bus.isin(buses) & switch.element.isin(buses)]
    refuse("switch", switch.z_ohm > 0, "its z_ohm is not supported. Make it a line.")
    node = buses.to_series().groupby(islands(buses, switch.bus, switch.element)).transform("min")
    table = table[table.from_bus.isin(buses) & table.to_bus.isin(buses)]
    starts, ends = (
        pd.concat([table.from_bus, switch.bus]),
        pd.concat([table.to_bus, switch.element]),
    )
    island = pd.Series(islands(buses, starts, ends), buses)

    gen = net.table("gen", "bus", slack=0)
    slacks = pd.concat([net.table("ext_grid", "bus").bus, gen.bus[gen.slack != 0]])
    slack_islands = slacks.map(island).dropna()
    if slack_islands.empty:
        raise InputError("has no ext_grid or slack generator in service, so nothing is supplied.")
    is_supplied, notes = island.isin(slack_islands), []
    if cut_off := buses[~is_supplied].tolist():
        notes.append(f"The buses {some_of(cut_off)} reach no slack bus, and are left out.")
    if fused := buses[node != buses].tolist():
        notes.append(f"Closed switches merge the buses {some_of(fused)} into lower-numbered buses.")
    return node[is_supplied], notes


def _injectors(net: Net, kind: str, node: pd.Series) -> pd.DataFrame:
    sign, controllable = INJECTORS[kind]
    if "controllable" in net.tables.get(kind, {}):  # then an empty cell means no
        controllable = 0
    defaults = {"p_mw": 0, "scaling": 1, "min_p_mw": -np.inf, "max_p_mw": np.inf}
    table = net.table(kind, "bus", controllable=controllable, **defaults)
    is_free = (table.controllable != 0) | (kind == "ext_grid")
    lower, upper = (
        table.min_p_mw.where(is_free, table.p_mw),
        table.max_p_mw.where(is_free, table.p_mw),
    )
    refuse(kind, lower > upper, "min_p_mw is above max_p_mw.")
    set_mw = table.p_mw.clip(table.min_p_mw, table.max_p_mw) if kind == "sgen" else table.p_mw
    return table.assign(
        kind=kind,
        bus=table.bus.map(node),
        is_unit=is_free | (kind == "gen"),
        injected_mw=sign * set_mw * table.scaling,
        min_mw=lower if sign > 0 else -upper,
        max_mw=upper if sign > 0 else -lower,
    ).dropna(subset="bus")


def _other_demands(net: Net, bus_kv: pd.Series) -> list[tuple[pd.Series, pd.Series]]:
    """Return the buses and the constant MW of the shunts, the wards and the motors."""
    shunt = net.table("shunt", "bus", p_mw=0, step=1, vn_kv=np.nan, step_dependency_table=0)
    refuse("shunt", shunt.step_dependency_table != 0, "step_dependency_table is not supported.")
    voltage = (shunt.bus.map(bus_kv) / shunt.vn_kv).fillna(1.0)
    ward = net.table("ward", "bus", ps_mw=0, pz_mw=0)
    motor = net.table(
        "motor", "bus", "pn_mech_mw", loading_percent=100, efficiency_percent=100, scaling=1
    )
    motor_mw = motor.pn_mech_mw * motor.scaling * motor.loading_percent / motor.efficiency_percent
    return [
        (shunt.bus, shunt.p_mw * shunt.step * voltage**2),
        (ward.bus, ward.ps_mw + ward.pz_mw),
        (motor.bus, motor_mw),
    ]


class _Costs:
    """The cost tables. pandapower negates every term for elements that draw power."""

    def __init__(self, net: Net) -> None:
        terms = dict.fromkeys(["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"], 0)
        poly = net.table("poly_cost", "element", et="", **terms)
        pieces = net.table("pwl_cost", "element", et="", power_type="p", points="")
        self.are_given = bool(len(poly) + len(pieces))
        if len(pieces):
            poly["cp0_eur"] = 0.0  # pandapower drops constant terms if any cost is piecewise
        pieces = pieces[pieces.power_type == "p"]
        is_drawing = pieces.et.isin(["load", "storage", "dcline"])
        refuse("pwl_cost", is_drawing, "loads, storage and DC lines need a poly_cost.")
        self._terms = dict(zip(zip(poly.et, poly.element), poly[list(terms)].to_numpy(float)))
        self._pieces = dict(zip(zip(pieces.et, pieces.element), pieces.points))
        self.polynomials: dict[str, Floats] = {}

    def terms(self, kind: str, number: int, sign: int) -> Floats:
        if not self.are_given:
            return np.array([0.0, 1.0, 0.0])
        return sign * self._terms.get((kind, number), np.zeros(3))

    def unit(self, row: Any, usual_mw: float) -> Unit:
        name, key = f"{row.kind}{row.Index}", (row.kind, row.Index)
        if key in self._pieces:
            starts, ends, prices = np.array(self._pieces[key], float).T
            if (starts[1:] != ends[:-1]).any() or not (ends > starts).all():
                raise InputError(f"pwl_cost of {name}: each piece must begin where the last ends.")
            cost = np.cumsum([starts[0] * prices[0], *((ends - starts) * prices)])
            curve = clipped(np.append(starts[0], ends), cost, row.min_mw, row.max_mw)
        else:
            self.polynomials[name] = self.terms(*key, INJECTORS[row.kind][0])
            curve = chords(self.polynomials[name], row.min_mw, row.max_mw, usual_mw)
        may_stop = row.kind in ("gen", "sgen") and row.controllable
        return Unit(name, int(row.bus), *curve, must_run=not may_stop)


def _link(row: Any, costs: _Costs) -> Link:
    """Return a DC line that flows in its set point's direction, with `max_p_mw` at both ends."""
    name, drawn_per_delivered = f"dcline{row.Index}", 1 + row.loss_percent / 100
    min_mw, max_mw = (0.0, row.max_p_mw) if row.p_mw > 0 else (-row.max_p_mw, 0.0)
    min_mw = max(min_mw, min_mw * drawn_per_delivered + row.loss_mw)
    square, price, fixed = costs.terms("dcline", row.Index, 1) if costs.are_given else (0, 0, 0)
    if square:
        raise InputError(f"poly_cost of {name}: a quadratic cost is not supported.")
    ends = int(row.from_bus), int(row.to_bus)
    return Link(name, *ends, min_mw, max_mw, 1 / drawn_per_delivered, price, -fixed)


def _batteries(net: Net, stores: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the storage as batteries. pandapower gives no losses, so a study's defaults apply."""
    table = net.table("storage", max_e_mwh=0, min_e_mwh=0, soc_percent=50)
    return [
        {
            "name": f"storage{row.Index}",
            "bus": int(row.bus),
            "capacity_mwh": row.max_e_mwh,
            "power_mw": min(row.max_mw, -row.min_mw),
            "min_share": row.min_e_mwh / row.max_e_mwh if row.max_e_mwh else 0.0,
            "initial_share": row.soc_percent / 100,
        }
        for row in stores.join(table).itertuples()
    ]
