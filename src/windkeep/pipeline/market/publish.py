"""Define the steps that draw a market study's figures and typeset its report."""

from pathlib import Path

from windkeep import netcdf
from windkeep.evaluation.summary import saved_cases
from windkeep.grid.site import Site
from windkeep.report.case import CaseResult
from windkeep.report.document import typeset
from windkeep.report.exhibits import draw_all
from windkeep.report.market.contents import contents
from windkeep.report.market.figures import EXHIBITS
from windkeep.report.market.findings import Findings
from windkeep.study.market.forms import Forms
from windkeep.study.market.policy import MarketPolicy


def draw_figures(sites: list[Path], forms: list[Path], out: Path, **files: Path) -> None:
    draw_all(EXHIBITS, _findings(sites, forms, **files), out)


def write_report(
    sites: list[Path],
    forms: list[Path],
    figures: Path,
    title: str,
    out: Path,
    answer: Path,
    **files: Path,
) -> None:
    typeset(title, contents(_findings(sites, forms, **files), figures), figures, out, answer)


def _findings(
    sites: list[Path], forms: list[Path], summary: Path, days: Path, policy: Path
) -> Findings:
    dataset, daily = netcdf.read(summary), netcdf.read(days)
    names = list(saved_cases(dataset))
    return Findings(
        cases=[CaseResult.of(name, dataset, daily) for name in names],
        site_of=lambda name: netcdf.load(Site, sites[names.index(name)]),
        forms_of=lambda name: netcdf.load(Forms, forms[names.index(name)]),
        policy=MarketPolicy.load(policy),
    )
