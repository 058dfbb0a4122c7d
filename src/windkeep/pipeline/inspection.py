"""The work behind `windkeep inspect STUDY.yaml`."""

from pathlib import Path
from typing import Any

from windkeep.pipeline.plans import plan_of
from windkeep.settings.grid import Study
from windkeep.study.grid.overview import overview


def inspect_study(path: Path) -> dict[str, Any]:
    plan = plan_of(path)
    if isinstance(plan.study, Study):
        lines = overview(plan.study)
    else:
        lines = {"cases": len(plan.study.cases), "warnings": [], "notes": []}
    return {"study": plan.title, **lines, "jobs": plan.job_count(), "settings": plan.resolved}
