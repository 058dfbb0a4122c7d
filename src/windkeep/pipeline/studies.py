"""The plans of the studies that the workflow's config lists."""

import logging
import re
from pathlib import Path
from typing import Any

from windkeep.errors import InputError
from windkeep.papers import names_by_kind
from windkeep.pipeline.calls import Call, PlannedJob
from windkeep.pipeline.grid.plan import GridPlan
from windkeep.pipeline.grid.sizing_plan import SizingPlan
from windkeep.pipeline.merchant.plan import MerchantPlan
from windkeep.pipeline.plan import OUTPUTS, SIDE_OUTPUTS, Plan, outputs_of
from windkeep.settings.grid import Study
from windkeep.settings.section import NAME_PATTERN
from windkeep.study.load import UnknownPaperError, load_study
from windkeep.text import for_rst, for_terminal

RESERVED = {"all", "benchmarks", "logs", "origin", *OUTPUTS}

logger = logging.getLogger(__name__)


def plan_of(path: Path) -> Plan:
    """The study takes its file's name, with _ for whatever does not belong in a path or a rule."""
    name = re.sub(r"[^A-Za-z0-9_\-]+", "_", path.stem).lstrip("_-") or "study"
    assert re.fullmatch(NAME_PATTERN, name)
    return _plan(f"{name}_study" if name in RESERVED else name, path)


def with_built_plans(plans: dict[str, Plan]) -> dict[str, Plan]:
    """Add the other studies that have a report here, from the settings saved beside it."""
    found = dict(plans)
    for folder in sorted(report.parent for report in Path("results").glob("*/report.pdf")):
        if folder.name not in found:
            try:
                found[folder.name] = _plan(folder.name, folder / "study.yaml")
            except InputError as error:
                _leave_out(folder.name, error)
    return found


def _leave_out(study: str, error: InputError) -> None:
    logger.warning("Warning: the study %s is left out. %s", study, for_terminal(str(error)))


def _plan(name: str, path: Path) -> Plan:
    study = load_study(path, names_by_kind())
    if not isinstance(study, Study):
        return MerchantPlan(name, study, path)
    is_sized = any(case.sizing for case in study.cases.values())
    return SizingPlan(name, study, path) if is_sized else GridPlan(name, study, path)


def load_plans(config: dict[str, Any], folder: Path) -> dict[str, Plan]:
    """Each of the config's `studies` is the name of a study in `folder`, or a study file."""
    if unknown := sorted(config.keys() - {"studies"}):
        key = unknown[0]
        raise InputError(
            f"The workflow's config has the unknown key {key}. It holds only `studies`, a list of "
            "study files; settings belong in those."
        )
    entries, plans = config["studies"], dict[str, Plan]()
    for entry in map(str, entries if isinstance(entries, list) else [entries]):
        is_shipped = re.fullmatch(NAME_PATTERN, entry)
        path = folder / f"{entry}.yaml" if is_shipped else Path(entry)
        try:
            plan = plan_of(path)
        except UnknownPaperError as error:
            if not is_shipped:
                raise
            _leave_out(entry, error)  # its paper has been taken away
            continue
        if plans.setdefault(plan.name, plan) is not plan:
            raise InputError(f"{path}: another study is also named {plan.name}. Rename one.")
    return plans


def overview_job(plans: dict[str, Plan]) -> PlannedJob:
    titles = {name: plan.title for name, plan in plans.items()}
    authors = {name: plan.authors for name, plan in plans.items()}
    rules = {"summaries": "write_summary", "claims": "write_claims", "reports": "write_report"}
    files = {key: [plan.file(rule) for plan in plans.values()] for key, rule in rules.items()}
    call = Call("overview.write_overview", files, {"titles": titles, "authors": authors})
    needs = [plan.job(rule) for plan in plans.values() for rule in rules.values()]
    return PlannedJob("write_overview", call, outputs_of("write_overview"), needs)


def answer_of(plan: Plan) -> tuple[str, list[str]]:
    """A built study's title and its opening answer, for the first page of the HTML report."""
    answer = Path(SIDE_OUTPUTS["write_report"]["answer"].format(study=plan.name))
    paragraphs = answer.read_text("utf-8").splitlines() if answer.exists() else []
    return for_rst(f"{plan.title} ({plan.name})"), list(map(for_rst, paragraphs))
