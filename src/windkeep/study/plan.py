"""What each step of a study depends on: its files, and its slice of the settings."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from windkeep.errors import InputError
from windkeep.study.load import input_files, load_study
from windkeep.study.recipes import PERFECT_FORESIGHT, RECIPES
from windkeep.study.settings import NAME_PATTERN, Study

TEST_SETS = ("model", "historical")
# The baselines do not depend on the study's seeds, and are trained once, with this one.
BASELINE_SEED = 0


@dataclass(frozen=True)
class Plan:
    name: str
    study: Study

    @classmethod
    def of(cls, path: Path) -> "Plan":
        if not re.fullmatch(NAME_PATTERN, path.stem):
            raise InputError(f"{path}: name the file with letters, digits, - and _ only.")
        return cls(path.stem, load_study(path))

    @cached_property
    def resolved(self) -> dict[str, Any]:
        return self.study.model_dump(mode="json")

    def setting(self, key: str) -> Any:
        """The plain value at a dotted key, with its defaults filled in, in canonical order."""
        value = self.resolved
        for part in key.split("."):
            value = value[part]
        return value

    def files(self, section: str) -> list[str]:
        return [name for key, name in input_files(self.study).items() if key[0] == section]

    def runs(self) -> list[tuple[str, str, int, str]]:
        """The case, policy, seed and test set of each row of the summary."""
        return [
            (name, policy, seed, test_set)
            for name, case in self.study.cases.items()
            for policy in case.policies
            for seed in case.seeds
            for test_set in TEST_SETS
            if (policy, test_set) != (PERFECT_FORESIGHT, "model")
            or seed in case.seeds[: self.study.testing.foresight_seeds]
        ]

    def training_inputs(self, case: str, policy: str) -> dict[str, str]:
        recipe, inputs = RECIPES[policy], {}
        if recipe.wind:
            inputs["wind_model"] = f"results/{self.name}/wind/{recipe.wind}.nc"
        if recipe.training == "study":
            inputs["no_storage"] = self.policy_file(case, recipe.no_storage_twin, BASELINE_SEED)
            inputs["validation_model"] = f"results/{self.name}/wind/crossing.nc"
        return inputs

    def training_settings(self, case: str, policy: str) -> dict[str, Any]:
        settings, recipe = self.setting(f"cases.{case}.training"), RECIPES[policy]
        if recipe.training != "study":
            return {"solver": settings["solver"]}
        return {
            key: value for key, value in settings.items() if recipe.sampling or key != "sampling"
        }

    def policy_file(self, case: str, policy: str, seed: int) -> str:
        if not _is_seeded(policy):
            case, seed = self._first_alike(case), BASELINE_SEED
        return f"results/{self.name}/policies/{case}/{policy}/seed{seed}.nc"

    def paths_file(self, seed: int, test_set: str) -> str:
        name = "historical" if test_set == "historical" else f"model_seed{seed}"
        return f"results/{self.name}/paths/{name}.nc"

    def simulation_file(self, case: str, policy: str, seed: int, test_set: str) -> str:
        """Runs that must come out the same share a file."""
        seed = seed if _is_seeded(policy) or test_set == "model" else BASELINE_SEED
        return f"results/{self.name}/simulations/{case}/{policy}/{test_set}_seed{seed}.nc"

    def _first_alike(self, case: str) -> str:
        """Baselines depend on the penalties alone, so cases that share those share them."""
        cases = self.study.cases
        keys = {name: (other.penalties, other.training.solver) for name, other in cases.items()}
        return next(name for name in cases if keys[name] == keys[case])

    def trained_runs(self) -> list[tuple[str, str, int, str]]:
        return [run for run in self.runs() if run[1] != PERFECT_FORESIGHT]


def load_plans(config: dict[str, Any], folder: Path) -> dict[str, Plan]:
    """Each of the config's `studies` is the name of a study in `folder`, or a study file."""
    for key in config.keys() - {"studies"}:
        raise InputError(
            f"The workflow's config has the unknown key {key}. It holds only `studies`, a list of "
            "study files; settings belong in those."
        )
    entries, plans = config["studies"], dict[str, Plan]()
    for entry in map(str, entries if isinstance(entries, list) else [entries]):
        path = Path(entry) if entry.endswith((".yaml", ".yml")) else folder / f"{entry}.yaml"
        if path.stem in plans:
            raise InputError(f"{path}: another study is also named {path.stem}. Rename one.")
        plans[path.stem] = Plan.of(path)
    return plans


def _is_seeded(policy: str) -> bool:
    return policy != PERFECT_FORESIGHT and RECIPES[policy].training == "study"
