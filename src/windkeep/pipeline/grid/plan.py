"""What each job of a grid study depends on."""

from functools import reduce
from operator import getitem
from typing import Any

from windkeep.evaluation.summary import Run
from windkeep.pipeline.plan import Call, Plan
from windkeep.readers.tables.sheets import matching_files
from windkeep.settings.grid import SHARED, Case, Study
from windkeep.settings.own_files import input_files
from windkeep.settings.system import UnitSettings
from windkeep.settings.training import AdpTraining
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.recipes import BASELINE_SEED, needs_of, recipe_of
from windkeep.study.grid.series import held_out_days
from windkeep.study.grid.wind import PROCESSES, site_count


class GridPlan(Plan):
    def __init__(self, name: str, study: Study) -> None:
        super().__init__(name, study)
        self.study = study
        self.cases: dict[str, Case] = {SHARED: study, **study.cases}

    def runs(self) -> list[Run]:
        """The case, policy, seed and test set of each row of the summary."""
        return [
            Run(name, policy, seed, test_set)
            for name, case in self.study.cases.items()
            for policy in case.policies
            for seed in case.seeds
            for test_set in case.testing.test_sets
            if recipe_of(policy).train
            or test_set != "model"
            or seed in case.seeds[: case.testing.foresight_seeds]
        ]

    def prepare_system(self, case: str) -> Call:
        settings = self._slice(case, "horizon", "load") | self._system_settings(case)
        own = self._own_files(case, "network", "load", "wind")
        return Call("grid.prepare.prepare_system", {}, settings, own)

    def prepare_history(self, case: str) -> Call:
        settings = self._slice(case, "horizon.step_minutes", "wind.data", settings="wind.history")
        settings["block_days"] = held_out_days(self.cases[case].horizon)
        return Call(
            "grid.prepare.prepare_history",
            {},
            settings | self._sites(case),
            self._own_files(case, "wind"),
        )

    def place_storage(self, case: str) -> Call:
        return Call(
            "grid.prepare.place_storage", self._system(case), self._slice(case, settings="storage")
        )

    def commit_units(self, case: str) -> Call:
        settings = self._slice(case, settings="commitment")
        settings["added_units"] = self.cases[case].generators.added_units
        return Call(
            "grid.commit.commit_units",
            self._system(case),
            settings,
            self._own_files(case, "commitment"),
        )

    def check_commitment(self, case: str) -> Call:
        files = self._system(case) | {"schedule": self._shared("commit_units", case)}
        return Call(
            "grid.check_commitment.check_commitment",
            files,
            self._slice(case, "commitment.reserve_mw"),
        )

    def fit_wind(self, case: str, process: str) -> Call:
        settings = (
            self.cases[case].wind.model.part(PROCESSES[process].settings).model_dump(mode="json")
        )
        return Call(
            "grid.wind.fit_wind", self._history(case), {"process": process, "settings": settings}
        )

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
        recipe, needs = recipe_of(policy), needs_of(policy, self.cases[case])
        files, training = self._grid(case), needs.settings.model_dump(mode="json")
        if not recipe.has_storage:
            del files["storage"]
        if needs.settings.solver == "kernel":
            files |= self.compiled("adp" if isinstance(needs.settings, AdpTraining) else "kernel")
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
        if recipe_of(policy).train is None:
            files = self._grid(case) | {"paths": paths}
            return Call("grid.simulate.solve_foresight", files, {"rules": self._rules(case)})
        files = {"policy": self._policy(case, policy, seed), "paths": paths}
        scorers = self.paper_modules("scores")
        settings = self._slice(case, "training.solver") | {"scorers": scorers}
        return Call("grid.simulate.simulate_policy", files, settings, modules=scorers)

    def write_summary(self) -> Call:
        files, runs = self._results()
        return Call("grid.summary.write_summary", files, runs | {"settings": self.resolved})

    def draw_figures(self) -> Call:
        files, runs = self._results()
        files, modules = self._lead_case() | files, self.paper_modules("figures")
        return Call("grid.publish.draw_figures", files, runs | self.paper, modules=modules)

    def write_report(self) -> Call:
        files = self._lead_case() | {"figures": self.file("draw_figures")}
        settings, modules = {"title": self.title} | self.paper, self.report_modules
        return Call("grid.publish.write_report", files, settings, modules=modules)

    def _slice(self, case: str, *keys: str, **renamed: str) -> dict[str, Any]:
        """The plain values at dotted keys, each under its key's last part or under a new name."""
        resolved = self.resolved if case == SHARED else self.resolved["cases"][case]
        named = {key.rpartition(".")[2]: key for key in keys} | renamed
        return {name: reduce(getitem, key.split("."), resolved) for name, key in named.items()}

    def _system_settings(self, case: str) -> dict[str, Any]:
        """Those that are the same on every day."""
        units = self.cases[case].generators.part(UnitSettings).model_dump(mode="json")
        settings = self._slice(case, "network", "wind.farms", "wind.data")
        return settings | {"generators": units} | self._sites(case)

    def _sites(self, case: str) -> dict[str, int]:
        return {"sites": site_count(self.cases[case])}

    def _rules(self, case: str) -> dict[str, Any]:
        return DispatchRules.of(self.cases[case]).model_dump(mode="json")

    def _own_files(self, case: str, *sections: str) -> list[str]:
        named = [name for key, name in input_files(self.cases[case]).items() if key[0] in sections]
        return [str(path) for name in named for path in matching_files(name)]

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
        if not recipe_of(policy).is_baseline:
            return self.file("train_policy", case=case, policy=policy, seed=seed)
        return self.file_of_first_alike(
            "train_policy", case, self.study.cases, policy=policy, seed=BASELINE_SEED
        )

    def _simulation(self, case: str, policy: str, seed: int, test_set: str) -> str:
        """Without a seed of its own, a policy meets the real days only once."""
        is_seeded = test_set == "model" or not recipe_of(policy).is_baseline
        seed = seed if is_seeded else BASELINE_SEED
        return self.file("simulate_policy", case=case, policy=policy, seed=seed, test_set=test_set)

    def _results(self) -> tuple[dict[str, Any], dict[str, Any]]:
        runs = self.runs()
        trained = [run for run in runs if recipe_of(run.policy).train]
        files = {
            "simulations": [self._simulation(*run) for run in runs],
            "policies": [self._policy(run.case, run.policy, run.seed) for run in trained],
        }
        return files, {"runs": runs, "trained_runs": trained}

    def _lead_case(self) -> dict[str, Any]:
        case = next(iter(self.study.cases))
        files = self._system(case) | {
            "summary": self.file("write_summary"),
            "storage": self._shared("place_storage", case),
            "commitment": self._shared("check_commitment", case),
        }
        if self.cases[case].wind.process == "crossing":
            files["fit"] = self._shared("diagnose_wind", case)
        return files
