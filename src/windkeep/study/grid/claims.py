"""The step that judges the claims of a grid study's paper."""

from pathlib import Path

from windkeep import netcdf
from windkeep.report.grid.claims import judge_claims
from windkeep.study.summary_files import write_table


def write_claims(summary: Path, out: Path) -> None:
    write_table(judge_claims(netcdf.read(summary)), out)
