"""The steps that test policies on common paths."""

import logging
from functools import partial
from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.evaluation.simulate import simulate
from windkeep.lp.solver import Backend
from windkeep.study.policies import GridPolicy, load_model
from windkeep.study.settings import PenaltySettings
from windkeep.study.wind import WindPaths

logger = logging.getLogger(__name__)


def simulate_policy(policy: Path, paths: Path, solver: Backend, out: Path) -> None:
    trained, wind = GridPolicy.load(policy, solver), netcdf.load(WindPaths, paths)
    _save(operate(trained.model, partial(simulate, trained.policy), wind.outcomes), out)


def solve_foresight(
    system: Path,
    storage: Path,
    commitment: Path,
    paths: Path,
    penalties: PenaltySettings,
    out: Path,
) -> None:
    model, wind = load_model(system, storage, commitment, penalties), netcdf.load(WindPaths, paths)
    _save(operate(model, PerfectForesight(model.problem).plan, wind.outcomes), out)


def _save(record: xr.Dataset, out: Path) -> None:
    for name, tolerance in TOLERANCES.items():
        if (fault := float(record[f"fault_{name}"].max())) > tolerance:
            logger.warning("%s fails the independent check: fault_%s is %g.", out, name, fault)
    netcdf.save(record, out)
