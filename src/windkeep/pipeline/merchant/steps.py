"""Define the steps that train and test a merchant's policies, and collect the results."""

from pathlib import Path
from typing import Any

from windkeep import netcdf
from windkeep.papers.salas import policies as salas
from windkeep.papers.salas.policies import MerchantPolicy
from windkeep.papers.salas.records import Learning, MerchantRecord, summarize_trading, trading_table
from windkeep.pipeline.checkpoint import Checkpoint
from windkeep.pipeline.summary_files import write_summary_files
from windkeep.settings.merchant import MerchantProblem, MerchantTraining


def train_policy(
    problem: MerchantProblem, name: str, settings: MerchantTraining, seed: int, out: Path
) -> None:
    checkpoint = Checkpoint(out)
    policy, learning = salas.train_policy(problem, name, settings, seed, checkpoint)
    policy.save(out, learning)
    checkpoint.discard()


def solve_exactly(problem: MerchantProblem, validation_paths: int, seed: int, out: Path) -> None:
    policy, learning = salas.solve_exactly(problem, validation_paths, seed)
    policy.save(out, learning)


def simulate_policy(
    policy: Path, problem: MerchantProblem, paths: int, seed: int, out: Path
) -> None:
    netcdf.save(salas.run_policy(netcdf.load(MerchantPolicy, policy), problem, paths, seed), out)


def solve_foresight(problem: MerchantProblem, out: Path) -> None:
    netcdf.save(salas.run_foresight(problem), out)


def write_summary(
    runs: list[tuple[str, str]],
    simulations: list[Path],
    trained_runs: list[tuple[str, str]],
    policies: list[Path],
    settings: dict[str, Any],
    out: Path,
    table: Path,
    resolved: Path,
) -> None:
    summary = summarize_trading(
        {run: netcdf.load(MerchantRecord, path) for run, path in zip(runs, simulations)},
        {run: netcdf.load(Learning, path) for run, path in zip(trained_runs, policies)},
    )
    write_summary_files(summary, trading_table(summary), settings, out, table, resolved)
