"""What each job of a grid study depends on."""

import os
from datetime import timedelta
from functools import cache, cached_property, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from windkeep.evaluation.days import BacktestRun
from windkeep.evaluation.summary import Run
from windkeep.pipeline.calls import Call, OwnInput, with_replaced
from windkeep.pipeline.job_graph import JobGraph
from windkeep.settings.grid import SHARED, Case, Study
from windkeep.settings.own_files import input_files
from windkeep.settings.study_file import read_study_file
from windkeep.settings.system import UnitSettings
from windkeep.settings.training import AdpTraining, SolverTraining
from windkeep.study.grid.backtest.calendar import Dates, blocks_of, load_shift
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.series import held_out_days
from windkeep.study.grid.specs import BASELINE_SEED, lead_policy, needs_of, spec_of
from windkeep.study.grid.wind import PROCESSES, site_count


class GridJobs(JobGraph):
    study: Study

    def __init__(self, name: str, study: Study, path: Path) -> None:
        super().__init__(name, study, path)
        self._read_once = cache(OwnInput.read)  # so that all jobs expect the same content
        self.cases: dict[str, Case] = {SHARED: study, **study.cases}
        self._blocks = {
            name: {str(dates.first): dates for dates in blocks_of(case.backtest, case.horizon)}
            for name, case in study.cases.items()
            if case.backtest
        }
        self._origins: dict[str, str] = {}  # of the cases that the study does not name

    def _add_twin(self, twin: str, case: str) -> None:
        self.cases[twin], self._origins[twin] = self.cases[case], case
        if case in self._blocks:
            self._blocks[twin] = self._blocks[case]

    @property
    def final_rules(self) -> list[str]:
        return [*super().final_rules, "write_schedule", *(["write_days"] if self._blocks else [])]

    def files_read(self) -> set[Path]:
        by_jobs = {Path(path).resolve() for job in self.jobs for path in job.call.own_files}
        return by_jobs | read_study_file(self.path).tables()

    def runs(self) -> list[Run]:
        """The case, policy, seed and test set of each test on paths."""
        return [
            Run(name, policy, seed, test_set)
            for name, case in self.study.cases.items()
            for policy in case.policies
            for seed in case.seeds
            for test_set in case.testing.path_sets
            if spec_of(policy).train
            or test_set != "model"
            or seed in case.seeds[: case.testing.foresight_seeds]
        ]

    @cached_property
    def _load_shifts(self) -> dict[str, timedelta]:
        loads = {name: self.cases[name].load.data for name in self._blocks}
        return {name: load_shift(data, self.cases[name]) for name, data in loads.items() if data}

    def backtest_runs(self) -> list[BacktestRun]:
        return [
            BacktestRun(name, policy, seed)
            for name in self.study.cases
            if name in self._blocks
            for policy in self.cases[name].policies
            for seed in self.cases[name].seeds
        ]

    def prepare_system(self, case: str) -> Call:
        settings = self._system_settings(case)
        settings |= self._slice(case, "horizon", "load", "wind.forecast")
        settings["keeps_seasons"] = self.cases[case].keeps_seasons
        own = self._own_inputs(case, "network", "load", "wind", "solar", "generators")
        return Call("grid.prepare.prepare_system", {}, settings, own)

    def prepare_history(self, case: str) -> Call:
        settings = self._slice(case, "horizon.step_minutes", "wind.data", settings="wind.history")
        settings["block_days"] = held_out_days(self.cases[case].horizon)
        return Call(
            "grid.prepare.prepare_history",
            {},
            settings | self._sites(case),
            self._own_inputs(case, "wind.data"),
        )

    def place_storage(self, case: str) -> Call:
        files = self._system(case) if self.cases[case].storage.placement else {}
        return Call("grid.prepare.place_storage", files, self._slice(case, settings="storage"))

    def commit_units(self, case: str) -> Call:
        settings = self._slice(case, settings="commitment")
        settings["added_units"] = self.cases[case].generators.added_units
        return Call(
            "grid.commit.commit_units",
            self._system(case),
            settings,
            self._own_inputs(case, "commitment"),
        )

    def check_commitment(self, case: str) -> Call:
        files = self._system(case) | {"schedule": self._shared("commit_units", case)}
        return Call(
            "grid.check_commitment.check_commitment",
            files,
            self._slice(case, "commitment.reserve_mw"),
        )

    def fit_wind(self, case: str, process: str) -> Call:
        settings = {"process": process, "settings": self._wind_settings(case, process)}
        return Call("grid.wind.fit_wind", self._history(case), settings)

    def diagnose_wind(self, case: str) -> Call:
        files = {name: self._wind_model(case, name) for name in ("iid", "crossing")}
        return Call(
            "grid.wind.diagnose_wind",
            self._history(case) | files,
            self._slice(case, "horizon.steps"),
        )

    def draw_paths(self, case: str, seed: int) -> Call:
        files = self._system(case) | {"wind_model": self._wind_model(case)}
        return Call(
            "grid.wind.draw_paths",
            files,
            self._slice(case, paths="testing.model_paths") | {"seed": seed},
        )

    def pick_days(self, case: str) -> Call:
        files = self._system(case) | self._history(case)
        return Call("grid.wind.pick_days", files, self._slice(case, days="testing.historical_days"))

    def train_policy(self, case: str, policy: str, seed: int) -> Call:
        spec, needs = spec_of(policy), needs_of(policy, self.cases[case])
        files, training = self._grid(case), needs.settings.model_dump(mode="json")
        if not spec.has_storage:
            del files["storage"]
        files |= self._compiled_for(needs.settings)
        if needs.wind:
            files["wind_model"] = self._wind_model(case, needs.wind)
        if needs.validation_wind:
            files["validation_model"] = self._wind_model(case, needs.validation_wind)
        if needs.history:
            files |= self._history(case)
        if needs.twin:
            files["no_storage"] = self._policy(case, needs.twin, seed)
        settings = {"rules": self._rules(case), "settings": training, "name": policy, "seed": seed}
        return Call("grid.train.train_policy", files, settings)

    def simulate_policy(self, case: str, policy: str, seed: int, test_set: str) -> Call:
        is_drawn = test_set == "model"
        paths = (
            self._shared("draw_paths", case, seed=seed)
            if is_drawn
            else self._shared("pick_days", case)
        )
        if spec_of(policy).train is None:
            files = self._grid(case) | {"paths": paths}
            return Call("grid.simulate.solve_foresight", files, {"rules": self._rules(case)})
        files = {"policy": self._policy(case, policy, seed), "paths": paths}
        scorers = self.paper_modules("scores")
        settings = self._slice(case, "training.solver") | {"scorers": scorers}
        return Call("grid.simulate.simulate_policy", files, settings, modules=scorers)

    def prepare_block(self, case: str, block: str) -> Call:
        return self._block_call(case, self._blocks[case][block])

    def _block_call(self, case: str, dates: Dates) -> Call:
        load = self.cases[case].load
        if load.data and load.data.start:
            start = dates.horizon.start + self._load_shifts[case]
            load = load.model_copy(update={"data": load.data.model_copy(update={"start": start})})
        settings = self._system_settings(case) | self._slice(
            case, "commitment", "backtest.uncertain"
        )
        settings |= {"dates": dates.model_dump(mode="json"), "load": load.model_dump(mode="json")}
        own = self._own_inputs(case, "network", "load", "wind.data", "solar", "generators")
        return Call("grid.prepare_block.prepare_block", {}, settings, own)

    def run_block(self, case: str, policy: str, seed: int, block: str) -> Call:
        spec, needs = spec_of(policy), needs_of(policy, self.cases[case])
        alike = self._cases_with(block)
        files = {"block": self.file_of_first_alike("prepare_block", case, alike, block=block)}
        if spec.has_storage:
            files["storage"] = self._shared("place_storage", case)
        settings = self._slice(case, "backtest.settlement_usd_per_mwh")
        settings["rules"] = self._rules(case)
        if spec.train is None:
            return Call("grid.run_block.foresee_block", files, settings)
        if needs.wind or needs.history:
            files |= self._history(case)
        settings |= self._slice(case, "backtest.fit", "backtest.tomorrow_from_hour") | {
            "dates": self._blocks[case][block].model_dump(mode="json"),
            "name": policy,
            "seed": seed,
            "settings": needs.settings.model_dump(mode="json"),
            "process": needs.wind,
            "wind_settings": self._wind_settings(case, needs.wind) if needs.wind else {},
            "reads_history": needs.history,
        }
        return Call(
            "grid.run_block.run_block", files | self._compiled_for(needs.settings), settings
        )

    def write_days(self) -> Call:
        runs = self.backtest_runs()
        weeks = [(run, block) for run in runs for block in self._blocks[run.case]]
        files = {"blocks": [self._backtest(run, block) for run, block in weeks]}
        counts = [len(self._blocks[run.case]) for run in runs]
        return Call("grid.days.write_days", files, {"runs": runs, "block_counts": counts})

    def write_schedule(self) -> Call:
        case, settings = next(iter(self.study.cases.items()))
        policy = lead_policy(settings.policies)
        if not spec_of(policy).runs_batteries:
            policy = "forecast_only"
        files = {
            "policy": self._policy(case, policy, settings.seeds[0]),
            "wind_model": self._wind_model(case),
        }
        own = self._slice(case, "training.solver", "horizon.timezone")
        return Call("grid.schedule.write_schedule", files, own | {"case": case, "name": policy})

    def write_summary(self) -> Call:
        files, runs = self._results()
        settings = runs | {"backtest_runs": self.backtest_runs(), "settings": self._saved()}
        return Call("grid.summary.write_summary", files | self._days(), settings)

    def draw_figures(self) -> Call:
        files, runs = self._results()
        files, modules = self._reported() | files, self.paper_modules("figures")
        markets, own = self._markets()
        return Call("grid.publish.draw_figures", files, runs | self.paper | markets, own, modules)

    def write_report(self) -> Call:
        files = self._reported() | {"figures": self.file("draw_figures")}
        settings, modules = {"title": self.title} | self.paper, self.report_modules
        markets, own = self._markets()
        return Call("grid.publish.write_report", files, settings | markets, own, modules)

    def _markets(self) -> tuple[dict[str, Any], list[OwnInput]]:
        """Those of the lead case, and their files."""
        case, settings = next(iter(self.study.cases.items()))
        markets = [data.model_dump(mode="json") for data in settings.generators.markets]
        return {"markets": markets}, self._own_inputs(case, "generators")

    def _slice(self, case: str, *keys: str, **renamed: str) -> dict[str, Any]:
        """The plain values at dotted keys, each under its key's last part or under a new name."""
        case = self._origins.get(case, case)
        resolved = self.resolved if case == SHARED else self.resolved["cases"][case]
        named = {key.rpartition(".")[2]: key for key in keys} | renamed
        return {name: reduce(getitem, key.split("."), resolved) for name, key in named.items()}

    def _system_settings(self, case: str) -> dict[str, Any]:
        """Those that are the same on every day."""
        units = self.cases[case].generators.part(UnitSettings).model_dump(mode="json")
        settings = self._slice(case, "network", "wind.farms", "wind.data", "solar")
        return settings | {"generators": units} | self._sites(case)

    def _sites(self, case: str) -> dict[str, Any]:
        start = self.cases[case].wind_start
        return {"sites": site_count(self.cases[case]), "wind_start": start and start.isoformat()}

    def _rules(self, case: str) -> dict[str, Any]:
        return DispatchRules.of(self.cases[case]).model_dump(mode="json")

    def _wind_settings(self, case: str, process: str) -> dict[str, Any]:
        return self.cases[case].wind.model.part(PROCESSES[process].settings).model_dump(mode="json")

    def _compiled_for(self, training: SolverTraining) -> dict[str, str]:
        if training.solver == "highs":
            return {}
        return self.compiled("adp" if isinstance(training, AdpTraining) else "kernel")

    def _own_inputs(self, case: str, *sections: str) -> list[OwnInput]:
        return [
            self._read_once(name, key == ("network", "case"))
            for key, name in input_files(self.cases[case]).items()
            if ".".join(map(str, key)).startswith(sections)
        ]

    def _saved(self) -> dict[str, Any]:
        """Return the settings as the results keep them.

        Files in the folder that holds the results are named relative to them, so that the names
        still hold when that folder is moved.
        """
        results = Path(self.file("write_summary")).parent.resolve()
        names = {name for case in self.cases.values() for name in input_files(case).values()}
        folders = [self.path.parent.resolve(), Path.cwd()]
        relative = {
            name: Path(os.path.relpath(name, results)).as_posix()
            for name in names
            for folder in folders
            if results.is_relative_to(folder) and Path(name).is_relative_to(folder)
        }
        return with_replaced(self.resolved, relative)

    def _shared(self, rule: str, case: str, **rest: Any) -> str:
        return self.file_of_first_alike(rule, case, self.cases, **rest)

    def _system(self, case: str) -> dict[str, Any]:
        return {"system": self._shared("prepare_system", case)}

    def _history(self, case: str) -> dict[str, Any]:
        return {"history": self._shared("prepare_history", case)}

    def _wind_model(self, case: str, process: str | None = None) -> str:
        return self._shared("fit_wind", case, process=process or self.cases[case].wind.process)

    def _grid(self, case: str) -> dict[str, Any]:
        storage, schedule = self._shared("place_storage", case), self._shared("commit_units", case)
        return self._system(case) | {"storage": storage, "schedule": schedule}

    def _policy(self, case: str, policy: str, seed: int) -> str:
        if not spec_of(policy).is_baseline:
            return self.file("train_policy", case=case, policy=policy, seed=seed)
        return self.file_of_first_alike(
            "train_policy", case, self.study.cases, policy=policy, seed=BASELINE_SEED
        )

    def _simulation(self, case: str, policy: str, seed: int, test_set: str) -> str:
        """Without a seed of its own, a policy meets the real days only once."""
        is_seeded = test_set == "model" or not spec_of(policy).is_baseline
        seed = seed if is_seeded else BASELINE_SEED
        return self.file("simulate_policy", case=case, policy=policy, seed=seed, test_set=test_set)

    def _cases_with(self, block: str) -> list[str]:
        return [name for name, blocks in self._blocks.items() if block in blocks]

    def _backtest(self, run: BacktestRun, block: str) -> str:
        seed = BASELINE_SEED if spec_of(run.policy).is_baseline else run.seed
        alike = [
            name for name in self._cases_with(block) if run.policy in self.cases[name].policies
        ]
        return self.file_of_first_alike(
            "run_block", run.case, alike, policy=run.policy, seed=seed, block=block
        )

    def _days(self) -> dict[str, Any]:
        return {"days": self.file("write_days")} if self._blocks else {}

    def _results(self) -> tuple[dict[str, Any], dict[str, Any]]:
        runs = self.runs()
        trained = [run for run in runs if spec_of(run.policy).train]
        files = {
            "simulations": [self._simulation(*run) for run in runs],
            "policies": [self._policy(run.case, run.policy, run.seed) for run in trained],
        }
        return files, {"runs": runs, "trained_runs": trained}

    def _reported(self) -> dict[str, Any]:
        files = {"summary": self.file("write_summary"), "schedule": self.file("write_schedule")}
        runs = self.runs()
        return files | self._days() | (self._one_day(runs[0].case) if runs else {})

    def _one_day(self, case: str) -> dict[str, Any]:
        files = self._system(case) | {
            "storage": self._shared("place_storage", case),
            "commitment": self._shared("check_commitment", case),
        }
        if self.cases[case].wind.process == "crossing":
            files["fit"] = self._shared("diagnose_wind", case)
        return files
