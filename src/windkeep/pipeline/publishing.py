"""What both kinds of study take from a paper: its claims, its tables and its figures."""

from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.summary import without_backtests
from windkeep.papers import judge_of
from windkeep.pipeline.summary_files import write_table
from windkeep.report.claims import as_table, claim_tables, tally
from windkeep.report.document import Element, section, tables
from windkeep.report.exhibits import Exhibit, drawn


def paper_exhibits(kind: str, paper: str | None) -> list[Exhibit]:
    judge = judge_of(kind, paper)
    return judge.exhibits() if judge else []


def paper_sections(
    kind: str, paper: str | None, summary: xr.Dataset, figures: Path
) -> list[Element]:
    """A study that names no paper shows only those figures for which it has the runs."""
    judge, shown = judge_of(kind, paper), drawn(paper_exhibits(kind, paper), figures)
    if not (paper and judge):
        return section("Further figures", *shown)
    claims = as_table(judge.claims(summary))
    verdicts = [{"lead": tally(claims, judge.authors)}] if len(claims) else []
    at_a_glance, *in_full = claim_tables(claims, judge.authors)
    return [
        *section("The paper's claims", *verdicts, *tables(at_a_glance)),
        *section("The paper's experiments", *tables(*judge.tables(summary)), *shown),
        *section("Each test of the claims", *tables(*in_full)),
    ]


def write_claims(summary: Path, kind: str, paper: str | None, out: Path) -> None:
    judge, on_paths = judge_of(kind, paper), without_backtests(netcdf.read(summary))
    write_table(as_table(judge.claims(on_paths) if judge and on_paths else []), out)
