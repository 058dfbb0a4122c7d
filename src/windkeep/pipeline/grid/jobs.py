"""Define the jobs that train, test and report a grid study's policies."""

from collections.abc import Iterable
from typing import Any, TypeVar

from windkeep.evaluation.days import BacktestRun
from windkeep.evaluation.summary import Run
from windkeep.pipeline.calls import Call
from windkeep.pipeline.grid.input_jobs import InputJobs, plain
from windkeep.settings.training import AdpTraining
from windkeep.study.grid.grouped import GroupedTest
from windkeep.study.grid.model import DispatchRules
from windkeep.study.grid.running import BacktestTask
from windkeep.study.grid.specs import lead_candidates, processes_of, spec_of
from windkeep.study.grid.wiring import BASELINE_SEED, TrainingTask

AnyRun = TypeVar("AnyRun", Run, BacktestRun)


class GridJobs(InputJobs):
    """This graph adds the jobs that train, test and report to those that prepare the inputs."""

    @property
    def final_rules(self) -> list[str]:
        return [*super().final_rules, "write_schedule", *(["write_days"] if self._blocks else [])]

    @property
    def further_files(self) -> list[str]:
        """The policies of each backtested case that names another day as its horizon."""
        return [
            self._policy(name, policy, case.seeds[0])
            for name, case in self.study.cases.items()
            if case.backtest and case.horizon.local_start.date() != case.backtest.start
            for policy in lead_candidates(case.policies, bool(case.sizing))
            if case.seeds_with_files
        ]

    def runs(self) -> list[Run]:
        """Return the case, policy, seed and test set of each test on paths that has a file."""
        return [
            run
            for name, case in self.study.cases.items()
            for run in self._runs_of(name)
            if run.seed in case.seeds_with_files
        ]

    def _grouped_runs(self, name: str) -> list[Run]:
        case = self.cases[name]
        grouped = [run for run in self._runs_of(name) if run.seed not in case.seeds_with_files]
        return sorted(grouped, key=lambda run: case.seeds.index(run.seed))

    def _runs_of(self, name: str) -> list[Run]:
        case = self.cases[name]
        return [
            Run(name, policy, seed, test_set)
            for policy in case.policies
            for seed in case.seeds
            for test_set in case.testing.path_sets
            if spec_of(policy).train
            or test_set != "model"
            or seed in case.seeds[: case.testing.foresight_seeds]
        ]

    def backtest_runs(self) -> list[BacktestRun]:
        return [
            BacktestRun(name, policy, seed)
            for name in self.study.cases
            if name in self._blocks
            for policy in self.cases[name].policies
            for seed in self.cases[name].seeds
        ]

    def train_policy(self, case: str, policy: str, seed: int) -> Call:
        task = TrainingTask.of(self.cases[case], policy, seed)
        files = self._grid(case) | self._compiled_for(task.policy, task.settings.solver)
        if not spec_of(policy).has_storage:
            del files["storage"]
            files["schedule"] = self._bare_schedule(case)
        if task.processes:
            files["wind_models"] = [self._wind_model(case, name) for name in task.processes]
        if task.reads_history:
            files |= self._history(case)
        if task.baseline:
            files["baseline"] = self._policy(case, task.baseline, seed)
        return Call("grid.dispatch.train_policy", files, plain(task=task) | self._rules(case))

    def simulate_policy(self, case: str, policy: str, seed: int, test_set: str) -> Call:
        is_drawn = test_set == "model"
        paths = (
            self._shared("draw_paths", case, seed=seed)
            if is_drawn
            else self._shared("pick_days", case)
        )
        if spec_of(policy).train is None:
            files = self._grid(case) | {"paths": paths}
            return Call("grid.dispatch.solve_foresight", files, self._rules(case))
        files = {"policy": self._policy(case, policy, seed), "paths": paths}
        scorers = self.paper_modules("scores")
        settings = self._slice(case, "training.solver") | {"scorers": scorers}
        return Call("grid.dispatch.simulate_policy", files, settings, modules=scorers)

    def run_group(self, case: str) -> Call:
        own, runs, scorers = (
            self.cases[case],
            self._grouped_runs(case),
            self.paper_modules("scores"),
        )
        tests = [GroupedTest.of(own, run.policy, run.seed, run.test_set) for run in runs]
        processes = processes_of(own)
        files = (
            self._grid(case) | self._history(case) | {"bare_schedule": self._bare_schedule(case)}
        )
        files["wind_models"] = [self._wind_model(case, name) for name in processes]
        has_adp = [name for name in own.policies if issubclass(spec_of(name).settings, AdpTraining)]
        files |= self._compiled_for([*has_adp, *own.policies][0], own.training.solver)
        settings = self._slice(case, "wind.process", "testing") | self._rules(case)
        settings |= {"runs": runs, "processes": processes, "scorers": scorers}
        settings["tests"] = [test.model_dump(mode="json") for test in tests]
        return Call("grid.group.run_group", files, settings, modules=scorers)

    def run_block(self, case: str, policy: str, seed: int, block: str) -> Call:
        task = BacktestTask.of(self.cases[case], self._blocks[case][block], policy, seed)
        has_storage = spec_of(policy).has_storage
        committed = case if has_storage else self._unplanned.get(case, case)
        files = {"block": self._block_file(committed, block)}
        if has_storage:
            files["storage"] = self._shared("place_storage", case)
        if task.training and task.training.reads_history:
            files |= self._history(case)
        if task.training:
            files |= self._compiled_for(policy, self.cases[case].training.solver)
        return Call("grid.dispatch.run_block", files, plain(task=task))

    def write_days(self) -> Call:
        runs = self.backtest_runs()
        twins = self._unplanned_runs(runs)
        files = {"blocks": self._weeks(runs), "unplanned_blocks": self._weeks(twins.values())}
        counts = {case: len(blocks) for case, blocks in self._blocks.items()}
        settings = {"runs": runs, "unplanned_runs": list(twins), "block_counts": counts}
        return Call("grid.summary.write_days", files, settings)

    def write_schedule(self) -> Call:
        case, own = next(iter(self.study.cases.items()))
        names = lead_candidates(own.policies, bool(own.sizing)) or ["forecast_only"]
        files = {
            "policies": [self._policy(case, name, own.seeds[0]) for name in names],
            "wind_model": self._wind_model(case),
        }
        if len(names) > 1:
            files["summary"] = self.file("write_summary")
        settings = self._slice(case, "training.solver", "horizon.timezone")
        return Call(
            "grid.dispatch.write_schedule", files, settings | {"case": case, "names": names}
        )

    def write_summary(self) -> Call:
        files, runs = self._results()
        files |= self._days() | self._system(next(iter(self.study.cases)))
        if grouped := [name for name in self.study.cases if self._grouped_runs(name)]:
            files["groups"] = [self.file("run_group", case=name) for name in grouped]
        twins = self._unplanned_runs(self.runs())
        files["unplanned"] = [self._simulation(*twin) for twin in twins.values()]
        runs["unplanned_runs"] = list(twins)
        settings = runs | {"backtest_runs": self.backtest_runs(), "settings": self._saved()}
        return Call("grid.summary.write_summary", files, settings)

    def write_finance(self) -> Call:
        files = {"summary": self.file("write_summary")} | self._days() | self._confirmations()
        return Call("publishing.write_finance", files)

    def draw_figures(self) -> Call:
        files, runs = self._results()
        files, modules = self._reported() | files, self.paper_modules("figures")
        case, own = next(iter(self.study.cases.items()))
        if own.backtest and own.generators.price_files:
            run = BacktestRun(case, own.policies[0], own.seeds[0])
            files["priced_blocks"] = self._weeks([run])
        return Call("grid.publish.draw_figures", files, runs | self.paper, modules=modules)

    def write_report(self) -> Call:
        files = self._reported() | {"figures": self.file("draw_figures")}
        settings = {"title": self.title} | self.paper
        return Call("grid.publish.write_report", files, settings, modules=self.report_modules)

    def _rules(self, case: str) -> dict[str, Any]:
        return plain(rules=DispatchRules.of(self.cases[case]))

    def _unplanned_runs(self, runs: list[AnyRun]) -> dict[AnyRun, AnyRun]:
        """Pair the runs of a case's preferred policy with the same runs in its unplanned twin."""
        twins = {}
        for run in runs:
            case = self.cases[run.case]
            is_preferred = [run.policy] == lead_candidates(case.policies)[:1]
            if run.case in self._unplanned and is_preferred and not case.sizing:
                twins[run] = run._replace(case=self._unplanned[run.case])
        return twins

    def _compiled_for(self, policy: str, solver: str) -> dict[str, str]:
        if solver == "highs":
            return {}
        return self.compiled(
            "adp" if issubclass(spec_of(policy).settings, AdpTraining) else "kernel"
        )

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
        """Return a simulation's path. A baseline has no seed, so its historical test runs once."""
        is_seeded = test_set == "model" or not spec_of(policy).is_baseline
        seed = seed if is_seeded else BASELINE_SEED
        return self.file("simulate_policy", case=case, policy=policy, seed=seed, test_set=test_set)

    def _backtest(self, run: BacktestRun, block: str) -> str:
        seed = BASELINE_SEED if spec_of(run.policy).is_baseline else run.seed
        alike = [
            name for name in self._cases_with(block) if run.policy in self.cases[name].policies
        ]
        return self.file_of_first_alike(
            "run_block", run.case, alike, policy=run.policy, seed=seed, block=block
        )

    def _weeks(self, runs: Iterable[BacktestRun]) -> list[str]:
        return [self._backtest(run, block) for run in runs for block in self._blocks[run.case]]

    def _confirmations(self) -> dict[str, Any]:
        return {}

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
        files["markets"] = self._shared("prepare_system", next(iter(self.study.cases)))
        runs = self.runs()
        return (
            files
            | self._days()
            | self._confirmations()
            | (self._one_day(runs[0].case) if runs else {})
        )

    def _one_day(self, case: str) -> dict[str, Any]:
        files = self._system(case) | {
            "storage": self._shared("place_storage", case),
            "commitment": self._shared("check_commitment", case),
        }
        if case in self._unplanned:
            files["planned"] = self._shared("commit_units", case)
        if self.cases[case].wind.process == "crossing":
            files["fit"] = self._shared("diagnose_wind", case)
        return files
