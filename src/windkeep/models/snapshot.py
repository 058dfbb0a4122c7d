"""One period of DC dispatch on a network's own demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Network
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System, WindFarms
from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.models.dispatch import DispatchModel, Penalties

# So dear that limits give way only where no dispatch can meet them.
LAST_RESORT = Penalties(1e6, 1e6, 1e7, threshold_mwh=0.0, beyond_threshold_usd_per_mwh=0.0)
REFINEMENTS = 6


@dataclass(frozen=True)
class Snapshot:
    """`cost_usd_per_hour` is the generators' alone. The last three are zero in a sound case."""

    cost_usd_per_hour: float
    price_usd_per_mwh: Floats
    output_mw: Floats
    flow_mw: Floats
    shortage_mw: float
    spill_mw: float
    overload_mw: float


def dispatch_snapshot(
    network: Network, units: Sequence[Unit], polynomials: Mapping[str, Floats]
) -> Snapshot:
    """Dispatch with every unit on. Polynomial costs get ever finer chords near their outputs."""
    curved = {name for name, terms in polynomials.items() if terms[:-2].any()}
    snapshot = _dispatch(network, units)
    for round_number in range(1, REFINEMENTS + 1 if curved else 0):
        units = [
            _refined(unit, polynomials[unit.name], mw, round_number)
            if unit.name in curved
            else unit
            for unit, mw in zip(units, snapshot.output_mw)
        ]
        snapshot = _dispatch(network, units)
    return snapshot


def _refined(unit: Unit, polynomial: Floats, output_mw: float, round_number: int) -> Unit:
    low, high = unit.output_mw[0], unit.output_mw[-1]
    step_mw = (high - low) / 16 / 4**round_number
    nearby = np.round(output_mw / step_mw + np.arange(-4, 5)) * step_mw if step_mw else []
    points = np.union1d(unit.output_mw, np.clip(nearby, low, high))
    is_distinct = np.diff(points, prepend=-np.inf) > 1e-9 * (high - low)
    points = points[is_distinct]
    return replace(unit, output_mw=points, cost_usd_per_hour=np.polyval(polynomial, points))


def _dispatch(network: Network, units: Sequence[Unit]) -> Snapshot:
    generators, load_mw = Generators.of(units), network.demand_mw[None, :]
    time = np.zeros(1, "datetime64[s]")
    system = System(
        network, generators, WindFarms.none(), time, 60, load_mw, 0 * load_mw, np.zeros((1, 1))
    )
    model = DispatchModel(system, Batteries.none(), LAST_RESORT, np.ones((1, len(units)), bool))
    # For one solve, HiGHS is done before the kernel would have compiled.
    solver = StageSolver(model.stage(0), "highs")
    found = solver.solve(np.zeros(1), np.zeros((1, 1)), np.ones((1, 1)), Cuts.empty(1, 1))
    dispatch = model.describe(0, found.decision)
    # The inputs are all zero but the constant.
    injection_mw = model.injection(0) @ np.append(found.decision, [0.0, 0.0, 1.0])
    flow_mw = system.power_flow.flows(injection_mw[None, :])[0]
    output_mw = dispatch.generator[0]
    return Snapshot(
        cost_usd_per_hour=float(generators.cost_usd_per_hour(output_mw).sum()),
        price_usd_per_mwh=model.prices(found.row_price[0], solver.watched),
        output_mw=output_mw,
        flow_mw=flow_mw,
        shortage_mw=float(dispatch.shortage.sum()),
        spill_mw=float(dispatch.spill.sum()),
        overload_mw=float(network.lines.overload_mw(flow_mw).sum()),
    )
