"""Publish what a study takes from its paper: the claims, tables and figures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.sizing import Confirmation
from windkeep.evaluation.summary import saved_cases, without_backtests
from windkeep.papers import judge_of
from windkeep.pipeline.summary_files import write_table
from windkeep.report.case import CaseResult
from windkeep.report.claims import as_table
from windkeep.report.document import Element, section, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.finance import appraisals, finance_tables
from windkeep.report.verdicts import (
    in_sentences,
    on_halves,
    on_small_effects,
    our_table,
    paper_tables,
    tally,
)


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
    claims = as_table(partial(judge.claims, summary))
    verdicts = [{"lead": tally(claims, judge.authors)}, in_sentences(claims)] if len(claims) else []
    notes = f"{on_small_effects(claims)} {on_halves(claims)}".strip()
    checks = [{"text": notes}] if len(claims) else []
    at_a_glance, *in_full = paper_tables(claims, judge.authors)
    return [
        *section("The paper's claims", *verdicts, *checks, *tables(at_a_glance)),
        *section("Beyond the paper", *tables(our_table(claims))),
        *section("The paper's experiments", *tables(*judge.tables(summary)), *shown),
        *section("Each test of the claims", *tables(*in_full)),
    ]


def write_claims(summary: Path, kind: str, paper: str | None, out: Path) -> None:
    judge, on_paths = judge_of(kind, paper), without_backtests(netcdf.read(summary))
    claims = as_table(lambda half: judge.claims(on_paths, half) if judge and on_paths else [])
    write_table(claims, out)


def write_finance(
    summary: Path,
    out: Path,
    cash_flows: Path,
    days: Path | None = None,
    confirmations: Sequence[Path] = (),
) -> None:
    dataset, daily = netcdf.read(summary), netcdf.read(days) if days else None
    cases = [CaseResult.of(name, dataset, daily) for name in saved_cases(dataset)]
    confirmed = [netcdf.load(Confirmation, path) for path in confirmations]
    for table, path in zip(finance_tables(appraisals(cases, confirmed)), (out, cash_flows)):
        write_table(table, path)
