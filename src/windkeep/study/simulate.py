"""The steps that test policies on common paths."""

from functools import partial
from pathlib import Path

from windkeep import netcdf
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.evaluation.operation import operate
from windkeep.evaluation.simulate import simulate
from windkeep.lp.solver import Backend
from windkeep.study.policies import GridPolicy, load_model
from windkeep.study.settings import PenaltySettings
from windkeep.study.wind import WindPaths


def simulate_policy(policy: Path, paths: Path, solver: Backend, out: Path) -> None:
    trained, wind = GridPolicy.load(policy, solver), netcdf.load(WindPaths, paths)
    netcdf.save(operate(trained.model, partial(simulate, trained.policy), wind.outcomes), out)


def solve_foresight(
    system: Path,
    storage: Path,
    commitment: Path,
    paths: Path,
    penalties: PenaltySettings,
    out: Path,
) -> None:
    model, wind = load_model(system, storage, commitment, penalties), netcdf.load(WindPaths, paths)
    netcdf.save(operate(model, PerfectForesight(model.problem).plan, wind.outcomes), out)
