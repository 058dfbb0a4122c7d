"""The work behind `windkeep dispatch`."""

from pathlib import Path
from typing import Any

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.models.snapshot import dispatch_snapshot
from windkeep.readers.matpower import read_matpower
from windkeep.readers.pglib import packaged_network


def dispatch_case(path: Path) -> dict[str, Any]:
    """The dispatch of a MATPOWER case, as plain values."""
    packaged = None if path.exists() else packaged_network(str(path))
    case = read_matpower(packaged or path)
    try:
        snapshot = dispatch_snapshot(case.network, case.units, case.polynomials)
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
    }
