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
    """`cost_usd_per_hour` leaves out the penalties. The last three are zero in a sound case."""

    cost_usd_per_hour: float
    price_usd_per_mwh: Floats
    output_mw: Floats
    flow_mw: Floats
    shortage_mw: float
    spill_mw: float
    overload_mw: float


def dispatch_snapshot(
    network: Network,
    units: Sequence[Unit],
    polynomials: Mapping[str, Floats],
    batteries: Batteries,
    minutes: int,
) -> Snapshot:
    """Dispatch with every unit on. Polynomial costs get ever finer chords near their outputs."""
    curved = {name for name, terms in polynomials.items() if terms[:-2].any()}
    snapshot = _dispatch(network, units, batteries, minutes)
    if not curved:
        return snapshot
    for round_number in range(1, REFINEMENTS + 1):
        units = list(units)
        for number, (unit, mw) in enumerate(zip(units, snapshot.output_mw)):
            if unit.name in curved:
                units[number] = _refined(unit, polynomials[unit.name], mw, round_number)
        snapshot = _dispatch(network, units, batteries, minutes)
    return snapshot


def _refined(unit: Unit, polynomial: Floats, output_mw: float, round_number: int) -> Unit:
    low, high = unit.output_mw[0], unit.output_mw[-1]
    step_mw = (high - low) / 16 / 4**round_number
    nearby = np.round(output_mw / step_mw + np.arange(-4, 5)) * step_mw if step_mw else []
    points = np.union1d(unit.output_mw, np.clip(nearby, low, high))
    is_distinct = np.diff(points, prepend=-np.inf) > 1e-9 * (high - low)
    points = points[is_distinct]
    return replace(unit, output_mw=points, cost_usd_per_hour=np.polyval(polynomial, points))


def _dispatch(
    network: Network, units: Sequence[Unit], batteries: Batteries, minutes: int
) -> Snapshot:
    generators, load_mw = Generators.of(units), network.demand_mw[None, :]
    time = np.zeros(1, "datetime64[s]")
    system = System(
        network, generators, WindFarms.none(), time, minutes, load_mw, 0 * load_mw, np.zeros((1, 1))
    )
    model = DispatchModel(system, batteries, LAST_RESORT, np.ones((1, len(units)), bool))
    # For one solve, HiGHS is done before the kernel would have compiled.
    solver = StageSolver(model.stages[0], "highs")
    state, no_wind = model.problem.initial_state, np.zeros((1, 1))
    found = solver.solve(state, no_wind, np.ones((1, 1)), Cuts.empty(1, len(state)))
    dispatch = model.describe(0, found.decision)
    flow_mw = model.line_limits(0).flows_mw(found.decision, state, no_wind)[0]
    output_mw = dispatch.generator[0]
    costs = model.costs(0, found.decision, model.problem.states.split(state), no_wind)
    return Snapshot(
        cost_usd_per_hour=float((costs["fuel"] + costs["cycling"])[0] / system.step_hours),
        price_usd_per_mwh=model.prices(0, found.row_price[0], solver.watched),
        output_mw=output_mw,
        flow_mw=flow_mw,
        shortage_mw=float(dispatch.shortage.sum()),
        spill_mw=float(dispatch.spill.sum()),
        overload_mw=float(network.lines.overload_mw(flow_mw).sum()),
    )
