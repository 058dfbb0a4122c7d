"""The steps that test policies on common paths."""

from importlib import import_module
from pathlib import Path

from windkeep import netcdf
from windkeep.lp.solver import Backend
from windkeep.pipeline.grid.model import load_model
from windkeep.study.grid.paths import WindPaths
from windkeep.study.grid.policies import DispatchRules, GridPolicy
from windkeep.study.grid.testing import run_foresight, run_policy


def simulate_policy(
    policy: Path, paths: Path, solver: Backend, scorers: list[str], out: Path
) -> None:
    """`scorers` names the modules of the study's paper that add totals of their own."""
    trained, wind_mw = GridPolicy.load(policy, solver), netcdf.load(WindPaths, paths).wind_mw
    record = run_policy(trained, wind_mw, str(out))
    for scorer in scorers:
        record.update(import_module(scorer).scores(trained, wind_mw))
    netcdf.save(record, out)


def solve_foresight(
    system: Path, storage: Path, schedule: Path, paths: Path, rules: DispatchRules, out: Path
) -> None:
    model = load_model(system, storage, schedule, rules)
    netcdf.save(run_foresight(model, netcdf.load(WindPaths, paths).wind_mw, str(out)), out)
