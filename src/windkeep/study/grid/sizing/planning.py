"""Estimate what new batteries save by changing the unit commitment, from its LP relaxation.

A day's policy runs on a fixed commitment, so it does not see the start-ups and the hours at minimum
load that a battery avoids. Their value is the cost of the commitment problem with the units fixed,
minus the cost of its LP relaxation. Both costs are convex in the sizes.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from windkeep.algorithms.investment import Investment, Scenario
from windkeep.arrays import Floats
from windkeep.models.commitment_program import Allowed, CommitmentProgram
from windkeep.models.commitment_storage import StoragePlan
from windkeep.models.components.generators import Generation
from windkeep.models.components.storage import Storage
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.sizing.candidates import Candidates

# A battery this small moves no price. At a size of zero, an LP's slopes are not unique.
SMALL_MW = 0.05


class Planning:
    """This class values the candidates in the commitments of `days`, with existing batteries."""

    def __init__(
        self,
        days: Sequence[DispatchModel],
        candidates: Candidates,
        settings: CommitmentSettings,
        per_year: float,
    ) -> None:
        self._candidates = candidates
        self._small = candidates.of_power(np.full(len(candidates.bus), SMALL_MW)).point
        self._relaxed: list[Scenario] = []
        self._fixed: list[Scenario] = []
        if not len(days[0].batteries):  # the reserve must be that of the days' own commitments
            settings = settings.model_copy(
                update={"reserve_mw": settings.without_storage().reserve_mw}
            )
        for model in map(candidates.within, days):
            system, storage = model.system, model.component(Storage)
            hourly = model.component(Generation).is_on[np.unique(system.hour, return_index=True)[1]]
            plan = StoragePlan(storage, settings.storage_reserve_hours)
            for scenarios, allowed in (
                (self._relaxed, Allowed.after(None, system)),
                (self._fixed, Allowed(hourly, hourly)),
            ):
                program = CommitmentProgram(system, settings.reserve_mw, None, plan)
                cost = partial(_cost_and_slopes, program, allowed)
                scenarios.append(candidates.scenario(storage.states(system), [cost], per_year))

    def investment(self, on_fixed_commitments: Sequence[Scenario]) -> Investment:
        scenarios = [*on_fixed_commitments, *self._relaxed]
        return Investment(self._candidates.choices, scenarios, counted_twice=self._on_fixed)

    def first_mw_usd(self) -> Floats:
        """Return what a first MW at each bus saves in a year by changing the commitment."""
        relaxed_slopes = sum(scenario(self._small)[1] for scenario in self._relaxed)
        slopes = self._on_fixed(0 * self._small)[1] - relaxed_slopes
        by_part_usd = (slopes * self._small).reshape(-1, len(self._candidates.bus))
        return by_part_usd.sum(axis=0) / SMALL_MW

    def _on_fixed(self, point: Floats) -> tuple[float, Floats]:
        values, slopes = zip(*(scenario(point + self._small) for scenario in self._fixed))
        return sum(values), np.sum(slopes, axis=0)


def _cost_and_slopes(
    program: CommitmentProgram, allowed: Allowed, state: Floats
) -> tuple[float, Floats]:
    """Solve the program from a state of its batteries, which includes their sizes."""
    assert program.storage is not None
    columns, highs = program.storage.first_state, program.lp.highs
    program.lp.fix(columns, state)
    program.solve(*allowed)
    return highs.getObjectiveValue(), np.array(highs.getSolution().col_dual)[columns]
