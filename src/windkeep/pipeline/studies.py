"""Load study files as job graphs, for the workflow and for the commands."""

import logging
import re
from pathlib import Path
from typing import Any

from windkeep.errors import InputError
from windkeep.papers import names_by_kind
from windkeep.pipeline.calls import Call, PlannedJob
from windkeep.pipeline.grid.jobs import GridJobs
from windkeep.pipeline.grid.sizing_jobs import SizingJobs
from windkeep.pipeline.job_graph import OUTPUTS, SIDE_OUTPUTS, JobGraph, outputs_of
from windkeep.pipeline.market.jobs import MarketJobs
from windkeep.pipeline.merchant.jobs import MerchantJobs
from windkeep.settings.grid import Study
from windkeep.settings.section import NAME_PATTERN
from windkeep.study.grid.overview import overview, warnings_on_settings
from windkeep.study.load import UnknownPaperError, load_study
from windkeep.study.market.overview import overview as market_overview
from windkeep.text import for_rst, for_terminal

RESERVED = {"all", "benchmarks", "logs", "origin", *OUTPUTS}

logger = logging.getLogger(__name__)


def job_graph_of(path: Path) -> JobGraph:
    """Return a study's job graph, named after its file, with _ for what no path or rule allows."""
    name = re.sub(r"[^A-Za-z0-9_\-]+", "_", path.stem).lstrip("_-") or "study"
    assert re.fullmatch(NAME_PATTERN, name)
    return _graph(f"{name}_study" if name in RESERVED else name, path)


def with_built_graphs(graphs: dict[str, JobGraph]) -> dict[str, JobGraph]:
    """Add the other studies that have a report here, from the settings saved beside it."""
    found = dict(graphs)
    for folder in sorted(report.parent for report in Path("results").glob("*/report.pdf")):
        if folder.name not in found:
            try:
                found[folder.name] = _graph(folder.name, folder / "study.yaml")
            except InputError as error:
                _leave_out(folder.name, error)
    return found


def _leave_out(study: str, error: InputError) -> None:
    logger.warning("Warning: the study %s is left out. %s", study, for_terminal(str(error)))


def _graph(name: str, path: Path) -> JobGraph:
    study = load_study(path, names_by_kind())
    if not isinstance(study, Study):
        return MerchantJobs(name, study, path)
    if any(case.market for case in study.cases.values()):
        return MarketJobs(name, study, path)
    is_sized = any(case.sizing for case in study.cases.values())
    return SizingJobs(name, study, path) if is_sized else GridJobs(name, study, path)


def load_graphs(config: dict[str, Any], folder: Path) -> dict[str, JobGraph]:
    """Load the config's `studies`, each the name of a study in `folder` or a study file."""
    if unknown := sorted(config.keys() - {"studies"}):
        key = unknown[0]
        raise InputError(
            f"The workflow's config has the unknown key {key}. It holds only `studies`, a list of "
            "study files; settings belong in those."
        )
    entries, graphs = config["studies"], dict[str, JobGraph]()
    for entry in map(str, entries if isinstance(entries, list) else [entries]):
        is_shipped = re.fullmatch(NAME_PATTERN, entry)
        path = folder / f"{entry}.yaml" if is_shipped else Path(entry)
        try:
            graph = job_graph_of(path)
        except UnknownPaperError as error:
            if not is_shipped:
                raise
            _leave_out(entry, error)  # its paper has been removed
            continue
        if graphs.setdefault(graph.name, graph) is not graph:
            raise InputError(f"{path}: another study is also named {graph.name}. Rename one.")
    return graphs


def inspect_study(path: Path) -> dict[str, Any]:
    """Return what `windkeep inspect` shows of a study file."""
    graph = job_graph_of(path)
    if isinstance(graph, MarketJobs):
        lines = market_overview(graph.study)
    elif isinstance(graph.study, Study):
        lines = overview(graph.study)
    else:
        lines = {"cases": len(graph.study.cases), "warnings": [], "notes": []}
    return {"study": graph.title, **lines, "jobs": graph.job_count(), "settings": graph.resolved}


def warnings_of(graph: JobGraph) -> list[str]:
    """Return the warnings on a study's settings, which no single job can give."""
    return warnings_on_settings(graph.study) if isinstance(graph.study, Study) else []


def overview_job(graphs: dict[str, JobGraph]) -> PlannedJob:
    titles = {name: graph.title for name, graph in graphs.items()}
    authors = {name: graph.authors for name, graph in graphs.items()}
    rules = {"summaries": "write_summary", "claims": "write_claims", "reports": "write_report"}
    files = {key: [graph.file(rule) for graph in graphs.values()] for key, rule in rules.items()}
    call = Call("overview.write_overview", files, {"titles": titles, "authors": authors})
    needs = [graph.job(rule) for graph in graphs.values() for rule in rules.values()]
    return PlannedJob("write_overview", call, outputs_of("write_overview"), needs)


def answer_of(graph: JobGraph) -> tuple[str, list[str]]:
    """Return a built study's title and opening answer, for the HTML report's first page."""
    answer = Path(SIDE_OUTPUTS["write_report"]["answer"].format(study=graph.name))
    paragraphs = answer.read_text("utf-8").splitlines() if answer.exists() else []
    return for_rst(f"{graph.title} ({graph.name})"), list(map(for_rst, paragraphs))
