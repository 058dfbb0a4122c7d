"""A commitment schedule, and what is left unmet under it when the forecast comes true."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Bools, Floats, Names, Times
from windkeep.evaluation.operation import operate
from windkeep.evaluation.simulate import simulate
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.models import commitment_program
from windkeep.models.dispatch import DispatchModel, Penalties
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import Chain

PENALTIES = Penalties(
    commitment_program.SHORTAGE_USD_PER_MWH,
    commitment_program.SPILL_USD_PER_MWH,
    commitment_program.OVERLOAD_USD_PER_MWH,
    threshold_mwh=0.0,
    beyond_threshold_usd_per_mwh=0.0,
)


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

    @property
    def verdict(self) -> str:
        faults = {
            "shortage": self.shortage_mw,
            "overload": self.overload_mw,
            "missing reserve": self.reserve_shortfall_mw,
        }
        left = [
            f"{name} in {(mw > 1e-3).sum()} of {len(mw)} steps (at most {mw.max():,.1f} MW)"
            for name, mw in faults.items()
            if mw.max() > 1e-3
        ]
        remains = ", and ".join(left) or "no shortage, overload or missing reserve"
        verdict = f"When the forecast comes true, the commitment leaves {remains}."
        if np.isfinite(self.optimality_gap):
            verdict += f" Its cost is within {self.optimality_gap:z.2%} of the least."
        return verdict


def check_commitment(
    system: System, is_on: Bools, reserve_mw: float, gap: float
) -> CommitmentCheck:
    """Each step is dispatched by itself, so even slow units are free to move."""
    forecast, units = system.site_forecast_mw, system.generators
    free = replace(system, generators=replace(units, is_slow=np.zeros_like(units.is_slow)))
    model = DispatchModel(free, Batteries.none(), PENALTIES, is_on)
    # HiGHS, so that this need not wait for the kernel to compile.
    policy = CutPolicy(model.problem, Chain.certain(forecast), "highs")
    day = operate(model, partial(simulate, policy), forecast[None]).isel(path=0)
    starting = np.array([model.is_starting(step) for step in range(len(is_on))])
    ready_mw = (is_on * np.where(starting, units.min_mw, system.most_mw)).sum(axis=1)
    return CommitmentCheck(
        time=system.time,
        generator=units.generator,
        is_on=is_on,
        shortage_mw=day.shortage_mw.to_numpy(),
        overload_mw=day.overload_mw.to_numpy(),
        spill_mw=day.spill_mw.to_numpy(),
        reserve_shortfall_mw=(system.net_load_mw.sum(axis=1) + reserve_mw - ready_mw).clip(
            0, reserve_mw
        ),
        dispatch_cost_usd=float(day.total_cost_usd),
        start_cost_usd=float(starting.sum(axis=0) @ units.start_cost_usd),
        optimality_gap=gap,
    )
