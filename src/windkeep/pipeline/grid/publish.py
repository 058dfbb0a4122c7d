"""The steps that draw a grid study's figures and typeset its report."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import yaml

from windkeep import netcdf
from windkeep.evaluation.commitment import Commitment
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.summary import Run, without_backtests
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.pipeline.publishing import paper_exhibits, paper_sections
from windkeep.report.backtest import figures as backtest_figures
from windkeep.report.backtest.results import Backtests
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.grid.contents import contents
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.results import Results
from windkeep.report.schedule import SCHEDULE


def draw_figures(
    runs: list[Run],
    trained_runs: list[Run],
    kind: str,
    paper: str | None,
    summary: Path,
    schedule: Path,
    out: Path,
    simulations: Sequence[Path] = (),
    policies: Sequence[Path] = (),
    days: Path | None = None,
    **one_day: Path,
) -> None:
    draw_all([SCHEDULE], netcdf.load(BatterySchedule, schedule), out)
    if days:
        draw_all(backtest_figures.EXHIBITS, _backtests(summary, days), out)
    if one_day:
        results = replace(
            _results(summary, **one_day),
            simulation_files=dict(zip(runs, simulations)),
            policy_files=dict(zip(trained_runs, policies)),
        )
        draw_all([*chain(*EXHIBITS.values()), *paper_exhibits(kind, paper)], results, out)


def write_report(
    figures: Path,
    title: str,
    kind: str,
    paper: str | None,
    summary: Path,
    schedule: Path,
    out: Path,
    days: Path | None = None,
    **one_day: Path,
) -> None:
    results = _results(summary, **one_day) if one_day else None
    of_paper = paper_sections(kind, paper, results.summary, figures) if results else []
    backtests = _backtests(summary, days) if days else None
    planned = netcdf.load(BatterySchedule, schedule)
    typeset(title, contents(backtests, planned, results, figures, of_paper), figures, out)


def _backtests(summary: Path, days: Path) -> Backtests:
    with netcdf.open_dataset(summary) as dataset:
        return Backtests(netcdf.read(days), yaml.safe_load(dataset.attrs["settings"])["cases"])


def _results(
    summary: Path, system: Path, storage: Path, commitment: Path, fit: Path | None = None
) -> Results:
    on_paths = without_backtests(netcdf.read(summary))
    assert on_paths is not None
    return Results(
        on_paths,
        netcdf.load(System, system),
        netcdf.load(Batteries, storage),
        netcdf.load(Commitment, commitment),
        netcdf.read(fit) if fit else None,
    )
