"""Time trainings that sample their backward passes against one that solves every outcome.

Each has the settings of a shipped study, but no gap checks, which only the unsampled one makes.
"""

from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.apart import run_apart
from windkeep.settings.grid import Case, Study
from windkeep.study.grid.day import CaseInputs, Day
from windkeep.study.load import load_study

STUDIES = Path(__file__).parents[1] / "config/studies"
SYSTEMS = {"RTS-GMLC": ("quick", "base"), "PJM scale": ("risk_sampling", "threshold_10")}
UNSAMPLED, SAMPLED = "sddp_crossing", ["sddp_standard", "sddp_importance"]
SEEDS = {"RTS-GMLC": [1, 2, 3], "PJM scale": [1]}


def measure_sampling() -> list[dict[str, Any]]:
    return [row for rows in run_apart(_measure, list(SYSTEMS)) for row in rows]


def _measure(system: str) -> list[dict[str, Any]]:
    case = _case(*SYSTEMS[system])
    day = Day(CaseInputs(case), case.storage)
    seconds: dict[str, list[float]] = {policy: [] for policy in [UNSAMPLED, *SAMPLED]}
    for seed in SEEDS[system]:
        for policy, own in seconds.items():
            own.append(day._trained(policy, seed).training.elapsed_seconds[-1])
    return [
        {
            "system": system,
            "policy": policy,
            "iterations": case.training.stop.iterations,
            "seconds": median(seconds[policy]),
            "unsampled_seconds": median(seconds[UNSAMPLED]),
            "ratio": sum(seconds[UNSAMPLED]) / sum(seconds[policy]),
        }
        for policy in SAMPLED
    ]


def _case(study_name: str, case_name: str) -> Case:
    study = load_study(STUDIES / f"{study_name}.yaml")
    assert isinstance(study, Study)
    case = study.cases[case_name]
    never = case.training.gap.model_copy(update={"every": 10**6, "final_paths": 2})
    training = case.training.model_copy(update={"gap": never, "validation_paths": 0})
    return case.model_copy(update={"training": training})
