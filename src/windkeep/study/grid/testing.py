"""Test a policy on given paths of wind, as (path, step, site)."""

import logging

import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.models.dispatch import DispatchModel
from windkeep.models.framing import Framing
from windkeep.study.grid.policies import GridPolicy
from windkeep.uncertainty.process import Chain

logger = logging.getLogger(__name__)


def run_policy(trained: GridPolicy, wind_mw: Floats, label: str) -> xr.Dataset:
    return audited(operate(trained.framing.model, trained.follow, wind_mw), label)


def run_foresight(model: DispatchModel, wind_mw: Floats, label: str) -> xr.Dataset:
    framing = Framing(model, Chain.certain(model.system.site_forecast_mw))
    foresight = PerfectForesight(framing.problem)

    def plan(paths: Floats) -> Trajectories:
        return foresight.plan(framing.outcomes(paths)).from_step(framing.root_stages)

    return audited(operate(model, plan, wind_mw), label)


def audited(record: xr.Dataset, label: str) -> xr.Dataset:
    for name, tolerance in TOLERANCES.items():
        error = float(record[f"fault_{name}"].max())
        if error > tolerance:
            logger.warning("%s fails the independent check: fault_%s is %g.", label, name, error)
    return record
