"""The work behind `windkeep dispatch`."""

from pathlib import Path
from typing import Any

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.models.snapshot import dispatch_snapshot
from windkeep.readers.grids.reading import read_grid_file
from windkeep.settings.own_files import batteries_of
from windkeep.study.grid.storage import fleet_of


def dispatch_case(path: Path) -> dict[str, Any]:
    """Dispatch a grid's first period, and return the result as plain values."""
    is_own = path.exists() and not path.suffix  # it may have a packaged case's name
    case = read_grid_file(path.absolute() if is_own else path).first_period()
    if case.unfit_for_dispatch:
        raise InputError(f"{path}: {case.unfit_for_dispatch}")
    batteries = fleet_of(batteries_of(case.period_batteries, str(path)))
    try:
        snapshot = dispatch_snapshot(
            case.network, case.units, case.polynomials, batteries, case.period_minutes
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error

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
