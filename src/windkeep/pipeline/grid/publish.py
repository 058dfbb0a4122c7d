"""The steps that draw a grid study's figures and typeset its report."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

from windkeep import netcdf
from windkeep.evaluation.commitment import Commitment
from windkeep.evaluation.summary import Run
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.pipeline.publishing import paper_exhibits, paper_sections
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.grid.contents import contents
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.results import Results


def draw_figures(
    runs: list[Run],
    simulations: list[Path],
    trained_runs: list[Run],
    policies: list[Path],
    kind: str,
    paper: str | None,
    out: Path,
    **files: Path,
) -> None:
    results = replace(
        _results(**files),
        simulation_files=dict(zip(runs, simulations)),
        policy_files=dict(zip(trained_runs, policies)),
    )
    draw_all([*chain(*EXHIBITS.values()), *paper_exhibits(kind, paper)], results, out)


def write_report(
    figures: Path, title: str, kind: str, paper: str | None, out: Path, **files: Path
) -> None:
    results = _results(**files)
    of_paper = paper_sections(kind, paper, results.summary, figures)
    typeset(title, contents(results, figures, of_paper), figures, out)


def _results(
    summary: Path, system: Path, storage: Path, commitment: Path, fit: Path | None = None
) -> Results:
    return Results(
        netcdf.read(summary),
        netcdf.load(System, system),
        netcdf.load(Batteries, storage),
        netcdf.load(Commitment, commitment),
        netcdf.read(fit) if fit else None,
    )
