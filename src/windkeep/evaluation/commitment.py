"""A unit commitment, and what is left unmet under it when the forecast comes true."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

import numpy as np

from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.arrays import Bools, Floats, Names, Times
from windkeep.evaluation.operation import operate
from windkeep.grid.generators import UnitCommitment
from windkeep.grid.system import System
from windkeep.models import commitment_program as milp
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.dispatch import DispatchModel
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class CommitmentCheck:
    """The powers come from a dispatch of every step on the forecast, without storage."""

    time: Annotated[Times, Variable("time")]
    generator: Annotated[Names, Variable("generator")]
    is_on: Annotated[Bools, Variable("time generator")]
    shortage_mw: Annotated[Floats, Variable("time", "MW")]
    overload_mw: Annotated[Floats, Variable("time", "MW")]
    spill_mw: Annotated[Floats, Variable("time", "MW")]
    reserve_shortfall_mw: Annotated[Floats, Variable("time", "MW")]
    dispatch_cost_usd: Annotated[float, Variable("", "USD")]
    start_cost_usd: Annotated[float, Variable("", "USD")]
    optimality_gap: Annotated[float, Variable()]  # NaN for a user's schedule
    gap_usd: Annotated[float, Variable("", "USD")] = field(default_factory=lambda: np.nan)

    @property
    def verdict(self) -> str:
        unmet = {
            "shortage": self.shortage_mw,
            "overload": self.overload_mw,
            "missing reserve": self.reserve_shortfall_mw,
        }
        left = [
            f"{name} in {(mw > 1e-3).sum()} of {len(mw)} steps (at most {mw.max():,.1f} MW)"
            for name, mw in unmet.items()
            if mw.max() > 1e-3
        ]
        remains = ", and ".join(left) or "no shortage, overload or missing reserve"
        verdict = f"When the forecast comes true, the commitment leaves {remains}."
        if np.isfinite(self.optimality_gap):
            verdict += f" Its cost is within {self.optimality_gap:z.2%} of the optimum."
        return verdict


def check_commitment(system: System, units: UnitCommitment, reserve_mw: float) -> CommitmentCheck:
    """Dispatch each step by itself at the MILP's penalties, so even slow units are free to move."""
    fleet, generation = system.generators, Generation(units.is_on)
    model = DispatchModel.of(
        replace(system, generators=replace(fleet, is_slow=np.zeros_like(fleet.is_slow))),
        generation,
        Transmission(milp.OVERLOAD_USD_PER_MWH),
        Imbalance(milp.SHORTAGE_USD_PER_MWH, milp.SPILL_USD_PER_MWH, 0.0, 0.0),
    )
    # HiGHS, so that this need not wait for the kernel to compile.
    policy = CutPolicy(model.problem, model.process, "highs")
    day = operate(model, partial(simulate, policy), model.forecast_paths()).isel(path=0)
    steps = range(len(system.time))
    is_flexible = np.array([generation.is_flexible(step) for step in steps])
    ready_mw = (units.is_on * np.where(is_flexible, system.most_mw, fleet.min_mw)).sum(axis=1)
    headroom_mw = ready_mw + system.markets.import_limit_mw.sum() - system.net_load_mw.sum(axis=1)
    return CommitmentCheck(
        time=system.time,
        generator=units.generator,
        is_on=units.is_on,
        shortage_mw=day.shortage_mw.to_numpy(),
        overload_mw=day.overload_mw.to_numpy(),
        spill_mw=day.spill_mw.to_numpy(),
        reserve_shortfall_mw=(reserve_mw - headroom_mw).clip(0, reserve_mw),
        dispatch_cost_usd=float(day.total_cost_usd),
        start_cost_usd=sum(generation.start_cost_usd(system, step) for step in steps),
        optimality_gap=units.optimality_gap,
        gap_usd=units.gap_usd,
    )
