"""The steps that draw a merchant study's figures and typeset its report."""

from pathlib import Path

from windkeep import netcdf
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.merchant.contents import contents
from windkeep.report.merchant.figures import EXHIBITS
from windkeep.report.merchant.results import Results


def draw_figures(
    summary: Path, runs: list[tuple[str, str]], simulations: list[Path], out: Path
) -> None:
    draw_all(EXHIBITS, Results(netcdf.read(summary), dict(zip(runs, simulations))), out)


def write_report(summary: Path, figures: Path, title: str, out: Path) -> None:
    typeset(title, contents(Results(netcdf.read(summary)), figures), figures, out)
