"""`windkeep dispatch` on large grids, against HiGHS's interior point on a plain LP."""

from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy import sparse

from windkeep.grid.generators import Generators
from windkeep.lp.highs import LinearProgram
from windkeep.models.snapshot import dispatch_snapshot
from windkeep.readers.grids.grid_file import GridFile
from windkeep.readers.grids.reading import read_grid_file
from windkeep.study.grid.storage import fleet_of

CASES = ("pglib_opf_case8387_pegase", "pglib_opf_case13659_pegase")
COST_TOLERANCE = 1e-8


def measure_dispatch() -> list[dict[str, Any]]:
    """Times are CPU seconds. Ours includes building the LP, and the baseline's does not."""
    return [_measure(name) for name in CASES]


def _measure(name: str) -> dict[str, Any]:
    started = process_time()
    case = read_grid_file(Path(name)).first_period()
    reading_seconds = process_time() - started

    started = process_time()
    snapshot = dispatch_snapshot(
        case.network, case.units, case.polynomials, fleet_of([]), case.period_minutes
    )
    dispatch_seconds = process_time() - started

    lp = plain_program(case)
    started = process_time()
    lp.solve()
    interior_point_seconds = process_time() - started

    cost_usd_per_hour = lp.highs.getObjectiveValue()
    cost_difference = abs(snapshot.cost_usd_per_hour / cost_usd_per_hour - 1)
    if cost_difference > COST_TOLERANCE:
        raise RuntimeError(
            f"{name} costs {snapshot.cost_usd_per_hour} $/h, but {cost_usd_per_hour} as a plain LP."
        )
    return {
        "case": name,
        "reading_seconds": reading_seconds,
        "dispatch_seconds": dispatch_seconds,
        "interior_point_seconds": interior_point_seconds,
        "time_over_interior_point": dispatch_seconds / interior_point_seconds,
        "cost_usd_per_hour": cost_usd_per_hour,
        "relative_cost_difference": cost_difference,
    }


def plain_program(case: GridFile) -> LinearProgram:
    """Hard limits, on one island without links or storage. The buses' balances come first."""
    network, lines, units = case.network, case.network.lines, Generators.of(case.units)
    lp = LinearProgram()
    lp.set_options({"presolve": "on", "solver": "ipm"})
    unit, segment = np.nonzero(units.segment_mw)
    prices = units.segment_cost_usd_per_mwh[unit, segment]
    lp.add_columns(prices, np.zeros(len(unit)), units.segment_mw[unit, segment])
    lp.highs.changeObjectiveOffset(units.min_cost_usd_per_hour.sum())
    angles = lp.add_free_columns(np.zeros(len(network.bus)))
    lp.fix(angles[:1], np.zeros(1))

    leaving = network.placement(lines.from_bus) - network.placement(lines.to_bus)
    # Angles in radians would scale the LP badly, and so flatter the comparison.
    flow = sparse.diags_array(lines.susceptance_mw / np.median(lines.susceptance_mw)) @ leaving.T
    shifted_mw = lines.susceptance_mw * lines.shift_rad
    least_mw = network.placement(units.bus) @ units.min_mw
    needed_mw = network.demand_mw + network.shunt_mw - least_mw - leaving @ shifted_mw
    balance = sparse.hstack([network.placement(units.bus[unit]), -leaving @ flow])
    lp.add_hard_rows(balance, needed_mw, needed_mw)
    lp.add_hard_rows(lp.spread(flow, angles), lines.min_mw + shifted_mw, lines.max_mw + shifted_mw)
    return lp
