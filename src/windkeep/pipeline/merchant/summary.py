"""The step that gathers a merchant study's trainings and tests."""

from pathlib import Path
from typing import Any

from windkeep import netcdf
from windkeep.evaluation.trading import Learning, Trading, summarize_trading, trading_table
from windkeep.pipeline.summary_files import write_summary_files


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
        {run: netcdf.load(Trading, path) for run, path in zip(runs, simulations)},
        {run: netcdf.load(Learning, path) for run, path in zip(trained_runs, policies)},
    )
    write_summary_files(summary, trading_table(summary), settings, out, table, resolved)
