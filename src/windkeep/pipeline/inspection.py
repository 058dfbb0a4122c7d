"""The work behind `windkeep inspect STUDY.yaml`."""

from pathlib import Path
from typing import Any

from windkeep.pipeline.studies import job_graph_of
from windkeep.settings.grid import Study
from windkeep.study.grid.overview import overview


def inspect_study(path: Path) -> dict[str, Any]:
    graph = job_graph_of(path)
    if isinstance(graph.study, Study):
        lines = overview(graph.study)
    else:
        lines = {"cases": len(graph.study.cases), "warnings": [], "notes": []}
    return {"study": graph.title, **lines, "jobs": graph.job_count(), "settings": graph.resolved}
