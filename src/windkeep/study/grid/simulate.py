"""The steps that test policies on common paths."""

import logging
from dataclasses import replace
from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.arrays import Floats
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.lp.solver import Backend
from windkeep.models.framing import Framing
from windkeep.study.grid.paths import WindPaths
from windkeep.study.grid.policies import DispatchRules, GridPolicy, load_model
from windkeep.uncertainty.process import Chain

logger = logging.getLogger(__name__)


def simulate_policy(policy: Path, paths: Path, solver: Backend, out: Path) -> None:
    trained, wind_mw = GridPolicy.load(policy, solver), netcdf.load(WindPaths, paths).wind_mw
    record = operate(trained.framing.model, trained.follow, wind_mw)
    if trained.framing.root_stages:
        costs = _costs_with_foresight_after_root(trained, wind_mw)
        record["total_cost_with_foresight_usd"] = ("path", costs, {"units": "USD"})
    _save(record, out)


def solve_foresight(
    system: Path, storage: Path, schedule: Path, paths: Path, rules: DispatchRules, out: Path
) -> None:
    model = load_model(system, storage, schedule, rules)
    wind_mw = netcdf.load(WindPaths, paths).wind_mw
    framing = Framing(model, Chain.certain(model.system.site_forecast_mw))
    foresight = PerfectForesight(framing.problem)
    _save(
        operate(
            model,
            lambda mw: foresight.plan(framing.outcomes(mw)).from_step(framing.root_stages),
            wind_mw,
        ),
        out,
    )


def _costs_with_foresight_after_root(trained: GridPolicy, wind_mw: Floats) -> Floats:
    """Gangammanavar and Sen's score for the slow units' output."""
    problem, outcomes = trained.framing.model.problem, trained.framing.outcomes(wind_mw[:1, :1])
    policy = trained.policy
    root = policy.decide(
        0,
        policy.problem.initial_state[None],
        policy.process.beliefs(outcomes)[:, 0],
        outcomes[:, 0],
    )
    chosen = replace(problem, initial_state=root.state[0, : len(problem.initial_state)])
    return PerfectForesight(chosen).plan(wind_mw).costs.sum(axis=1)


def _save(record: xr.Dataset, out: Path) -> None:
    for name, tolerance in TOLERANCES.items():
        if (fault := float(record[f"fault_{name}"].max())) > tolerance:
            logger.warning("%s fails the independent check: fault_%s is %g.", out, name, fault)
    netcdf.save(record, out)
