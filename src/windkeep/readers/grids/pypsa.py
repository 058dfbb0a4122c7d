"""Read PyPSA networks as its own linear optimal power flow does."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.errors import InputError
from windkeep.grid.generators import Unit
from windkeep.grid.network import Link, Links, Network
from windkeep.readers.grids import pypsa_types
from windkeep.readers.grids.grid_file import (
    UNLIMITED,
    GridFile,
    GridSeries,
    chords,
    islands,
    lines_of,
    some_of,
    usual_output_mw,
    with_finite_links,
)
from windkeep.readers.grids.pypsa_components import Component
from windkeep.readers.grids.pypsa_files import Tables, read_tables
from windkeep.readers.grids.pypsa_snapshots import Snapshots, read_snapshots
from windkeep.readers.tables.words import says, subjects_of
from windkeep.readers.text import naming_file

# Models give wind a near-zero cost, so that it is curtailed in a known order.
NEGLIGIBLE_USD_PER_MWH = 0.5
WIND_IN_NAME = r"\b(on|off)?wind(\b|\d|farm|park)"
UNSUPPORTED = {
    "stores": "Model a battery as a storage unit.",
    "processes": "Remove them.",
    "global_constraints": "Remove them, or price the emissions into marginal_cost.",
}


def read_pypsa(path: Path) -> GridFile:
    tables = read_tables(path)
    with naming_file(path):
        return _grid(tables)


def _grid(tables: Tables) -> GridFile:
    for kind, hint in UNSUPPORTED.items():
        if names := Component(tables, kind).static.index.tolist():
            raise InputError(f"{kind} {some_of(names)}: are not supported. {hint}")
    snapshots, buses = read_snapshots(tables.snapshots), Component(tables, "buses").static
    kinds = ("lines", "transformers", "links", "generators", "loads", "storage_units")
    parts = {kind: _at_buses(Component(tables, kind), buses.index) for kind in kinds}
    generators, loads, count = parts["generators"], parts["loads"], len(snapshots.times)
    if (
        snapshots.steps.sum() * (len(buses) + len(generators.static) + len(loads.static))
        > limits.CELLS
    ):
        raise InputError(f"its series would have more than the limit of {limits.CELLS:,} values.")

    drawn_mw = -loads.static.sign * loads.by_snapshot("p_set", count)
    load_mw = drawn_mw.T.groupby(loads.static.bus).sum().T.reindex(columns=buses.index).fillna(0.0)
    demand_mw = load_mw.loc[load_mw.sum(axis=1).idxmax()].to_numpy(float)
    network = Network(
        bus=buses.index.to_numpy(str),
        demand_mw=demand_mw,
        shunt_mw=np.zeros(len(buses)),
        lines=lines_of(
            _branches(tables, parts["lines"], parts["transformers"], buses), buses.index
        ),
        links=_links(parts["links"]),
    )
    stand_in_mw = UNLIMITED * usual_output_mw(
        replace(network, demand_mw=load_mw.abs().max().to_numpy(float)),
        generators.static[["p_nom"]].to_numpy(),
        parts["storage_units"].static.p_nom.to_numpy(),
    )
    available_mw = _available_mw(generators, count, stand_in_mw)
    network = with_finite_links(network, stand_in_mw)
    grid = _with_units(network, generators, available_mw, snapshots.step_hours)
    grid = _with_storage(grid, parts["storage_units"], snapshots)
    notes = [*grid.notes, *_on_carriers(buses, parts["lines"])]
    grid = replace(grid, notes=notes, stand_in_mw=stand_in_mw)
    is_timed = generators.static[["ramp_limit_up", "ramp_limit_down"]].min(axis=1) < 1
    is_timed |= generators.static[["min_up_time", "min_down_time"]].max(axis=1) > 1
    if is_timed.any() and snapshots.steps.max() > 1:
        unfit = "its ramp limits or minimum times are per snapshot, and those differ in length."
        grid = replace(grid, unfit_for_study=unfit)
    if count == 1:
        note = "There is one snapshot, so a study takes its load and wind profiles from elsewhere."
        return replace(grid, notes=[*grid.notes, note])
    names = [unit.name for unit in grid.units]
    is_limited = (available_mw[names].nunique() > 1) | pd.Index(names).isin(list(grid.farm_mw))
    lengths = pd.DataFrame(
        {"number": range(count), "hours": snapshots.step_hours * snapshots.steps}
    )
    series = GridSeries(
        snapshots.spaced_evenly(load_mw),
        snapshots.spaced_evenly(available_mw[names].loc[:, is_limited]),
        snapshots.is_dated,
        snapshots.spaced_evenly(lengths),
    )
    return replace(grid, series=series)


def _available_mw(generators: Component, count: int, stand_in_mw: float) -> pd.DataFrame:
    """Return the maximum output by snapshot, and replace an infinite p_nom by `stand_in_mw`."""
    table, share = generators.static, generators.by_snapshot("p_max_pu", count)
    unlimited = table.index[np.isinf(table.p_nom)]
    share[unlimited] = np.sign(share[unlimited])
    table.loc[unlimited, "p_min_pu"] = np.sign(table.p_min_pu[unlimited])
    table.loc[unlimited, "p_nom"] = stand_in_mw
    return share * table.p_nom


def _on_carriers(buses: pd.DataFrame, lines: Component) -> list[str]:
    carriers = set(lines.static.bus0.map(buses.carrier)) - {"AC", "DC"}
    return [
        f"Lines between buses of the carrier '{carrier}' use resistance in place of reactance, "
        "as in PyPSA. If they carry AC, name the carrier AC."
        for carrier in sorted(carriers)
    ]


def _at_buses(component: Component, buses: pd.Index) -> Component:
    for end in component.static.columns.intersection(["bus", "bus0", "bus1"]):
        unknown = component.static[end][~component.static[end].isin(buses)]
        if len(unknown):
            raise InputError(
                f"{component.kind} {unknown.index[0]}: its {end} '{unknown.iloc[0]}' is not one of "
                "the buses."
            )
    return component


def _of_type(tables: Tables, component: Component, standard: pd.DataFrame) -> pd.DataFrame:
    """Return the ratings of each row that has a type."""
    own = Component(tables, f"{component.kind[:-1]}_types").static
    known = pd.concat([own, standard.drop(own.index, errors="ignore")]).astype(float)
    types = component.static.type[component.static.type != ""]
    if unknown := types.index[~types.isin(known.index)].tolist():
        raise InputError(
            f"{component.kind} {some_of(unknown)}: the type '{types[unknown[0]]}' is not known. "
            "Give the reactance x instead."
        )
    return known.loc[types].set_axis(types.index)


def _branches(
    tables: Tables, lines: Component, transformers: Component, buses: pd.DataFrame
) -> pd.DataFrame:
    """Return all branches. PyPSA gives lines in ohms, and transformers per unit of their rating."""
    line, typed = lines.static.copy(), _of_type(tables, lines, pypsa_types.LINES)
    for part in ("r", "x"):
        ohms = typed[f"{part}_per_length"] * line.length / line.num_parallel
        line[part] = ohms.fillna(line[part])
    line["per_unit"] = 1 / line.bus0.map(buses.v_nom) ** 2
    carrier = line.carrier.where(line.carrier != "", line.bus0.map(buses.carrier))
    line["v_ang_max"] = line.v_ang_max.where(carrier == "AC", np.inf)

    unit = transformers.static.copy()
    typed = _of_type(tables, transformers, pypsa_types.TRANSFORMERS)
    typed["x"] = np.sqrt(typed.vsc**2 - typed.vscr**2) / 100 / unit.num_parallel
    typed["r"] = typed.vscr / 100 / unit.num_parallel
    typed["tap_ratio"] = 1 + (unit.tap_position - typed.tap_neutral) * typed.tap_step / 100
    unit.update(typed[["r", "x", "tap_ratio", "s_nom", "phase_shift"]])
    unit["per_unit"] = unit.tap_ratio / unit.s_nom

    both = pd.concat([line.assign(phase_shift=0.0), unit.add_prefix("transformer ", axis=0)])
    # An island has the carrier of its first bus. Unless that is AC, resistances set the flows.
    carrier = buses.carrier.groupby(islands(buses.index, both.bus0, both.bus1)).transform("first")
    return both.rename(columns={"bus0": "from_bus", "bus1": "to_bus"}).assign(
        rad_per_mw=both.x.where(both.bus0.map(carrier) == "AC", both.r) * both.per_unit,
        rating_mw=both.s_nom * both.s_max_pu,
        shift_rad=np.radians(both.phase_shift),
        max_rad=np.radians(both.v_ang_max),
    )


def _links(component: Component) -> Links:
    table, links = component.static, []
    is_empty = table.p_min_pu > table.p_max_pu
    component.refuse(is_empty, "its minimum flow exceeds its maximum", "Lower p_min_pu.")
    for row in table.itertuples():
        low, high = (share * row.p_nom if share else 0.0 for share in (row.p_min_pu, row.p_max_pu))
        links.append(
            Link(row.Index, row.bus0, row.bus1, low, high, row.efficiency, row.marginal_cost)
        )
    return Links.of(links)


def _with_units(
    network: Network, generators: Component, available_mw: pd.DataFrame, hours: float
) -> GridFile:
    table = generators.static[generators.static.p_nom > 0]
    if table.empty:
        raise InputError("has no active generator with a p_nom above zero.")
    min_mw, max_mw = table.p_min_pu * table.p_nom, available_mw[table.index].max()
    lowest_mw, is_committed = available_mw[table.index].min(), table.committable != 0
    is_ramped = table[["ramp_limit_up", "ramp_limit_down"]].min(axis=1) < 1
    is_short = lowest_mw.where(~is_committed, max_mw) < min_mw
    generators.refuse(is_short, "p_max_pu falls below p_min_pu", "Lower p_min_pu.")
    generators.refuse(
        is_ramped & (lowest_mw < max_mw), "p_max_pu varies under a ramp limit", "Remove one."
    )
    table = table.assign(stand_by_cost=table.stand_by_cost.where(is_committed, 0.0))
    polynomials = {
        row.Index: np.array([row.marginal_cost_quadratic, row.marginal_cost, row.stand_by_cost])
        for row in table.itertuples()
    }
    units = [
        _unit(row, *chords(polynomials[row.Index], min_mw[row.Index], max_mw[row.Index]), hours)
        for row in table.itertuples()
    ]
    grid = GridFile(network, units, polynomials)

    is_wind = table.carrier.map(subjects_of) == {"wind"}
    is_wind |= (table.carrier == "") & table.index.map(lambda name: says(name, WIND_IN_NAME))
    is_free = (table.marginal_cost.abs() <= NEGLIGIBLE_USD_PER_MWH) & (
        table.marginal_cost_quadratic == 0
    )
    is_farm = is_wind & is_free & (min_mw == 0) & ~is_ramped
    farm_mw = np.maximum(table.p_nom, max_mw)[is_farm].to_dict()
    is_down = is_committed & table.down_time_before.between(0, table.min_down_time, "neither")
    remarks = {
        "have a cost or a minimum output, so their wind is taken as known": is_wind & ~is_farm,
        "have a near-zero cost, which a study ignores": is_farm & (table.marginal_cost != 0),
        "have ramp limits, which a study keeps only with ramp_limits: true": is_ramped,
        "are committed by windkeep's own rules, without their initial status": is_committed,
        "must stay off at first because of down_time_before, which a study ignores": is_down,
    }
    notes = [
        f"The generators {some_of(table.index[holds].tolist())} {remark}."
        for remark, holds in remarks.items()
        if holds.any()
    ]
    costs_to_run = (min_mw != 0) | (table[["stand_by_cost", "start_up_cost"]] != 0).any(axis=1)
    if names := table.index[is_committed & costs_to_run].tolist():
        reason = (
            f"generators {some_of(names)}: are committable, and a dispatch keeps every unit on."
        )
        grid = replace(grid, unfit_for_dispatch=f"{reason} A study commits them.")
    elif names := table.index[is_down].tolist():
        reason = f"generators {some_of(names)}: must stay off because of down_time_before"
        grid = replace(grid, unfit_for_dispatch=f"{reason}, and a dispatch keeps every unit on.")
    return replace(grid, farm_mw=farm_mw, notes=notes)


def _unit(row: Any, output_mw: np.ndarray, cost: np.ndarray, hours: float) -> Unit:
    """Return a generator's unit. PyPSA gives ramps and minimum up and down times per snapshot."""
    ramps = row.ramp_limit_up * row.p_nom / hours, row.ramp_limit_down * row.p_nom / hours
    unit = Unit(row.Index, row.bus, output_mw, cost, *ramps, must_run=not row.committable)
    if not row.committable:
        return unit
    return replace(
        unit,
        min_up_hours=row.min_up_time * hours,
        min_down_hours=row.min_down_time * hours,
        start_cost_usd=row.start_up_cost + row.shut_down_cost,
    )


def _with_storage(grid: GridFile, storage: Component, snapshots: Snapshots) -> GridFile:
    table = storage.static[storage.static.p_nom * storage.static.max_hours > 0]
    storage.refuse(
        table.p_min_pu != -table.p_max_pu, "its power limits differ", "Set p_min_pu to -p_max_pu."
    )
    rows, weights = [row for row in table.itertuples() if row.p_max_pu > 0], snapshots.weights
    hours = snapshots.step_hours * snapshots.steps
    batteries = {row.Index: _battery(row, hours[0]) for row in rows}
    cyclic = [name for name in batteries if table.cyclic_state_of_charge[name]]
    notes, unfit = list(grid.notes), None
    if cyclic:
        notes.append(
            f"The storage units {some_of(cyclic)} are cyclic. A study starts them half full, and "
            "uses that as their end target."
        )
    is_weighted_by_time = np.allclose(
        weights.objective / hours, weights.objective.iloc[0] / hours[0]
    )
    if not is_weighted_by_time or (batteries and not np.allclose(weights.stores, hours)):
        unfit = (
            f"its snapshots are {hours[0]:g} h apart, and their weightings differ from that, which "
            "is not supported. Export consecutive snapshots, weighted by their hours."
        )
    leaking = [row for row in rows if row.standing_loss and row.Index not in cyclic]
    if full := [row.Index for row in leaking if batteries[row.Index]["initial_share"] == 1]:
        notes.append(
            f"The storage units {some_of(full)} begin full. In a study their standing_loss then "
            "applies to the first snapshot too, unlike in PyPSA."
        )
    in_first = [_battery(row._replace(standing_loss=0.0), hours[0]) for row in rows]
    return replace(
        grid,
        batteries=list(batteries.values()),
        period_batteries=[battery for battery in in_first if battery["name"] not in cyclic],
        period_minutes=round(60 * weights.stores.iloc[0]),
        notes=notes,
        unfit_for_study=unfit,
    )


def _battery(row: Any, hours: float) -> dict[str, Any]:
    capacity_mwh = row.p_nom * row.max_hours
    battery = {
        "name": row.Index,
        "bus": row.bus,
        "capacity_mwh": capacity_mwh,
        "power_mw": row.p_nom * row.p_max_pu,
        "charge_efficiency": row.efficiency_store,
        "discharge_efficiency": row.efficiency_dispatch,
        "self_discharge_per_hour": row.standing_loss,
        "cycling_cost_usd_per_mwh": 0.0,
        "discharge_cost_usd_per_mwh": row.marginal_cost,
    }
    if row.cyclic_state_of_charge:
        return battery
    initial_share = row.state_of_charge_initial / capacity_mwh
    if initial_share <= 1 and row.standing_loss < 1:  # PyPSA has no loss in the first snapshot
        initial_share = min(initial_share / (1 - row.standing_loss) ** hours, 1.0)
    return battery | {"initial_share": initial_share, "end_shortfall_usd_per_mwh": 0.0}
