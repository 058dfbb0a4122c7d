"""What each job of a study calls, and so what it depends on."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from windkeep.escaping import for_script
from windkeep.files import file_digest
from windkeep.papers import judge_of
from windkeep.pipeline.sources import code_digest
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
    "compile_code": "resources/compiled_{part}",
    "fit_wind": "results/{study}/wind/{case}/{process}.nc",
    "diagnose_wind": "results/{study}/wind/{case}/fit.nc",
    "draw_paths": "results/{study}/paths/{case}/model_seed{seed}.nc",
    "pick_days": "results/{study}/paths/{case}/historical.nc",
    "train_policy": "results/{study}/policies/{case}/{policy}/seed{seed}.nc",
    "simulate_policy": "results/{study}/simulations/{case}/{policy}/{test_set}_seed{seed}.nc",
    "run_block": "results/{study}/backtests/{case}/{policy}/{block}_seed{seed}.nc",
    "choose_sizes": "results/{study}/sizes/{case}/choice.nc",
    "confirm_sizes": "results/{study}/sizes/{case}/confirmed.nc",
    "write_sizing": "results/{study}/sizing.csv",
    "write_days": "results/{study}/days.nc",
    "write_schedule": "results/{study}/schedule.nc",
    "write_summary": "results/{study}/summary.nc",
    "write_claims": "results/{study}/claims.csv",
    "draw_figures": "results/{study}/figures",
    "write_report": "results/{study}/report.pdf",
}


@dataclass(frozen=True)
class Call:
    """A function of `windkeep.pipeline`, with its input files and its slice of the settings.

    A job runs again exactly when one of these changes, or the code behind the function, or the
    content of the user's `own_files`. Files whose keys begin with `watched` are not passed on.
    `modules` are those that the function imports by name.
    """

    step: str
    files: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    own_files: list[str] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)

    def as_parameter(self) -> str:
        module, _, function = f"windkeep.pipeline.{self.step}".rpartition(".")
        digest = code_digest(module, *self.modules)
        code = {"module": module, "function": function, "code_sha256": digest}
        own = {name: file_digest(name) for name in self.own_files}
        # Snakemake's HTML report puts each job's parameters into a script as they are.
        return for_script(json.dumps(code | {"settings": self.settings, "own_file_sha256": own}))


class Plan:
    """Each kind of study has a method for each of its rules, from the wildcards to a `Call`."""

    def __init__(self, name: str, study: Study | MerchantStudy) -> None:
        self.name = name
        self.study = study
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

    def job_count(self) -> int:
        """Of a run from nothing."""
        return len(self._made)

    @cached_property
    def training_count(self) -> int:
        """Of the jobs that train, the baselines apart."""
        jobs = [self._makers[path] for path in self._made]
        long = [own for rule, own in jobs if rule in ("train_policy", "run_block")]
        return sum(own["policy"] not in ("no_storage", "forecast_only", "myopic") for own in long)

    @cached_property
    def _made(self) -> set[str]:
        made, waiting = set[str](), [path for path in self.deliverables if path in self._makers]
        while waiting:
            path = waiting.pop()
            rule, wildcards = self._makers[path]
            if path not in made and hasattr(self, rule):  # compiling needs no call, and no file
                for files in self.call(rule, **wildcards).files.values():
                    waiting += [files] if isinstance(files, str) else files
            made.add(path)
        return made

    def file_of_first_alike(self, rule: str, case: str, cases: Iterable[str], **rest: Any) -> str:
        """Cases that would make the same call share one file."""
        wanted = self.call(rule, case=case, **rest)
        owner = next((name for name in cases if self.call(rule, case=name, **rest) == wanted), case)
        return self.file(rule, case=owner, **rest)

    @property
    def deliverables(self) -> list[str]:
        rules = ["write_summary", "write_claims", "draw_figures", "write_report"]
        return [*map(self.file, rules), *self._beside_summary("summary.csv", "study.yaml")]

    def _beside_summary(self, *names: str) -> list[str]:
        return [f"results/{self.name}/{name}" for name in names]

    def write_claims(self) -> Call:
        files = {"summary": self.file("write_summary")}
        return Call("claims.write_claims", files, self.paper, modules=self.paper_modules("claims"))

    @property
    def paper(self) -> dict[str, str | None]:
        """The settings by which a step finds the paper that judges the study."""
        return {"kind": self.study.kind, "paper": self.study.paper}

    @property
    def authors(self) -> str | None:
        """Of the paper that the study names."""
        judge = judge_of(self.study.kind, self.study.paper)
        return judge.authors if judge and self.study.paper else None

    def paper_modules(self, *parts: str) -> list[str]:
        judge = judge_of(self.study.kind, self.study.paper)
        return judge.modules(*parts) if judge else []

    @property
    def report_modules(self) -> list[str]:
        return self.paper_modules("claims", "tables", "figures")

    def compiled(self, part: str) -> dict[str, str]:
        return {"watched_compiled": self.file("compile_code", part=part)}
