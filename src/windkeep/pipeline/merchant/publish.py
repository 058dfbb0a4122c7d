"""Define the steps that draw a merchant study's figures and typeset its report."""

from pathlib import Path

from windkeep import netcdf
from windkeep.papers.salas.contents import contents
from windkeep.papers.salas.results import MerchantResults
from windkeep.pipeline.publishing import paper_exhibits, paper_sections
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all


def draw_figures(
    summary: Path,
    runs: list[tuple[str, str]],
    simulations: list[Path],
    kind: str,
    paper: str | None,
    out: Path,
) -> None:
    results = MerchantResults(netcdf.read(summary), dict(zip(runs, simulations)))
    draw_all(paper_exhibits(kind, paper), results, out)


def write_report(
    summary: Path, figures: Path, title: str, kind: str, paper: str | None, out: Path, answer: Path
) -> None:
    results = MerchantResults(netcdf.read(summary))
    of_paper = paper_sections(kind, paper, results.summary, figures)
    typeset(title, contents(results, of_paper), figures, out, answer)
