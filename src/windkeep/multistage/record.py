"""The log of a policy's training, and what its values mean."""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
import pandas as pd

from windkeep import netcdf
from windkeep.algorithms.sddp.risk import EXPECTATION, RiskMeasure
from windkeep.algorithms.stopping import Log
from windkeep.arrays import Floats
from windkeep.netcdf import Variable

GAP_WINDOW = 50  # forward passes
BY_ITERATION = Variable("iteration")


@dataclass(frozen=True)
class Record:
    """A training log, in the problem's own objective sense. Older files lack the last fields."""

    value: Annotated[Floats, BY_ITERATION]
    seconds: Annotated[Floats, Variable("iteration", "s")]
    is_sampled: Annotated[bool, Variable()]
    is_risk_averse: Annotated[bool, Variable()]
    forward_cost: Annotated[Floats, BY_ITERATION] = field(default_factory=netcdf.none)
    checked_gap: Annotated[Floats, BY_ITERATION] = field(default_factory=netcdf.none)
    checked_gap_error: Annotated[Floats, BY_ITERATION] = field(default_factory=netcdf.none)
    risk: Annotated[Floats, Variable("measure parameter")] = field(
        default_factory=lambda: np.zeros((0, len(EXPECTATION)))
    )

    def __post_init__(self) -> None:
        for name in ("forward_cost", "checked_gap", "checked_gap_error"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.value), np.nan))

    @classmethod
    def empty(cls) -> "Record":
        return cls(netcdf.none(), netcdf.none(), is_sampled=False, is_risk_averse=False)

    @property
    def bounds_the_mean(self) -> bool:
        return not (self.is_sampled or self.is_risk_averse)

    @property
    def measures(self) -> list[RiskMeasure]:
        return [RiskMeasure(*row) for row in self.risk.tolist()]

    def extended(self, log: Log, sign: float) -> "Record":
        """Return the record after further training."""
        if len(self.value) and np.isinf(log[-1].first_stage_value):
            return self  # no iteration was finished, so the last bound stands
        spent = self.seconds.max(initial=0.0)
        return replace(
            self,
            value=np.append(self.value, [sign * one.first_stage_value for one in log]),
            seconds=np.append(self.seconds, [spent + one.seconds for one in log]),
            forward_cost=np.append(self.forward_cost, [sign * one.forward_cost for one in log]),
            checked_gap=np.append(self.checked_gap, [one.gap.mean for one in log]),
            checked_gap_error=np.append(
                self.checked_gap_error, [one.gap.standard_error for one in log]
            ),
        )

    def table(self, sign: float) -> pd.DataFrame:
        """Return the log. Where the gap was not checked, the latest forward passes estimate it."""
        iterations = pd.RangeIndex(1, len(self.value) + 1, name="iteration")
        columns = {"value": self.value, "seconds": self.seconds, "forward_cost": self.forward_cost}
        log = pd.DataFrame(columns, iterations)
        latest = log.forward_cost.rolling(GAP_WINDOW, min_periods=2)
        is_unchecked = np.isnan(self.checked_gap) & self.bounds_the_mean
        log["gap"] = np.where(is_unchecked, sign * (latest.mean() - log.value), self.checked_gap)
        error = latest.std() / np.sqrt(latest.count())
        log["gap_standard_error"] = np.where(is_unchecked, error, self.checked_gap_error)
        return log
