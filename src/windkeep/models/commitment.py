"""Day-ahead unit commitment: an hourly MILP against the wind forecast."""

import logging
from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Bools, Floats
from windkeep.grid.system import System
from windkeep.models.commitment_program import CommitmentProgram
from windkeep.models.commitment_storage import StoragePlan
from windkeep.netcdf import none

ROUNDING_NODES = 20
INTEGRALITY_TOLERANCE = 1e-6  # on a unit's on/off variable
# On unit commitment problems, these features take more time than they save.
MIP_OPTIONS = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MilpSolution:
    is_on: Bools  # (hour, generator)
    cost_usd: float
    gap: float  # the share of the cost that the best schedule could save, at most
    planned_energy_mwh: Floats  # by battery, when the look-ahead begins

    @property
    def gap_usd(self) -> float:
        return max(self.gap, 0.0) * max(abs(self.cost_usd), 1.0)


def commit_units(
    system: System,
    reserve_mw: float,
    gap: float,
    seconds: float = np.inf,
    earlier: Bools | None = None,
    plan: StoragePlan | None = None,
    lookahead_hours: int = 0,
) -> MilpSolution:
    """Find a schedule within the relative MIP `gap`, or else the best one found in `seconds`.

    Line limits enter as they are violated. The relaxation finds most of them cheaply, and its cost
    is a bound. Most units are wholly on or off in it, so a small MILP over the others often comes
    within the gap. If not, the whole MILP goes on from there. It is solved again only if further
    lines raise its cost by more than the gap. The time limit does not apply to the LPs.

    `earlier` is the schedule of the hours just before, as (hour, generator). The cost includes that
    of any look-ahead.
    """
    deadline = monotonic() + seconds
    search = _Search(CommitmentProgram(system, reserve_mw, earlier, plan, lookahead_hours), gap)
    bound_usd = search.relax()
    schedules: list[tuple[float, Bools]] = []
    is_settled = False
    if monotonic() < deadline:
        is_on = search.round(deadline - monotonic())
        cost_usd = search.cost_of(is_on)
        schedules.append((cost_usd, is_on))
        is_settled = cost_usd - bound_usd <= gap * abs(cost_usd) + 1e-3
    while not is_settled and monotonic() < deadline:
        found = search.choose_units(deadline - monotonic())
        if found is None:
            break
        bound_usd = max(bound_usd, found.bound_usd)
        cost_usd = search.cost_of(found.is_on)
        schedules.append((cost_usd, found.is_on))
        if not found.is_finished:
            break
        is_settled = cost_usd <= found.cost_usd + gap * abs(found.cost_usd) + 1e-3
    if not schedules:
        all_on = search.program.allowed.may_run
        schedules.append((search.cost_of(all_on), all_on))
    cost_usd, is_on = min(schedules, key=lambda schedule: schedule[0])
    proven_gap = (cost_usd - bound_usd) / max(abs(cost_usd), 1.0)
    if not is_settled:
        logger.warning(
            "Warning: the unit commitment stopped at its limit of %g s. Its best schedule may cost "
            "up to %.2f%% too much. Raise commitment.seconds for a better one.",
            seconds,
            100 * proven_gap,
        )
    lines = search.program.line_limit_count
    logger.info("Unit commitment: a cost of %s, with %d line limits", f"{cost_usd:,.0f}", lines)
    return MilpSolution(is_on, cost_usd, proven_gap, search.planned_energy_mwh(is_on))


class _Choice(NamedTuple):
    """The MILP's answer, under the line limits known so far."""

    is_on: Bools
    cost_usd: float
    bound_usd: float
    is_finished: bool


class _Search:
    def __init__(self, program: CommitmentProgram, gap: float) -> None:
        self.program, self._gap = program, gap
        self._lp, self._on = self.program.lp, self.program.on
        self._values, self._cost_usd = np.zeros(0), np.nan  # of the last dispatch

    def relax(self) -> float:
        """Return the cost of the LP relaxation, in which units may be partly on."""
        return self._dispatch(*self.program.allowed)

    def cost_of(self, is_on: Bools) -> float:
        return self._dispatch(is_on, is_on)

    def planned_energy_mwh(self, is_on: Bools) -> Floats:
        storage = self.program.storage
        return storage.planned_energy_mwh(self.program.solve(is_on, is_on)) if storage else none()

    def round(self, seconds: float) -> Bools:
        """After `relax`, commit the units that are fractional there or that change in a dive."""
        relaxed, (must_run, may_run) = self._values[self._on], self.program.allowed
        enough_usd = self._cost_usd + self._gap * abs(self._cost_usd)
        is_open, is_on = self._dive()
        if self._cost_usd <= enough_usd:
            return is_on
        lower, upper = (np.where(is_open, end, relaxed > 0.5) for end in (must_run, may_run))
        limits = {"objective_target": enough_usd, "mip_max_nodes": ROUNDING_NODES}
        found = self._choose(lower, upper, seconds, limits | {"mip_rel_gap": self._gap / 2})
        return found.is_on if found else is_on

    def _dive(self) -> tuple[Bools, Bools]:
        """Fix the largest fractions at 1 until none is left. Return changed units and schedule."""
        (must_run, may_run), first = self.program.allowed, self._values[self._on]
        has_moved = np.zeros(first.shape[1], bool)
        while True:
            share = self._values[self._on]
            is_partial = np.abs(share - share.round()) > INTEGRALITY_TOLERANCE
            has_moved |= (is_partial | (np.abs(share - first) > INTEGRALITY_TOLERANCE)).any(axis=0)
            if not is_partial.any():
                return has_moved, share > 0.5
            must_run = must_run | (
                is_partial & (share >= share[is_partial].max() - INTEGRALITY_TOLERANCE)
            )
            self._dispatch(must_run, may_run)

    def choose_units(self, seconds: float) -> _Choice | None:
        """Solve the whole MILP. Return None if the time ran out before any solution was found."""
        return self._choose(*self.program.allowed, seconds, {"mip_rel_gap": self._gap})

    def _dispatch(self, lower: Bools, upper: Bools) -> float:
        """Return the minimum cost within all line limits."""
        self._values = self.program.solve(lower, upper)
        self._cost_usd = self._lp.highs.getObjectiveValue()
        return self._cost_usd

    def _choose(self, lower: Bools, upper: Bools, seconds: float, limits: dict) -> _Choice | None:
        """Solve the MILP with `on` between these bounds, warm-started from the last dispatch."""
        self._lp.bound(self._on.ravel(), lower.ravel(), upper.ravel())
        options = MIP_OPTIONS | limits | {"time_limit": max(seconds, 0.0)}
        found = self._lp.solve_milp(self._on.ravel(), options, self._values)
        if found is None:
            return None
        return _Choice(found.values[self._on] > 0.5, found.cost, found.bound, found.is_finished)
