"""The steps that draw a grid study's figures and typeset its report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr
import yaml

from windkeep import netcdf
from windkeep.evaluation.commitment import CommitmentCheck
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.sizing import Confirmation
from windkeep.evaluation.summary import Run, without_backtests
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.pipeline.publishing import paper_exhibits, paper_sections
from windkeep.report.backtest.results import Backtests
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.grid.contents import contents, exhibits
from windkeep.report.grid.findings import Findings
from windkeep.report.grid.results import Results
from windkeep.settings.files import PriceData
from windkeep.study.grid.market import read_market


def draw_figures(
    runs: list[Run],
    trained_runs: list[Run],
    kind: str,
    paper: str | None,
    markets: list[PriceData],
    out: Path,
    simulations: Sequence[Path] = (),
    policies: Sequence[Path] = (),
    confirmations: Sequence[Path] = (),
    **files: Path,
) -> None:
    findings = _findings(paper, markets, confirmations, **files)
    if findings.results:
        results = replace(
            findings.results,
            simulation_files=dict(zip(runs, simulations)),
            policy_files=dict(zip(trained_runs, policies)),
        )
        findings = replace(findings, results=results)
        draw_all(paper_exhibits(kind, paper) if findings.is_of_a_grid else [], results, out)
    for figures, source in exhibits(findings):
        draw_all(figures, source, out)


def write_report(
    figures: Path,
    title: str,
    kind: str,
    paper: str | None,
    markets: list[PriceData],
    out: Path,
    answer: Path,
    confirmations: Sequence[Path] = (),
    **files: Path,
) -> None:
    findings, of_paper = _findings(paper, markets, confirmations, **files), []
    if findings.results and findings.is_of_a_grid:
        of_paper = paper_sections(kind, paper, findings.results.summary, figures)
    typeset(title, contents(findings, figures, of_paper), figures, out, answer)


def _findings(
    paper: str | None,
    markets: list[PriceData],
    confirmations: Sequence[Path],
    summary: Path,
    schedule: Path,
    days: Path | None = None,
    **one_day: Path,
) -> Findings:
    dataset = netcdf.read(summary)
    cases = yaml.safe_load(dataset.attrs["settings"])["cases"]
    return Findings(
        summary=dataset,
        schedule=netcdf.load(BatterySchedule, schedule),
        backtests=Backtests(netcdf.read(days), cases) if days else None,
        results=_results(dataset, **one_day) if one_day else None,
        confirmations=[netcdf.load(Confirmation, path) for path in confirmations],
        markets=list(map(read_market, markets)),
        is_of_paper=paper is not None,
    )


def _results(
    summary: xr.Dataset, system: Path, storage: Path, commitment: Path, fit: Path | None = None
) -> Results:
    on_paths = without_backtests(summary)
    assert on_paths is not None
    return Results(
        on_paths,
        netcdf.load(System, system),
        netcdf.load(Batteries, storage),
        netcdf.load(CommitmentCheck, commitment),
        netcdf.read(fit) if fit else None,
    )
