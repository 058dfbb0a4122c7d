"""The step that judges the claims of a study's paper."""

from pathlib import Path

from windkeep import netcdf
from windkeep.evaluation.summary import without_backtests
from windkeep.papers import judge_of
from windkeep.pipeline.summary_files import write_table
from windkeep.report.claims import as_table


def write_claims(summary: Path, kind: str, paper: str | None, out: Path) -> None:
    judge, on_paths = judge_of(kind, paper), without_backtests(netcdf.read(summary))
    write_table(as_table(judge.claims(on_paths) if judge and on_paths else []), out)
