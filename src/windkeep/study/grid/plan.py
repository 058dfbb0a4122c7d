"""What each job of a grid study depends on."""

from functools import reduce
from operator import getitem
from typing import Any

from windkeep.readers.tables.sheets import matching_files
from windkeep.study.grid.own_files import input_files
from windkeep.study.grid.recipes import PERFECT_FORESIGHT, RECIPES
from windkeep.study.grid.series import held_out_days
from windkeep.study.grid.settings.study import SHARED, Case, Study
from windkeep.study.grid.settings.system import RTS_GMLC
from windkeep.study.plan import Call, Plan

# The baselines do not depend on the study's seeds, and are trained once, with this one.
BASELINE_SEED = 0
MODEL_KEYS = {
    "crossing": ["levels", "duration_bins", "error_bins"],
    "markov": ["levels", "regimes"],
    "iid": ["levels"],
    "var": ["order", "outcomes"],
    "lattice": ["lattice_levels"],
    "forecast": [],
}
SDDP_KEYS = "stop gap regularization risk forward_paths outcome_sample survey_levels stress_paths"
TRAINING_KEYS = {
    "sddp": [*SDDP_KEYS.split(), "start_from_plan", "validation_paths"],
    "adp": ["stop", "adp", "validation_paths"],
    "sdlp": ["stop", "sdlp", "validation_paths"],
    "sdp": ["sdp"],
}

Run = tuple[str, str, int, str]


class GridPlan(Plan):
    def __init__(self, name: str, study: Study) -> None:
        super().__init__(name, study)
        self.study = study
        self.cases: dict[str, Case] = {SHARED: study, **study.cases}

    def runs(self) -> list[Run]:
        """The case, policy, seed and test set of each row of the summary."""
        return [
            (name, policy, seed, test_set)
            for name, case in self.study.cases.items()
            for policy in case.policies
            for seed in case.seeds
            for test_set in case.testing.test_sets
            if (policy, test_set) != (PERFECT_FORESIGHT, "model")
            or seed in case.seeds[: case.testing.foresight_seeds]
        ]

    def prepare_system(self, case: str) -> Call:
        settings = self._slice(
            case, "horizon", "network", "generators", "load", "wind.farms", "wind.data"
        )
        own = self._own_files(case, "network", "load", "wind")
        return Call("grid.system.prepare_system", {}, settings | self._sites(case), own)

    def prepare_history(self, case: str) -> Call:
        settings = self._slice(case, "horizon.step_minutes", "wind.data", settings="wind.history")
        settings["block_days"] = held_out_days(self.cases[case].horizon)
        return Call(
            "grid.series.prepare_history",
            {},
            settings | self._sites(case),
            self._own_files(case, "wind"),
        )

    def place_storage(self, case: str) -> Call:
        return Call(
            "grid.storage.place_storage", self._system(case), self._slice(case, settings="storage")
        )

    def commit_units(self, case: str) -> Call:
        extra, settings = self.cases[case].generators, self._slice(case, settings="commitment")
        settings["added_units"] = len(extra.reserves) + len(extra.interties)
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
        settings = self._slice(case, *(f"wind.model.{key}" for key in MODEL_KEYS[process]))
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
            "grid.paths.draw_paths",
            files,
            self._slice(case, paths="testing.model_paths") | {"seed": seed},
        )

    def pick_days(self, case: str) -> Call:
        files = self._system(case) | self._history(case)
        return Call(
            "grid.paths.pick_days", files, self._slice(case, days="testing.historical_days")
        )

    def train_policy(self, case: str, policy: str, seed: int) -> Call:
        own, recipe = self.cases[case], RECIPES[policy]
        keys = [
            "solver",
            *TRAINING_KEYS.get(recipe.algorithm, []),
            *["sampling"] * bool(recipe.sampling),
        ]
        training = self._slice(case, *(f"training.{key}" for key in keys))
        files = self._grid(case)
        if not recipe.has_storage:
            del files["storage"]
        if own.training.solver == "kernel":
            files |= self.compiled("adp" if recipe.algorithm == "adp" else "kernel")
        if (recipe.wind or own.wind.process) != "forecast":
            files["wind_model"] = self._wind_model(case, recipe.wind)
        if training.get("validation_paths"):
            files["validation_model"] = self._wind_model(case)
        if recipe.algorithm == "sdlp" and own.training.sdlp.source == "history":
            files |= self._history(case)
        # Storage's value is measured against a twin without storage, on the same wind model.
        if recipe.algorithm == "sddp" and (
            recipe.wind or "no_storage" in own.policies or own.training.stop.gap_share
        ):
            twin = (
                "no_storage"
                if recipe.wind in (None, own.wind.process)
                else f"no_storage_{recipe.wind}"
            )
            files["no_storage"] = self._policy(case, twin, seed)
        settings = {"rules": self._rules(case), "settings": training, "name": policy, "seed": seed}
        return Call("grid.train.train_policy", files, settings)

    def simulate_policy(self, case: str, policy: str, seed: int, test_set: str) -> Call:
        is_drawn = test_set == "model"
        paths = (
            self._shared("draw_paths", case, seed=seed)
            if is_drawn
            else self._shared("pick_days", case)
        )
        if policy == PERFECT_FORESIGHT:
            files = self._grid(case) | {"paths": paths}
            return Call("grid.simulate.solve_foresight", files, {"rules": self._rules(case)})
        files = {"policy": self._policy(case, policy, seed), "paths": paths}
        return Call("grid.simulate.simulate_policy", files, self._slice(case, "training.solver"))

    def write_summary(self) -> Call:
        files, runs = self._results()
        return Call("grid.summary.write_summary", files, runs | {"settings": self.resolved})

    def write_claims(self) -> Call:
        return Call("grid.claims.write_claims", {"summary": self.file("write_summary")})

    def draw_figures(self) -> Call:
        files, runs = self._results()
        return Call("grid.publish.draw_figures", self._lead_case() | files, runs)

    def write_report(self) -> Call:
        files = self._lead_case() | {"figures": self.file("draw_figures")}
        return Call("grid.publish.write_report", files, {"title": self.title})

    def _slice(self, case: str, *keys: str, **renamed: str) -> dict[str, Any]:
        """The plain values at dotted keys, each under its key's last part or under a new name."""
        resolved = self.resolved if case == SHARED else self.resolved["cases"][case]
        named = {key.rpartition(".")[2]: key for key in keys} | renamed
        return {name: reduce(getitem, key.split("."), resolved) for name, key in named.items()}

    def _sites(self, case: str) -> dict[str, int]:
        return {"sites": self.cases[case].wind.sites(self.cases[case].network.case == RTS_GMLC)}

    def _rules(self, case: str) -> dict[str, Any]:
        is_unclipped = self.cases[case].wind.process == "var"
        return self._slice(case, "penalties", "ramp_limits") | {
            "prices_all_imbalance": is_unclipped
        }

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
        storage, schedule = (self._shared(rule, case) for rule in ("place_storage", "commit_units"))
        return self._system(case) | {"storage": storage, "schedule": schedule}

    def _policy(self, case: str, policy: str, seed: int) -> str:
        if not RECIPES[policy].is_baseline:
            return self.file("train_policy", case=case, policy=policy, seed=seed)
        return self.file_of_first_alike(
            "train_policy", case, self.study.cases, policy=policy, seed=BASELINE_SEED
        )

    def _simulation(self, case: str, policy: str, seed: int, test_set: str) -> str:
        """Without a seed of its own, a policy meets the real days only once."""
        is_seeded = test_set == "model" or (policy in RECIPES and not RECIPES[policy].is_baseline)
        seed = seed if is_seeded else BASELINE_SEED
        return self.file("simulate_policy", case=case, policy=policy, seed=seed, test_set=test_set)

    def _results(self) -> tuple[dict[str, Any], dict[str, Any]]:
        runs = self.runs()
        trained = [run for run in runs if run[1] != PERFECT_FORESIGHT]
        files = {
            "simulations": [self._simulation(*run) for run in runs],
            "policies": [self._policy(*run[:3]) for run in trained],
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
