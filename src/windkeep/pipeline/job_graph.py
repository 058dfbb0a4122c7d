"""Define what each job of a study calls, and so what it depends on."""

from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from windkeep.papers import judge_of
from windkeep.pipeline.calls import COMPILED, Call, PlannedJob
from windkeep.settings.grid import Study
from windkeep.settings.merchant import MerchantStudy

# Where each rule of the workflow writes.
OUTPUTS = {
    "prepare_system": "resources/{study}/{case}/system.nc",
    "prepare_history": "resources/{study}/{case}/wind_history.nc",
    "place_storage": "resources/{study}/{case}/storage.nc",
    "commit_units": "resources/{study}/{case}/schedule.nc",
    "check_commitment": "resources/{study}/{case}/commitment.nc",
    "prepare_block": "resources/{study}/{case}/blocks/{block}.nc",
    "prepare_day": "resources/{study}/{case}/days/{block}.nc",
    "prepare_site": "resources/{study}/{case}/site.nc",
    "plan_bids": "resources/{study}/{case}/bids_of_{owner}.nc",
    "choose_forms": "resources/{study}/{case}/forms_of_{owner}.nc",
    "compile_code": "resources/compiled_{part}",
    "fit_wind": "results/{study}/wind/{case}/{process}.nc",
    "diagnose_wind": "results/{study}/wind/{case}/fit.nc",
    "draw_paths": "results/{study}/paths/{case}/model_seed{seed}.nc",
    "pick_days": "results/{study}/paths/{case}/historical.nc",
    "train_policy": "results/{study}/policies/{case}/{policy}/seed{seed}.nc",
    "simulate_policy": "results/{study}/simulations/{case}/{policy}/{test_set}_seed{seed}.nc",
    "run_group": "results/{study}/totals/{case}.nc",
    "run_block": "results/{study}/backtests/{case}/{policy}/{block}_seed{seed}.nc",
    "trade_days": "results/{study}/trades/{case}/{policy}/seed{seed}.nc",
    "write_bids": "results/{study}/policy.nc",
    "write_finance": "results/{study}/finance.csv",
    "choose_sizes": "results/{study}/sizes/{case}/choice.nc",
    "confirm_sizes": "results/{study}/sizes/{case}/confirmed.nc",
    "write_sizing": "results/{study}/sizing.csv",
    "write_days": "results/{study}/days.nc",
    "write_schedule": "results/{study}/schedule.nc",
    "write_summary": "results/{study}/summary.nc",
    "write_claims": "results/{study}/claims.csv",
    "draw_figures": "results/{study}/figures",
    "write_report": "results/{study}/report.pdf",
    "write_overview": "results/report.pdf",
}
# The additional outputs of some rules, by the name of the function's parameter.
SIDE_OUTPUTS = {
    "write_sizing": {"batteries": "results/{study}/batteries.csv"},
    "write_bids": {"table": "results/{study}/bids.csv"},
    "write_finance": {"cash_flows": "results/{study}/cash_flows.csv"},
    "write_days": {"table": "results/{study}/days.csv"},
    "write_schedule": {
        "table": "results/{study}/schedule.csv",
        "units": "results/{study}/commitment.csv",
    },
    "write_summary": {
        "table": "results/{study}/summary.csv",
        "resolved": "results/{study}/study.yaml",
    },
    "write_report": {"answer": "results/{study}/report.txt"},
    "write_overview": {"timing": "results/timing.csv", "answer": "results/report.txt"},
}
LONG_RULES = ("train_policy", "run_group", "run_block", "trade_days")


def outputs_of(rule: str) -> dict[str, str]:
    return {"out": OUTPUTS[rule]} | SIDE_OUTPUTS.get(rule, {})


@cache
def compile_job(part: str) -> PlannedJob:
    """Return the job that compiles the `kernel`, or `adp` after it, for all studies."""
    marker = OUTPUTS["compile_code"]
    files = {COMPILED: marker.format(part="kernel")} if part == "adp" else {}
    call = Call("warm_up.compile_code", files, {"part": part})
    return PlannedJob("compile_code", call, {"out": marker.format(part=part)})


class JobGraph:
    """Each kind of study has a method for each of its rules, from the wildcards to a `Call`."""

    def __init__(self, name: str, study: Study | MerchantStudy, path: Path) -> None:
        self.name = name
        self.study = study
        self.path = path.absolute()
        self._jobs: dict[str, PlannedJob] = {}  # by their first output
        self._calls: dict[tuple, Call] = {}
        self._makers: dict[str, tuple[str, dict[str, Any]]] = {}  # of each file that was named

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The settings with their defaults filled in, in canonical order."""
        return self.study.model_dump(mode="json")

    @property
    def title(self) -> str:
        return self.resolved["title"] or self.name

    def call(self, rule: str, **wildcards: Any) -> Call:
        given = {name: int(value) if name == "seed" else value for name, value in wildcards.items()}
        key = (rule, *sorted(given.items()))
        if key not in self._calls:
            self._calls[key] = getattr(self, rule)(**given)
        return self._calls[key]

    def file(self, rule: str, **wildcards: Any) -> str:
        path = OUTPUTS[rule].format(study=self.name, **wildcards)
        self._makers[path] = rule, wildcards
        return path

    def job(self, rule: str, **wildcards: Any) -> PlannedJob:
        return self._maker_of(self.file(rule, **wildcards))

    def _maker_of(self, path: str) -> PlannedJob:
        if path not in self._jobs:
            rule, wildcards = self._makers[path]
            call, forms = self.call(rule, **wildcards), outputs_of(rule)
            outputs = {
                key: form.format(study=self.name, **wildcards) for key, form in forms.items()
            }
            needs = list(map(self._maker_of, call.input_paths))
            self._jobs[path] = PlannedJob(rule, call, outputs, needs)
        return self._jobs[path]

    @cached_property
    def jobs(self) -> list[PlannedJob]:
        """The jobs of a run from scratch, except those that compile the solver."""
        found: dict[PlannedJob, None] = {}
        waiting = [self.job(rule) for rule in self.final_rules]
        waiting += map(self._maker_of, self.further_files)
        while waiting:
            job = waiting.pop()
            if job not in found:
                found[job] = None
                waiting += job.needs
        return list(found)

    def job_count(self) -> int:
        """Count the jobs of a run from scratch."""
        compiled = {job.call.files[COMPILED] for job in self.jobs if COMPILED in job.call.files}
        return len(self.jobs) + len(compiled)

    @cached_property
    def training_count(self) -> int:
        """The number of training jobs, excluding the baselines."""
        jobs = [self._makers[job.outputs["out"]] for job in self.jobs]
        long = [own for rule, own in jobs if rule in LONG_RULES]
        return sum(
            own.get("policy") not in ("no_storage", "forecast_only", "myopic") for own in long
        )

    def files_read(self) -> set[Path]:
        """Return the user's files that the study reads."""
        return set()

    def file_of_first_alike(self, rule: str, case: str, cases: Iterable[str], **rest: Any) -> str:
        """Return a rule's output for a case. Cases that make the same call share one file."""
        wanted = self.call(rule, case=case, **rest)
        owner = next((name for name in cases if self.call(rule, case=name, **rest) == wanted), case)
        return self.file(rule, case=owner, **rest)

    @property
    def final_rules(self) -> list[str]:
        return ["write_summary", "write_claims", "draw_figures", "write_report"]

    @property
    def further_files(self) -> list[str]:
        """The files that a study builds although no final rule may need them."""
        return []

    @property
    def deliverables(self) -> list[str]:
        forms = [form for rule in self.final_rules for form in outputs_of(rule).values()]
        return [form.format(study=self.name) for form in forms] + self.further_files

    def write_claims(self) -> Call:
        files = {"summary": self.file("write_summary")}
        return Call(
            "publishing.write_claims", files, self.paper, modules=self.paper_modules("claims")
        )

    @property
    def paper(self) -> dict[str, str | None]:
        """The settings by which a step finds the paper that judges the study."""
        return {"kind": self.study.kind, "paper": self.study.paper}

    @property
    def authors(self) -> str | None:
        """The authors of the paper that the study names."""
        judge = judge_of(self.study.kind, self.study.paper)
        return judge.authors if judge and self.study.paper else None

    def paper_modules(self, *parts: str) -> list[str]:
        judge = judge_of(self.study.kind, self.study.paper)
        return judge.modules(*parts) if judge else []

    @property
    def report_modules(self) -> list[str]:
        return self.paper_modules("claims", "tables", "figures")

    def compiled(self, part: str) -> dict[str, str]:
        return {COMPILED: compile_job(part).outputs["out"]}
