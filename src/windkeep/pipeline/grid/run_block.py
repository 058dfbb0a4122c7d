"""The steps that run one block of a backtest."""

from pathlib import Path

from windkeep import netcdf
from windkeep.grid.storage import Batteries
from windkeep.settings.backtest import Fit
from windkeep.settings.training import TrainingSettings
from windkeep.settings.wind import WindModelSettings
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.backtest.running import BlockRun, DailyTraining
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.wind import fitted
from windkeep.uncertainty.history import WindHistory


def run_block(
    block: Path,
    rules: DispatchRules,
    settlement_usd_per_mwh: float | None,
    dates: Dates,
    fit: Fit,
    tomorrow_from_hour: int | None,
    name: str,
    seed: int,
    settings: TrainingSettings,
    process: str | None,
    wind_settings: WindModelSettings,
    reads_history: bool,
    out: Path,
    storage: Path | None = None,
    history: Path | None = None,
) -> None:
    unseen = dates.unseen(netcdf.load(WindHistory, history), fit) if history else None
    wind = fitted(process, unseen, wind_settings) if process and unseen else None
    training = DailyTraining(name, settings, seed, wind, unseen if reads_history else None)
    run = _load(block, storage, rules, settlement_usd_per_mwh)
    netcdf.save(run.by_policy(training.follow, tomorrow_from_hour), out)


def foresee_block(
    block: Path,
    storage: Path,
    rules: DispatchRules,
    settlement_usd_per_mwh: float | None,
    out: Path,
) -> None:
    netcdf.save(_load(block, storage, rules, settlement_usd_per_mwh).by_foresight(), out)


def _load(
    block: Path, storage: Path | None, rules: DispatchRules, usd_per_mwh: float | None
) -> BlockRun:
    days = netcdf.load(Block, block)
    batteries = netcdf.load(Batteries, storage) if storage else Batteries.none()
    if usd_per_mwh is None:
        usd_per_mwh = days.marginal_cost_usd_per_mwh
    return BlockRun(days, batteries, rules, usd_per_mwh)
