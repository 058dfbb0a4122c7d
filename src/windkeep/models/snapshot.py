"""One period of DC dispatch on a network's own demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Network
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System, WindFarms
from windkeep.lp.highs import LinearProgram
from windkeep.lp.stage import Rows, stack_inputs
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import LineLimits, Transmission
from windkeep.models.components.storage import Storage
from windkeep.models.dispatch import DispatchModel

# These are so high that limits are violated only where no dispatch can meet them.
LAST_RESORT = Imbalance(1e6, 1e6, 0.0, 0.0), Transmission(overload_usd_per_mwh=1e7)
REFINEMENTS = 6
# Crossover ends on a vertex, which gives exact prices and a basis for the refinements.
INTERIOR_POINT = {"presolve": "on", "solver": "ipm", "run_crossover": "on"}
# Devex pricing, since steepest-edge weights take far longer to set up than the few pivots take.
WARM_SIMPLEX = {"presolve": "off", "solver": "simplex", "simplex_dual_edge_weight_strategy": 1}


@dataclass(frozen=True)
class Snapshot:
    """`cost_usd_per_hour` leaves out the penalties. The last three are zero if it is feasible."""

    cost_usd_per_hour: float
    price_usd_per_mwh: Floats
    output_mw: Floats
    flow_mw: Floats
    shortage_mw: float
    spill_mw: float
    overload_mw: float


class _Chord(NamedTuple):
    unit: int
    width_mw: float
    usd_per_mwh: float


def dispatch_snapshot(
    network: Network,
    units: Sequence[Unit],
    polynomials: Mapping[str, Floats],
    batteries: Batteries,
    minutes: int,
) -> Snapshot:
    """Dispatch with every unit on. Polynomial costs get ever finer chords near their outputs."""
    names = {name for name, terms in polynomials.items() if terms[:-2].any()}
    curved = {number: unit for number, unit in enumerate(units) if unit.name in names}
    # The model holds these at their minimum. Their chords change, so are added separately.
    held = [_at_minimum(unit) if unit.name in names else unit for unit in units]
    program = _AngleProgram(_model(network, held, batteries, minutes))
    program.offer(curved)
    program.find_basis()
    snapshot = program.solve()
    if not curved:
        return snapshot
    for round_number in range(1, REFINEMENTS + 1):
        for number, unit in curved.items():
            output_mw = snapshot.output_mw[number]
            curved[number] = _refined(unit, polynomials[unit.name], output_mw, round_number)
        program.offer(curved)
        snapshot = program.solve()
    return snapshot


def _at_minimum(unit: Unit) -> Unit:
    return replace(unit, output_mw=unit.output_mw[:1], cost_usd_per_hour=unit.cost_usd_per_hour[:1])


def _refined(unit: Unit, polynomial: Floats, output_mw: float, round_number: int) -> Unit:
    low, high = unit.output_mw[0], unit.output_mw[-1]
    step_mw = (high - low) / 16 / 4**round_number
    nearby = np.round(output_mw / step_mw + np.arange(-4, 5)) * step_mw if step_mw else []
    points = np.union1d(unit.output_mw, np.clip(nearby, low, high))
    is_distinct = np.diff(points, prepend=-np.inf) > 1e-9 * (high - low)
    points = points[is_distinct]
    return replace(unit, output_mw=points, cost_usd_per_hour=np.polyval(polynomial, points))


def _model(
    network: Network, units: Sequence[Unit], batteries: Batteries, minutes: int
) -> DispatchModel:
    generators, load_mw = Generators.of(units), network.demand_mw[None, :]
    time = np.zeros(1, "datetime64[s]")
    system = System(
        network, generators, WindFarms.none(), time, minutes, load_mw, 0 * load_mw, np.zeros((1, 1))
    )
    all_on = Generation(np.ones((1, len(units)), bool))
    return DispatchModel.of(system, all_on, Storage(batteries), *LAST_RESORT)


class _AngleProgram:
    """The model's step with bus angles. These stay sparse however many lines are congested."""

    def __init__(self, model: DispatchModel) -> None:
        self.model, self.lp = model, LinearProgram()
        stage, lp = model.stages[0], self.lp
        inputs = stack_inputs(model.problem.initial_state, np.zeros((1, 1)))[0]
        self.variables = lp.add_columns(
            stage.cost, np.append(stage.lower, inputs), np.append(stage.upper, inputs)
        )
        lp.add_rows(stage.limit_rows())
        own_rows = lp.add_rows(stage.rows)
        # The buses' balances imply the islands', which would take a share of their prices.
        lp.drop_rows(own_rows[stage.row_slices.places["balance"]])
        self._add_network()
        self.chord_columns: dict[_Chord, int] = {}

    def _add_network(self) -> None:
        lp, system = self.lp, self.model.system
        network, lines = system.network, system.network.lines
        self.angles = lp.add_free_columns(np.zeros(len(network.bus)))
        _, references = np.unique(system.power_flow.island, return_index=True)
        lp.fix(self.angles[references], np.zeros(len(references)))

        # Angles are in units that give the typical line a susceptance of 1.
        typical_mw = np.median(np.abs(lines.susceptance_mw)) if len(lines.line) else 1.0
        leaving = network.placement(lines.from_bus) - network.placement(lines.to_bus)
        self.flow = sparse.csr_array(
            sparse.diags_array(lines.susceptance_mw / typical_mw) @ leaving.T
        )
        self.shifted_mw = lines.susceptance_mw * lines.shift_rad

        limits = self.model.stages[0].lazy_rows
        assert isinstance(limits, LineLimits)
        balance = sparse.hstack([limits.injection, -leaving @ self.flow])
        fixed_mw = -(leaving @ self.shifted_mw)
        columns = np.append(self.variables, self.angles)
        self.balances = lp.add_hard_rows(lp.spread(balance, columns), fixed_mw, fixed_mw)
        lower_mw, upper_mw = lines.min_mw + self.shifted_mw, lines.max_mw + self.shifted_mw
        penalty = np.full(len(lines.line), limits.penalty_usd_per_mw)
        first_slack = lp.highs.getNumCol()
        lp.add_rows(Rows(self.flow, lower_mw, upper_mw, penalty), self.angles)
        self.overloads = np.arange(first_slack, lp.highs.getNumCol())

    def offer(self, units: Mapping[int, Unit]) -> None:
        """Let these units, by number, run on their curves. Unchanged chords keep their columns."""
        chords = _chords(units)
        offered = set(chords)
        stale = [column for chord, column in self.chord_columns.items() if chord not in offered]
        self.lp.fix(np.array(stale, int), np.zeros(len(stale)))
        new = [chord for chord in chords if chord not in self.chord_columns]
        columns = dict(zip(new, self._add_chords(new))) | self.chord_columns
        self.chord_columns = {chord: columns[chord] for chord in chords}

    def _add_chords(self, chords: Sequence[_Chord]) -> Ints:
        system, count = self.model.system, len(chords)
        buses = system.generators.bus[[chord.unit for chord in chords]]
        rows = self.balances[system.network.position(buses)]
        entries = sparse.csc_array(
            (np.ones(count), rows, np.arange(count + 1)), shape=(self.lp.highs.getNumRow(), count)
        )
        cost = np.array([chord.usd_per_mwh for chord in chords]) * system.step_hours
        width_mw = np.array([chord.width_mw for chord in chords])
        return self.lp.add_columns(cost, np.zeros(count), width_mw, entries)

    def find_basis(self) -> None:
        """Hard limits come first, as the penalties slow the interior point several times over."""
        lp, stage = self.lp, self.model.stages[0]
        results = stage.results.named
        relief = np.union1d(results["shortage_mw"].column, results["spill_mw"].column)
        penalized = np.append(self.variables[relief], self.overloads)
        most_mw = np.append(stage.upper[relief], np.full(len(self.overloads), np.inf))
        none_mw = np.zeros(len(penalized))

        lp.set_options(INTERIOR_POINT)
        lp.fix(penalized, none_mw)
        meets_limits = lp.try_solve()
        lp.bound(penalized, none_mw, most_mw)
        if not meets_limits:
            lp.solve()

    def solve(self) -> Snapshot:
        self.lp.set_options(WARM_SIMPLEX)
        solution = self.lp.solve()
        stage, system = self.model.stages[0], self.model.system
        values = np.array(solution.col_value)
        variables = values[None, self.variables]
        results = stage.results.of(variables)
        costs = stage.cost_parts.of(variables)
        cost_usd_per_hour = (costs["fuel"] + costs["cycling"]).item() / system.step_hours
        output_mw = results["output_mw"][0]
        for chord, column in self.chord_columns.items():
            output_mw[chord.unit] += values[column]
            cost_usd_per_hour += chord.usd_per_mwh * values[column]
        flow_mw = self.flow @ values[self.angles] - self.shifted_mw
        return Snapshot(
            cost_usd_per_hour=float(cost_usd_per_hour),
            price_usd_per_mwh=np.array(solution.row_dual)[self.balances] / system.step_hours,
            output_mw=output_mw,
            flow_mw=flow_mw,
            shortage_mw=float(results["shortage_mw"].sum()),
            spill_mw=float(results["spill_mw"].sum()),
            overload_mw=float(system.network.lines.overload_mw(flow_mw).sum()),
        )


def _chords(units: Mapping[int, Unit]) -> list[_Chord]:
    curves, chords = Generators.of(list(units.values())), []
    for number, widths_mw, prices in zip(units, curves.segment_mw, curves.segment_cost_usd_per_mwh):
        for width_mw, usd_per_mwh in zip(widths_mw.tolist(), prices.tolist()):
            if width_mw > 0:
                chords.append(_Chord(number, width_mw, usd_per_mwh))
    return chords
