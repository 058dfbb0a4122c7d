"""Define the steps that draw a grid study's figures and typeset its report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windkeep import netcdf
from windkeep.evaluation.commitment import CommitmentCheck
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.sizing import Confirmation
from windkeep.evaluation.summary import Run, saved_cases, without_backtests
from windkeep.grid.generators import UnitCommitment
from windkeep.grid.storage import Batteries
from windkeep.grid.system import Markets, System
from windkeep.models.components.market import PRICE
from windkeep.pipeline.publishing import paper_exhibits, paper_sections
from windkeep.report.case import CaseResult
from windkeep.report.contents import Findings, contents, exhibits
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.specs import lead_policy


def draw_figures(
    runs: list[Run],
    trained_runs: list[Run],
    kind: str,
    paper: str | None,
    out: Path,
    simulations: Sequence[Path] = (),
    policies: Sequence[Path] = (),
    confirmations: Sequence[Path] = (),
    priced_blocks: Sequence[Path] = (),
    **files: Path,
) -> None:
    findings = _findings(paper, confirmations, **files)
    if findings.horizon:
        horizon = replace(
            findings.horizon,
            simulation_files=dict(zip(runs, simulations)),
            policy_files=dict(zip(trained_runs, policies)),
        )
        findings = replace(findings, horizon=horizon)
        draw_all(paper_exhibits(kind, paper) if findings.is_of_a_grid else [], horizon, out)
    for figures, source in exhibits(findings, _prices(priced_blocks, findings.markets)):
        draw_all(figures, source, out)


def write_report(
    figures: Path,
    title: str,
    kind: str,
    paper: str | None,
    out: Path,
    answer: Path,
    confirmations: Sequence[Path] = (),
    **files: Path,
) -> None:
    findings, of_paper = _findings(paper, confirmations, **files), []
    if findings.horizon and findings.is_of_a_grid:
        of_paper = paper_sections(kind, paper, findings.horizon.summary, figures)
    typeset(title, contents(findings, figures, of_paper), figures, out, answer)


def _findings(
    paper: str | None,
    confirmations: Sequence[Path],
    summary: Path,
    schedule: Path,
    markets: Path,
    days: Path | None = None,
    **one_day: Path,
) -> Findings:
    dataset, daily = netcdf.read(summary), netcdf.read(days) if days else None
    return Findings(
        summary=dataset,
        days=daily,
        cases=[CaseResult.of(name, dataset, daily) for name in saved_cases(dataset)],
        horizon=_horizon(dataset, **one_day) if one_day else None,
        schedule=netcdf.load(BatterySchedule, schedule),
        confirmations=[netcdf.load(Confirmation, path) for path in confirmations],
        markets=netcdf.load(Markets, markets),
        is_of_paper=paper is not None,
    )


def _horizon(
    summary: xr.Dataset,
    system: Path,
    storage: Path,
    commitment: Path,
    fit: Path | None = None,
    planned: Path | None = None,
) -> HorizonResults:
    on_paths = without_backtests(summary)
    assert on_paths is not None
    grid = netcdf.load(System, system)
    return HorizonResults(
        on_paths,
        lead_policy(summary, Cases(on_paths).names[0]),
        grid,
        netcdf.load(Batteries, storage),
        netcdf.load(CommitmentCheck, commitment),
        netcdf.read(fit) if fit and len(grid.farms.bus) else None,
        netcdf.load(UnitCommitment, planned).gap_usd if planned else np.nan,
    )


def _prices(blocks: Sequence[Path], markets: Markets) -> pd.Series | None:
    """Return the prices of the first market that has any, with a gap for each step not run."""
    run = [block for block in map(netcdf.read, blocks) if "time" in block.dims]
    if not run:
        return None
    market = markets.market[markets.has_prices][0]
    prices = pd.concat([block[PRICE].sel(market=market).to_pandas() for block in run])
    return prices.asfreq(prices.index[1] - prices.index[0])
