"""Define the steps that check a commitment, and that train, test and backtest policies."""

import logging
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.evaluation import commitment
from windkeep.evaluation.training import Training
from windkeep.grid.generators import UnitCommitment
from windkeep.grid.system import System
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel
from windkeep.pipeline.checkpoint import Checkpoint
from windkeep.pipeline.grid.prepare import load_batteries
from windkeep.pipeline.grid.wind import load_wind_model
from windkeep.pipeline.job import THREADS
from windkeep.pipeline.summary_files import write_table
from windkeep.settings.files import zone_of
from windkeep.study.grid import running, wiring
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.model import DispatchRules
from windkeep.study.grid.paths import WindPaths
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.schedule import battery_schedule
from windkeep.study.grid.specs import lead_policy
from windkeep.study.grid.wind import WindModels
from windkeep.uncertainty.history import WindHistory

logger = logging.getLogger(__name__)


def check_commitment(system: Path, schedule: Path, reserve_mw: float, out: Path) -> None:
    grid, units = netcdf.load(System, system), netcdf.load(UnitCommitment, schedule)
    checked = commitment.check_commitment(grid, units, reserve_mw)
    if checked.shortage_mw.max() > 1e-3:
        logger.warning("Warning: %s Check the load and its scale.", checked.verdict)
    else:
        logger.info("%s", checked.verdict)
    netcdf.save(checked, out)


def train_policy(
    task: wiring.TrainingTask,
    system: Path,
    schedule: Path,
    rules: DispatchRules,
    out: Path,
    storage: Path | None = None,
    wind_models: Sequence[Path] = (),
    history: Path | None = None,
    baseline: Path | None = None,
) -> None:
    fitted = dict(zip(task.processes, map(load_wind_model, wind_models)))
    checkpoint = Checkpoint(out)
    trained = wiring.train_policy(
        task,
        load_model(system, storage, schedule, rules),
        WindModels(_load_history(history), fitted=fitted),
        f"{out.parent.parent.name}, {task.policy}, seed {task.seed}",
        netcdf.load(Training, baseline).first_stage_value if baseline else np.nan,
        checkpoint,
        THREADS.get(),
    )
    trained.policy.save(out, trained.training, *trained.traces)
    checkpoint.discard()


def simulate_policy(
    policy: Path, paths: Path, solver: Backend, scorers: list[str], out: Path
) -> None:
    """Simulate a policy. `scorers` names the paper's modules that add their own totals."""
    trained, wind_mw = GridPolicy.load(policy, solver), netcdf.load(WindPaths, paths).wind_mw
    record = running.run_policy(trained, wind_mw, str(out))
    for scorer in scorers:
        record.update(import_module(scorer).scores(trained, wind_mw, record))
    netcdf.save(record, out)


def solve_foresight(
    system: Path, storage: Path, schedule: Path, paths: Path, rules: DispatchRules, out: Path
) -> None:
    model = load_model(system, storage, schedule, rules)
    netcdf.save(running.run_foresight(model, netcdf.load(WindPaths, paths).wind_mw, str(out)), out)


def run_block(
    task: running.BacktestTask,
    block: Path,
    out: Path,
    storage: Path | None = None,
    history: Path | None = None,
) -> None:
    days, fleet = netcdf.load(Block, block), load_batteries(storage)
    netcdf.save(running.run_block(task, days, fleet, _load_history(history)), out)


def write_schedule(
    policies: list[Path],
    names: list[str],
    wind_model: Path,
    solver: Backend,
    case: str,
    timezone: str | None,
    out: Path,
    table: Path,
    units: Path,
    summary: Path | None = None,
) -> None:
    """Write the lead policy's schedule. If there are several candidates, the summary decides."""
    name = lead_policy(netcdf.read(summary), case) if summary else names[0]
    trained, wind = (
        GridPolicy.load(policies[names.index(name)], solver),
        load_wind_model(wind_model),
    )
    schedule = battery_schedule(trained, wind, case, name, timezone or "UTC")
    netcdf.save(schedule, out)
    write_table(schedule.table(zone_of(timezone)), table)
    write_table(schedule.commitment_table(zone_of(timezone)), units)


def load_model(
    system: Path, storage: Path | None, schedule: Path, rules: DispatchRules
) -> DispatchModel:
    is_on = netcdf.load(UnitCommitment, schedule).is_on
    return rules.model(netcdf.load(System, system), load_batteries(storage), is_on)


def _load_history(path: Path | None) -> WindHistory | None:
    return netcdf.load(WindHistory, path) if path else None
