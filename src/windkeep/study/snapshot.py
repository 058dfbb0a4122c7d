"""Dispatch one period of a grid, for `windkeep dispatch`."""

from pathlib import Path
from typing import Any

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.models.snapshot import Snapshot, dispatch_snapshot
from windkeep.readers.grids.grid_file import GridFile, some_of
from windkeep.readers.grids.reading import read_grid_file
from windkeep.readers.text import naming_file
from windkeep.settings.own_files import batteries_of
from windkeep.study.grid.storage import fleet_of

BINDING_SHARE = 1 - 1e-6


def dispatch_case(path: Path) -> dict[str, Any]:
    """Dispatch a grid's first period, and return the result as plain values."""
    is_own = path.exists() and not path.suffix  # it may have a packaged case's name
    case = read_grid_file(path.absolute() if is_own else path).first_period()
    if case.unfit_for_dispatch:
        raise InputError(f"{path}: {case.unfit_for_dispatch}")
    with naming_file(path):
        snapshot = _dispatched(case, str(path))
    if names := _at_stand_in(case, snapshot):
        raise InputError(f"{path}: {_on_stand_in(case, names)}")

    def named(names: Any, values: Floats) -> dict[str, float]:
        return dict(zip(map(str, names), (np.round(values, 9) + 0.0).tolist()))

    return {
        "cost": snapshot.cost_usd_per_hour,
        "prices": named(case.network.bus, snapshot.price_usd_per_mwh),
        "generation_mw": named([unit.name for unit in case.units], snapshot.output_mw),
        "flows_mw": named(case.network.lines.line, snapshot.flow_mw),
        "shortage_mw": round(snapshot.shortage_mw, 4) + 0.0,
        "spill_mw": round(snapshot.spill_mw, 4) + 0.0,
        "overload_mw": round(snapshot.overload_mw, 4) + 0.0,
        "notes": list(case.notes),
    }


def stand_in_warnings(file: GridFile, outlet_mw: float) -> list[str]:
    """Warn if the substitute for an infinite limit can bind, where `outlet_mw` can be absorbed."""
    reach_mw = BINDING_SHARE * file.stand_in_mw
    names = [unit.name for unit in file.units if np.abs(unit.output_mw).max() >= reach_mw]
    if len(names) > 1 and outlet_mw < reach_mw:  # they may still trade with each other
        case = file.first_period()
        names = _at_stand_in(case, _dispatched(case, "The grid"))
    elif outlet_mw < reach_mw:
        names = []
    return [_on_stand_in(file, names)] if names else []


def _dispatched(case: GridFile, name: str) -> Snapshot:
    batteries = fleet_of(batteries_of(case.period_batteries, name))
    return dispatch_snapshot(
        case.network, case.units, case.polynomials, batteries, case.period_minutes
    )


def _at_stand_in(case: GridFile, snapshot: Snapshot) -> list[str]:
    is_bound = np.abs(snapshot.output_mw) >= BINDING_SHARE * case.stand_in_mw
    return [unit.name for unit, binds in zip(case.units, is_bound) if binds]


def _on_stand_in(case: GridFile, names: list[str]) -> str:
    return (
        f"the generators {some_of(names)} have an infinite limit, and can reach the "
        f"{case.stand_in_mw:,.0f} MW used in its place. Give them a finite limit."
    )
