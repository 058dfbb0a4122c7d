"""The saved account of one training run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from windkeep.algorithms.log import Estimate, Log
from windkeep.arrays import Floats, Ints
from windkeep.evaluation.validation import Score
from windkeep.lp.solver import SolveCount
from windkeep.netcdf import Variable

UNKNOWN = Estimate()


@dataclass(frozen=True)
class Training:
    """Values hold for the chain that the policy was trained on. What does not apply is NaN."""

    iteration: Annotated[Ints, Variable("iteration")]
    elapsed_seconds: Annotated[Floats, Variable("iteration", "s")]
    first_stage_value_usd: Annotated[Floats, Variable("iteration", "USD")]
    forward_cost_usd: Annotated[Floats, Variable("iteration", "USD")]
    checked_gap_usd: Annotated[Floats, Variable("iteration", "USD")]
    checked_gap_se_usd: Annotated[Floats, Variable("iteration", "USD")]
    validation_cost_usd: Annotated[Floats, Variable("iteration", "USD")]
    validation_shortage_mwh: Annotated[Floats, Variable("iteration", "MWh")]
    lower_bound_usd: Annotated[float, Variable("", "USD")]
    gap_usd: Annotated[float, Variable("", "USD")]
    gap_se_usd: Annotated[float, Variable("", "USD")]
    no_storage_cost_usd: Annotated[float, Variable("", "USD")]
    solves: Annotated[int, Variable()]
    fallbacks: Annotated[int, Variable()]

    @property
    def first_stage_value(self) -> float:
        return float(self.first_stage_value_usd[-1]) if len(self.iteration) else np.nan

    @classmethod
    def of(
        cls,
        log: Log,
        count: SolveCount,
        bound: float = np.nan,
        gap: Estimate = UNKNOWN,
        no_storage_cost: float = np.nan,
        scores: Sequence[Score] = (),
    ) -> "Training":
        cost_usd, shortage_mwh = np.full(len(log), np.nan), np.full(len(log), np.nan)
        for score in scores:
            cost_usd[score.iteration - 1] = score.cost_usd
            shortage_mwh[score.iteration - 1] = score.shortage_mwh
        return cls(
            iteration=np.arange(1, len(log) + 1),
            elapsed_seconds=np.array([entry.seconds for entry in log]),
            first_stage_value_usd=np.array([entry.first_stage_value for entry in log]),
            forward_cost_usd=np.array([entry.forward_cost for entry in log]),
            checked_gap_usd=np.array([entry.gap.mean for entry in log]),
            checked_gap_se_usd=np.array([entry.gap.standard_error for entry in log]),
            validation_cost_usd=cost_usd,
            validation_shortage_mwh=shortage_mwh,
            lower_bound_usd=bound,
            gap_usd=gap.mean,
            gap_se_usd=gap.standard_error,
            no_storage_cost_usd=no_storage_cost,
            solves=count.solves,
            fallbacks=count.fallbacks,
        )
